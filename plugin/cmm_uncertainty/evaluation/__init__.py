"""The estimate of each check, and the covariance of each feature. The only caller of propagation."""
