"""What a solver does for conductors beside solving: their heat, and checks of the resolution."""
