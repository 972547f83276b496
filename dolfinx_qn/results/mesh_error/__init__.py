"""An estimate of how far the mesh puts a field off, and where."""
