"""Fields and currents at any position: in the mesh, on its rim and beyond an open boundary."""
