"""The source fields of coils, applied fields and given potentials."""
