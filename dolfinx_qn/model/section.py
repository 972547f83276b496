"""A flat cut through the device, such as the area of a pick-up coil."""

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, finite_array

# A Fibonacci lattice: it resolves an edge along either side to one part in the larger number.
_SAMPLES, _STRIDE = 4181, 2584


class Section:
    """A line in 2-D or a parallelogram in 3-D. It need not follow the mesh.

    In 2-D flux counts towards the left of the line, so upwards through one drawn along +x. In 3-D
    it counts along (second − first) × (third − first).

    Args:
        *corners: In m: the two ends of the line, or one corner and its two neighbours.
    """

    def __init__(self, *corners: ArrayLike) -> None:
        self.corners = finite_array("corners", corners)
        if self.corners.shape not in ((2, 2), (3, 3)):
            raise InputError("A Section takes two points in 2-D, or three points in 3-D.")
        sides = self.corners[1:] - self.corners[0]
        self._normal = np.cross(*sides) if len(sides) == 2 else sides[0, ::-1] * [-1, 1]
        if not self._normal.any():
            raise InputError(f"{self!r} has no extent.")
        steps = np.arange(_SAMPLES)[:, None] * [1, _STRIDE][: len(sides)] % _SAMPLES
        self._samples = self.corners[0] + (steps + 0.5) / _SAMPLES @ sides

    def __repr__(self) -> str:
        return f"Section({', '.join(str(tuple(corner)) for corner in self.corners.tolist())})"
