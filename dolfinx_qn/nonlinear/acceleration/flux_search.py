"""Finds, point by point, the field at which the law gives the flux of the last linear solve.

That flux is free of divergence, and in saturating iron it is a far better guess than the h that
came with it. Each point searches along one line, with values of the law alone. Its gain is the
share of the missing flux that it has found: 0 at the start of the line, and 1 at the goal.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from dolfinx_qn.compiled import inlined, kernel
from dolfinx_qn.fem.cell_maps import chunks

Array = np.ndarray

_MOST_TRIALS = 8
_ACCURACY = 0.1  # of the gain
_NARROW = 0.025  # a bracket's width, relative to its distance
_PARALLEL = 1e-4  # the squared sine under which h and b count as parallel
# The columns of a search: distances, each followed by its gain.
_TRIAL, _WANTED, _LOW, _LOW_GAIN, _HIGH, _HIGH_GAIN, _OLD, _OLD_GAIN = range(8)
# Its vectors: the line, and b at the start and at both ends of the bracket.
_START, _WAY, _START_B, _LOW_B, _HIGH_B = range(5)


def match_flux(
    law: Callable[[Array, Array], Array], mu: Array, h: Array, b: Array, target: Array, least: float
) -> tuple[Array, Array]:
    """Fields and flux densities near the law's graph, with the flux near `target`.

    Args:
        law: Gives b from the numbers of some points and fields for them.
        mu: Estimates of ∂b/∂h.
        h: The fields to start from.
        b: The law's flux densities there.
        target: The flux densities to reach.
        least: The least relative change of h for which a point moves at all.
    """
    start, advance, _ = _kernels(h.shape[1])
    h_there, b_there = h.copy(), b.copy()
    for part in chunks(len(h)):
        points, search, vectors = start(mu[part], h[part], b[part], target[part], least)
        points, todo = points + part.start, np.arange(len(points))
        trial_h = vectors[:, _START] + search[:, _TRIAL, None] * vectors[:, _WAY]
        for _ in range(_MOST_TRIALS):
            if not len(todo):
                break
            trial_b = law(points[todo], trial_h)
            left = advance(points, search, vectors, todo, trial_h, trial_b, h_there, b_there)
            todo, trial_h = todo[:left], trial_h[:left]
    return h_there, b_there


def mismatch(weights: Array, mu: Array, b: Array, target: Array) -> tuple[float, float]:
    """The weighted sums of m·μ⁻¹m and |m|² for m = target − b."""
    return _kernels(b.shape[1])[2](weights, mu, b, target)


@inlined
def _solve(mu: Array, p: int, rhs: Array, x: Array, dim: int) -> None:
    """x = μ⁻¹ rhs at the point p, by Cramer's rule."""
    a, b, d = mu[p, 0, 0], mu[p, 0, 1], mu[p, 1, 1]
    if dim == 2:
        scale = 1 / (a * d - b * b)
        x[0], x[1] = scale * (d * rhs[0] - b * rhs[1]), scale * (a * rhs[1] - b * rhs[0])
    else:
        c, e, f = mu[p, 0, 2], mu[p, 1, 2], mu[p, 2, 2]
        m00, m01, m02, m12 = d * f - e * e, c * e - b * f, b * e - c * d, b * c - a * e
        scale = 1 / (a * m00 + b * m01 + c * m02)
        x[0] = scale * (m00 * rhs[0] + m01 * rhs[1] + m02 * rhs[2])
        x[1] = scale * (m01 * rhs[0] + (a * f - c * c) * rhs[1] + m12 * rhs[2])
        x[2] = scale * (m02 * rhs[0] + m12 * rhs[1] + (a * d - b * b) * rhs[2])


@inlined
def _next_trial(search: Array, n: int) -> float:
    """Where the gain should be 1: by a secant beyond, and by a hyperbola inside a bracket."""
    low, high, old = search[n, _LOW], search[n, _HIGH], search[n, _OLD]
    at_low, at_high, at_old = search[n, _LOW_GAIN], search[n, _HIGH_GAIN], search[n, _OLD_GAIN]
    if np.isinf(high):
        return low + (low - old) * (1 - at_low) / max(at_low - at_old, 1e-6 * (1 - at_low))
    # A hyperbola, the simplest curve that saturates, keeps the cross-ratio.
    ratio = (1 - at_low) * (at_old - at_high) * (old - low)
    ratio /= (at_high - 1) * (at_old - at_low) * (old - high)
    share = ratio / (1 + ratio) if 0 < ratio < np.inf else 0.5
    return low + min(max(share, 0.02), 0.98) * (high - low)


