"""What all readers share: their log, and the words that files use for units, statuses, parts and gauges."""
