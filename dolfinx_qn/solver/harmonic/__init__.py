"""The sinusoidal steady state, by phasors."""
