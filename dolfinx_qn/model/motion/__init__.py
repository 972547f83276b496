"""Periodic boundaries, rotors and their mechanics."""
