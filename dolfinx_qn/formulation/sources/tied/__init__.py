"""Fits source fields to periodic boundaries and to a sliding interface.

The ties hold for ψ, so h is continuous across them only if the source field is. That field, less
a gradient, must repeat from one periodic boundary to the other. Along the interface it must be
zero, or evenly spread if the interface encloses a current. Then it holds at every angle, with each
side left in its own frame.
"""
