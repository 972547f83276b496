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
        *corners: In m: the two ends of the line, each of shape (2,), or one corner and its two
            neighbours, each of shape (3,).

    Examples:
        A field of 0.5 T along +y crosses a line of 20 mm, over a depth of 0.1 m:

        >>> domain = qn.read_mesh("meshes/team32.msh")
        >>> problem = qn.Problem(domain, {}, depth=0.1, applied_field=(0, 0.5 / qn.MU0))
        >>> line = qn.Section((-0.01, 0), (0.01, 0))
        >>> print(f"{1e3 * qn.Solver(problem).solve().flux(line):.1f} mWb")
        1.0 mWb
    """

    def __init__(self, *corners: ArrayLike) -> None:
        self.corners = finite_array("corners", corners)
        if self.corners.shape not in ((2, 2), (3, 3)):
            raise InputError("A Section takes two points in 2-D, or three points in 3-D.")
        if not area_vector(self).any():
            raise InputError(f"{self!r} has no extent.")

    def __repr__(self) -> str:
        return f"Section({', '.join(str(tuple(corner)) for corner in self.corners.tolist())})"


def area_vector(section: Section) -> np.ndarray:
    """The normal of a section, times its length in 2-D or its area in 3-D."""
    sides = section.corners[1:] - section.corners[0]
    if len(sides) == 2:
        return np.cross(*sides)
    x, y = sides[0]
    return np.array([-y, x])


def even_samples(sides: int) -> np.ndarray:
    """Places that cover a section evenly, as shares of its one or two sides: shape (n, sides)."""
    steps = np.outer(np.arange(_SAMPLES), [1, _STRIDE][:sides]) % _SAMPLES
    return (steps + 0.5) / _SAMPLES
