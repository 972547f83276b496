"""Finite elements: spaces, cell maps, facets, constraints and the compilation of forms."""
