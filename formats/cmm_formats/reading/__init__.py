"""What all readers share: the words that files use for units, statuses, parts and gauges."""
