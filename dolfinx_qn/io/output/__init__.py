"""The files that a run writes: fields, their series and the table of steps."""
