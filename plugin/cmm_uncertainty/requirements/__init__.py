"""What the drawing asks of a value, as checks."""
