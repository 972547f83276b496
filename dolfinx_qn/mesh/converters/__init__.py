"""Raw meshes from DOLFINx, from Gmsh and from the numbered lists in files."""
