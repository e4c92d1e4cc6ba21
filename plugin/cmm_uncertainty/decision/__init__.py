"""Conformity, the safeguards that temper it, and the release gate. It imports no engine."""
