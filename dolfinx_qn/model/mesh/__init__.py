"""The private steps from a mesh as given to a labelled DOLFINx mesh of simplices."""
