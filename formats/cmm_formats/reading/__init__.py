"""What all readers share in filling an Inspection: the meaning of a file's words and labels, and a little geometry."""
