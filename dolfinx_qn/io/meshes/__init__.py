"""The formats of mesh files, and what their readers share."""
