"""Reads meshes, tables and material files; writes fields, records and plots."""
