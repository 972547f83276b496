"""Turns the currents and voltages of one step into its load."""
