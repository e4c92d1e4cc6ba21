"""The one way to use several cores. It knows no metrology."""
