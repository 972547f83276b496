"""Local quasi-Newton updates of μ with their safeguards, for all points in one compiled pass."""

from collections.abc import Callable
from functools import cache

import numpy as np

from dolfinx_qn.compiled import inlined, kernel

Array = np.ndarray

_ROUND_OFF = 1e-11
_BOUND_SLACK = 1e-9


@inlined
def _is_definite(m: Array, shift: float, sign: float, dim: int) -> bool:
    """Whether sign · (m − shift · I) is positive definite, by its leading minors."""
    a, b, d = sign * (m[0, 0] - shift), sign * m[0, 1], sign * (m[1, 1] - shift)
    if not (a > 0 and a * d > b * b):
        return False
    if dim == 2:
        return True
    c, e, f = sign * m[0, 2], sign * m[1, 2], sign * (m[2, 2] - shift)
    return (a * d - b * b) * (a * f - c * c) > (a * e - b * c) ** 2


@inlined
def _clip_eigenvalues(
    m: Array, axes: Array, values: Array, low: float, high: float, dim: int
) -> None:
    """Project m onto the bounds by Jacobi rotations; in 2-D a single one is exact."""
    for i in range(dim):
        for j in range(dim):
            axes[i, j] = i == j
    for _ in range(1 if dim == 2 else 6):
        for i in range(dim - 1):
            for j in range(i + 1, dim):
                if abs(m[i, j]) <= 1e-16 * (abs(m[i, i]) + abs(m[j, j])):
                    continue
                ratio = (m[j, j] - m[i, i]) / (2 * m[i, j])
                tan = np.copysign(1.0, ratio) / (abs(ratio) + np.sqrt(1 + ratio * ratio))
                cos = 1 / np.sqrt(1 + tan * tan)
                sin = tan * cos
                for k in range(dim):
                    m[k, i], m[k, j] = cos * m[k, i] - sin * m[k, j], sin * m[k, i] + cos * m[k, j]
                    first, second = axes[k, i], axes[k, j]
                    axes[k, i], axes[k, j] = cos * first - sin * second, sin * first + cos * second
                for k in range(dim):
                    m[i, k], m[j, k] = cos * m[i, k] - sin * m[j, k], sin * m[i, k] + cos * m[j, k]
    for k in range(dim):
        values[k] = min(max(m[k, k], low), high)
    for i in range(dim):
        for j in range(i + 1):
            entry = 0.0
            for k in range(dim):
                entry += values[k] * axes[i, k] * axes[j, k]
            m[i, j] = m[j, i] = entry


@cache
def secant_update(dim: int) -> Callable[..., int]:
    """The kernel that makes each μ map the step from h0 to h1 onto that from b0 to b1.

    It takes `(mu, h0, h1, b0, b1, dfp, low, high, reset)`. A tensor with eigenvalues outside
    `low` and `high` is set to `reset` times the identity, or projected if `reset` is zero. The
    kernel returns how many were.
    """

    def update(
        mu: Array,
        h0: Array,
        h1: Array,
        b0: Array,
        b1: Array,
        dfp: bool,
        low: float,
        high: float,
        reset: float,
    ) -> int:
        d, y, md = np.empty(dim), np.empty(dim), np.empty(dim)
        m, axes = np.empty((dim, dim)), np.empty((dim, dim))
        safeguarded = 0
        for p in range(len(mu)):
            yd = dmd = dd = hh = bb = 0.0
            for i in range(dim):
                d[i], y[i] = h1[p, i] - h0[p, i], b1[p, i] - b0[p, i]
                yd += y[i] * d[i]
                dd += d[i] * d[i]
                hh += h1[p, i] * h1[p, i]
                bb += b1[p, i] * b1[p, i]
            if not (yd > 0 and dd > _ROUND_OFF**2 * hh and yd * yd > _ROUND_OFF**2 * bb * dd):
                continue
            for i in range(dim):
                md[i] = 0.0
                for j in range(dim):
                    md[i] += mu[p, i, j] * d[j]
                dmd += d[i] * md[i]

            for i in range(dim):
                for j in range(i + 1):
                    if dfp:
                        change = y[i] * y[j] * (1 + dmd / yd) - md[i] * y[j] - y[i] * md[j]
                        change /= yd
                    else:
                        change = y[i] * y[j] / yd - md[i] * md[j] / dmd
                    m[i, j] = m[j, i] = (mu[p, i, j] + mu[p, j, i]) / 2 + change

            above = _is_definite(m, low * (1 - _BOUND_SLACK), 1.0, dim)
            if not (above and _is_definite(m, high * (1 + _BOUND_SLACK), -1.0, dim)):
                safeguarded += 1
                if reset:
                    for i in range(dim):
                        for j in range(dim):
                            m[i, j] = reset * (i == j)
                else:
                    _clip_eigenvalues(m, axes, d, low, high, dim)
            for i in range(dim):
                for j in range(dim):
                    mu[p, i, j] = m[i, j]
        return safeguarded

    return kernel(update, dim)
