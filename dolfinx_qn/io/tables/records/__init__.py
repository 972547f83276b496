"""From tables to records: the curves, loops and runs that a file holds."""
