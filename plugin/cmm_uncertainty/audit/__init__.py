"""Which procedure and filter reproduce the CMM's value."""
