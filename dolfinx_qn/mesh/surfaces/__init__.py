"""Boundaries and interfaces that all ranks hold whole, and how two of them lie on each other."""
