"""Materials in a sinusoidal field."""
