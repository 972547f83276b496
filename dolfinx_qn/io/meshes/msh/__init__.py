"""Gmsh's .msh files."""
