"""Periodic steady states: sinusoidal ones by phasors, and any other by shooting."""