@cache
def _kernels(dim: int) -> tuple[Callable[..., Any], ...]:
    def start(
        mu: Array, h: Array, b: Array, target: Array, least: float
    ) -> tuple[Array, Array, Array]:
        points, search = np.empty(len(h), np.int64), np.empty((len(h), 8))
        vectors, miss, way, n = np.empty((len(h), 5, dim)), np.empty(dim), np.empty(dim), 0
        for p in range(len(h)):
            for i in range(dim):
                miss[i] = target[p, i] - b[p, i]
            _solve(mu, p, miss, way, dim)
            hh = bb = hb = tt = ww = wanted = towards = 0.0
            for i in range(dim):
                hh, bb, hb = hh + h[p, i] ** 2, bb + b[p, i] ** 2, hb + h[p, i] * b[p, i]
                tt, ww = tt + target[p, i] ** 2, ww + way[i] ** 2
                wanted, towards = wanted + way[i] * miss[i], towards + way[i] * h[p, i]
            if not (ww > least**2 * hh and wanted > 0):
                continue
            if hb > 0 and tt > 0 and hb * hb > (1 - _PARALLEL) * hh * bb:
                # The law looks isotropic: turn to the target first. A straight line from deep
                # saturation would pass far from the origin, near which the answer lies.
                size_h, size_b, size = np.sqrt(hh), np.sqrt(bb), np.sqrt(tt)
                _solve(mu, p, b[p], way, dim)
                length = 0.0
                for i in range(dim):
                    length += way[i] * b[p, i] * (size - size_b) / bb
                ww, wanted, towards = length**2, length * (size - size_b), length
                for i in range(dim):
                    unit = target[p, i] / size
                    vectors[n, _START, i], vectors[n, _WAY, i] = size_h * unit, length * unit
                    vectors[n, _START_B, i] = vectors[n, _LOW_B, i] = size_b * unit
            else:
                for i in range(dim):
                    vectors[n, _START, i], vectors[n, _WAY, i] = h[p, i], way[i]
                    vectors[n, _START_B, i] = vectors[n, _LOW_B, i] = b[p, i]
            search[n, _TRIAL] = np.sqrt(hh / ww) if towards < 0 and ww > hh else 1.0
            search[n, _WANTED] = wanted
            search[n, _LOW] = search[n, _LOW_GAIN] = 0.0
            search[n, _HIGH] = search[n, _HIGH_GAIN] = np.inf
            # μ says that the gain starts with the slope 1.
            search[n, _OLD] = search[n, _OLD_GAIN] = -1e-6 * search[n, _TRIAL]
            points[n] = p
            n += 1
        return points[:n], search[:n], vectors[:n]

    def advance(
        points: Array, search: Array, vectors: Array, todo: Array, trial_h: Array, trial_b: Array,
        h_there: Array, b_there: Array,
    ) -> int:  # fmt: skip
        left = 0
        for k in range(len(todo)):
            n = todo[k]
            p, gain = points[n], 0.0
            for i in range(dim):
                gain += (trial_b[k, i] - vectors[n, _START_B, i]) * vectors[n, _WAY, i]
                h_there[p, i], b_there[p, i] = trial_h[k, i], trial_b[k, i]
            gain /= search[n, _WANTED]
            if not _ACCURACY < abs(gain - 1) < np.inf:
                continue
            end, end_b = (_LOW, _LOW_B) if gain < 1 else (_HIGH, _HIGH_B)
            if search[n, end] < np.inf:
                search[n, _OLD], search[n, _OLD_GAIN] = search[n, end], search[n, end + 1]
            search[n, end], search[n, end + 1] = search[n, _TRIAL], gain
            for i in range(dim):
                vectors[n, end_b, i] = trial_b[k, i]
            low, width = search[n, _LOW], search[n, _HIGH] - search[n, _LOW]
            if width < np.inf:
                share = (1 - search[n, _LOW_GAIN]) / (search[n, _HIGH_GAIN] - search[n, _LOW_GAIN])
                between = low + share * width
                for i in range(dim):
                    low_b, high_b = vectors[n, _LOW_B, i], vectors[n, _HIGH_B, i]
                    h_there[p, i] = vectors[n, _START, i] + between * vectors[n, _WAY, i]
                    b_there[p, i] = low_b + share * (high_b - low_b)
                if width < _NARROW * low:
                    continue
            search[n, _TRIAL] = _next_trial(search, n)
            for i in range(dim):
                trial_h[left, i] = vectors[n, _START, i] + search[n, _TRIAL] * vectors[n, _WAY, i]
            todo[left] = n
            left += 1
        return left

    def measure(weights: Array, mu: Array, b: Array, target: Array) -> tuple[float, float]:
        miss, way, energy, square = np.empty(dim), np.empty(dim), 0.0, 0.0
        for p in range(len(b)):
            for i in range(dim):
                miss[i] = target[p, i] - b[p, i]
            _solve(mu, p, miss, way, dim)
            for i in range(dim):
                energy += weights[p] * miss[i] * way[i]
                square += weights[p] * miss[i] * miss[i]
        return energy, square

    return tuple(kernel(stage, dim) for stage in (start, advance, measure))
