"""XDMF files."""
