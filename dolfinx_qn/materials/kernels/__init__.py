"""The compiled inner loops of the laws, and the splines that they read."""
