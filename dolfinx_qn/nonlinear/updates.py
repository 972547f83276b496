"""The quasi-Newton formulas QN(μ, d, y) of (27), and Algorithm 1's loop over the elements.

At each point, d is the change of h in a step and y the change of b. After either update μd = y,
which is the tangent condition (26).
"""

from collections.abc import Callable
from enum import IntEnum
from functools import cache

import numpy as np

from dolfinx_qn.compiled import inlined, kernel
from dolfinx_qn.nonlinear.safeguards import (
    is_within_bounds,
    project_eigenvalues,
    reset,
    symmetrise,
)
from dolfinx_qn.nonlinear.small_matrices import dot, multiply

Array = np.ndarray

_ROUND_OFF = 1e-11  # relative to the fields


class Formula(IntEnum):
    """Selects a formula in the kernel. Numba cannot cache a kernel that is handed a function."""

    BFGS = 0
    DFP = 1


@inlined
def bfgs(mu: Array, d: Array, y: Array, mu_d: Array, dim: int) -> None:
    """μ ← μ + y yᵀ / (yᵀd) − μd (μd)ᵀ / (dᵀμd)."""
    yd = dot(y, d, dim)
    d_mu_d = dot(d, mu_d, dim)
    for i in range(dim):
        for j in range(dim):
            mu[i, j] += y[i] * y[j] / yd - mu_d[i] * mu_d[j] / d_mu_d


@inlined
def dfp(mu: Array, d: Array, y: Array, mu_d: Array, dim: int) -> None:
    """μ ← μ + (r yᵀ + y rᵀ) / (yᵀd) − (rᵀd) y yᵀ / (yᵀd)², with r = y − μd."""
    yd = dot(y, d, dim)
    rd = yd - dot(mu_d, d, dim)
    for i in range(dim):
        for j in range(dim):
            r_i, r_j = y[i] - mu_d[i], y[j] - mu_d[j]
            mu[i, j] += (r_i * y[j] + y[i] * r_j - rd / yd * y[i] * y[j]) / yd


@inlined
def _is_significant(d: Array, y: Array, h_square: float, b_square: float, dim: int) -> bool:
    """Whether yᵀd is positive, and neither d nor y is lost in the round-off of h and b."""
    yd, dd = dot(y, d, dim), dot(d, d, dim)
    return yd > 0 and dd > _ROUND_OFF**2 * h_square and yd * yd > _ROUND_OFF**2 * b_square * dd


@cache
def update_kernel(dim: int) -> Callable[..., int]:
    """The compiled `update` for one dimension."""

    def update(
        tensors: Array,
        old_h: Array,
        old_b: Array,
        h: Array,
        b: Array,
        formula: int,
        low: float,
        high: float,
        resets: bool,
        mu_bar: float,
    ) -> int:
        """Update each point's tensor in place, and count those that left the bounds."""
        d, y, mu_d = np.empty(dim), np.empty(dim), np.empty(dim)
        mu, axes, eigenvalues = np.empty((dim, dim)), np.empty((dim, dim)), np.empty(dim)
        safeguarded = 0
        for p in range(len(tensors)):
            h_square = b_square = 0.0
            for i in range(dim):
                d[i] = h[p, i] - old_h[p, i]
                y[i] = b[p, i] - old_b[p, i]
                h_square += h[p, i] ** 2
                b_square += b[p, i] ** 2
            if not _is_significant(d, y, h_square, b_square, dim):
                continue
            for i in range(dim):
                for j in range(dim):
                    mu[i, j] = tensors[p, i, j]

            multiply(mu, d, mu_d, dim)
            if formula == Formula.BFGS:
                bfgs(mu, d, y, mu_d, dim)
            else:
                dfp(mu, d, y, mu_d, dim)

            # The two modifications.
            symmetrise(mu, dim)
            if not is_within_bounds(mu, low, high, dim):
                safeguarded += 1
                if resets:
                    reset(mu, mu_bar, dim)
                else:
                    project_eigenvalues(mu, low, high, axes, eigenvalues, dim)

            for i in range(dim):
                for j in range(dim):
                    tensors[p, i, j] = mu[i, j]
        return safeguarded

    return kernel(update, dim)
