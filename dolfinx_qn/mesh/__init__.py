"""The steps from a mesh as given to a checked and labelled DOLFINx mesh of simplices."""
