"""Checks for flaws of a mesh that would give a wrong field with no warning."""
