"""The potential along a ray, as a polynomial in t: 1 on the open boundary, and 0 at infinity."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss, legvander
from scipy.linalg import eigh, null_space


class RadialBasis(NamedTuple):
    """Polynomials φ that vanish at infinity. The first is one on the boundary, and the rest zero.

    Attributes:
        t: Zero, and then the Gauss points.
        weights: Those that integrate the energy of the field h / t. The first is zero.
        table: φ and −t dφ/dt at the points, shape (points, 2, functions).
    """

    t: np.ndarray
    weights: np.ndarray
    table: np.ndarray

    def interpolation(self, t: np.ndarray) -> np.ndarray:
        """Weights, shape (n, points), from values at the points to others."""
        degree = len(self.t) - 1
        return legvander(2 * t - 1, degree) @ np.linalg.inv(legvander(2 * self.t - 1, degree))


@cache
def radial_basis(count: int, dim: int) -> RadialBasis:
    """The basis of `count` functions in a space of this dimension, which is 3 round an axis."""
    nodes, weights = leggauss(count)
    t = np.r_[0, (nodes + 1) / 2]
    weights = np.r_[0, weights / 2 * t[1:] ** (1 - dim)]
    polynomials = [Legendre.basis(k, (0, 1)) * Legendre.identity((0, 1)) for k in range(count)]
    table = np.array([[p(t), -t * p.deriv()(t)] for p in polynomials]).T
    table[0] = 0  # but for round-off it is already
    across, along = (values.T @ (weights[:, None] * values) for values in table.swapaxes(0, 1))

    # Multigrid needs functions that are nearly orthogonal in both parts of the energy.
    tails = null_space(np.ones((1, count)))
    tails = tails @ eigh(tails.T @ along @ tails, tails.T @ across @ tails)[1]
    tails *= np.sign(table[-1, 0] @ tails)
    first = np.linalg.solve(across, np.ones(count))
    first /= first.sum()
    tails *= np.sqrt(first @ across @ first)
    return RadialBasis(t, weights, table @ np.column_stack([first, tails]))
