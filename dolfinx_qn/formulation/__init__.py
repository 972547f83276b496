"""Turns ψ into h at points, and b and μ into a vector and a matrix."""
