"""Solve the linear problems loosely, as an inexact Newton method does.

Conjugate gradients give a direction of descent wherever they stop, and the linearisation is
rarely better than a few per cent. More digits would cost linear iterations and save no steps.
"""

FORCING_TERM = 0.02
"""The relative error in the energy norm that a linear solve may leave."""
