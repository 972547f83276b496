"""Material laws as functions of arrays of points."""
