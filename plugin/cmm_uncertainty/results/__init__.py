"""Runs the loop for each part, and builds each result once."""
