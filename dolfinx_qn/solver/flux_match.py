"""Finds, point by point, the field at which the law gives the flux of the last linear solve.

That flux is free of divergence, and in saturating iron it is a far better guess than the h that
came with it. Only values of the law are used.
"""

import os

import numpy as np

from dolfinx_qn.formulation.cell_maps import inverse
from dolfinx_qn.formulation.objective import Objective
from dolfinx_qn.formulation.system import times

K = lambda n, d: float(os.environ.get(n, d))
_MOST_TRIALS = int(K("TR", 6))
_ACCURACY = K("ACC", 0.2)
_WORTHWHILE = K("WW", 0.0)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("pi,pi->p", first, second)


def match_flux(
    objective: Objective,
    number: int,
    mu: np.ndarray,
    h: np.ndarray,
    b: np.ndarray,
    target: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Search from `h` along μ⁻¹(target − b) in one part. Does not communicate.

    Returns:
        The points searched, and the h and b found there.
    """
    miss = target - b
    way = times(inverse(mu)[0], miss)
    length, size = np.sqrt(_dot(way, way)), np.sqrt(_dot(h, h))
    chosen = np.flatnonzero(length > (_WORTHWHILE + 1e-9) * size)
    h, b, way = h[chosen], b[chosen], way[chosen]
    wanted = _dot(miss[chosen], way)
    # From deep saturation the tangent points far past the origin.
    share = np.where(_dot(way, h) < 0, np.minimum(1, size[chosen] / length[chosen]), 1.0)
    low, low_gain = np.zeros(len(h)), np.zeros(len(h))
    high, high_gain = np.full(len(h), np.inf), np.full(len(h), np.inf)
    h_there, b_there = h.copy(), b.copy()
    todo = np.arange(len(h))
    for _ in range(_MOST_TRIALS):
        h_there[todo] = h[todo] + share[todo, None] * way[todo]
        b_there[todo] = objective.local_b(number, chosen[todo], h_there[todo])
        gain = _dot(b_there[todo] - b[todo], way[todo]) / wanted[todo]
        off = np.abs(gain - 1) > _ACCURACY
        todo, gain = todo[off], gain[off]
        if not len(todo):
            break
        under, over = todo[gain < 1], todo[gain > 1]
        low[under], low_gain[under] = share[under], gain[gain < 1]
        high[over], high_gain[over] = share[over], gain[gain > 1]
        with np.errstate(invalid="ignore", divide="ignore"):
            between = np.clip(
                (1 - low_gain[todo]) / (high_gain[todo] - low_gain[todo]),
                K("LO", 0.15),
                1 - K("LO", 0.15),
            )
            between = np.where((low[todo] == 0), between, between)
            inside = low[todo] + between * (high[todo] - low[todo])
            beyond = share[todo] * np.clip(1 / np.maximum(gain, 1e-9) ** K("EX", 1.5), 1, 10)
        share[todo] = np.where(np.isinf(high[todo]), beyond, inside)
    return chosen, h_there, b_there
