"""Finds, point by point, the field at which a law gives a wanted flux density.

Each point searches along one line, h = origin + distance · way, with values of the law alone. Its
*progress* is the fraction of the missing flux density that it has found: 0 at the origin, and 1
at the goal. All points that are still searching go through the law together, once per trial.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from dolfinx_qn.chunks import chunks
from dolfinx_qn.compiled import inlined, kernel
from dolfinx_qn.nonlinear.small_matrices import solve_at
from dolfinx_qn.nonlinear.tensors import Fields

Array = np.ndarray

_MOST_TRIALS = 8
_ACCURACY = 0.1  # of the progress
_NARROW = 0.025  # a bracket's width, relative to its distance
_PARALLEL = 1e-4  # the squared sine under which h and b count as parallel

# The numbers of a search: the next distance to try, the missing flux density times the way, and
# three distances with their progress. These are the bracket's ends, and the end replaced last.
_TRIAL, _MISSING, _LOW, _LOW_PROGRESS, _HIGH, _HIGH_PROGRESS, _OLD, _OLD_PROGRESS = range(8)
# Its vectors: the line, and b at the origin and at both ends of the bracket.
_ORIGIN, _WAY, _ORIGIN_B, _LOW_B, _HIGH_B = range(5)


def search_for_flux(
    law: Callable[[Array, Array], Array], mu: Array, start: Fields, target: Array, least: float
) -> Fields:
    """Fields on or near the law's graph, with b near `target`.

    Args:
        law: Gives b for some fields h, and the indices of their points.
        mu: Estimates of ∂b/∂h.
        start: The fields to start from.
        target: The flux densities to reach.
        least: A point stays where it is unless h would change by this fraction.
    """
    count, dim = target.shape
    begin, advance = _begin_kernel(dim), _advance_kernel(dim)
    found = Fields(start.h.copy(), start.b.copy())
    for chunk in chunks(count):
        h, b = start.h[chunk], start.b[chunk]
        points, numbers, vectors = begin(mu[chunk], h, b, target[chunk], least)
        points += chunk.start
        active = np.arange(len(points))
        trial_h = vectors[:, _ORIGIN] + numbers[:, _TRIAL, None] * vectors[:, _WAY]
        for _ in range(_MOST_TRIALS):
            if not len(active):
                break
            trial_b = law(trial_h, points[active])
            remaining = advance(points, numbers, vectors, active, trial_h, trial_b, *found)
            active, trial_h = active[:remaining], trial_h[:remaining]
    return found


@cache
def _begin_kernel(dim: int) -> Callable[..., tuple[Array, Array, Array]]:
    def begin(
        mu: Array, h: Array, b: Array, target: Array, least: float
    ) -> tuple[Array, Array, Array]:
        """The points that need a search, and the numbers and vectors of each search."""
        points = np.empty(len(h), np.int64)
        numbers, vectors = np.empty((len(h), 8)), np.empty((len(h), 5, dim))
        residual, way = np.empty(dim), np.empty(dim)
        n = 0
        for p in range(len(h)):
            for i in range(dim):
                residual[i] = target[p, i] - b[p, i]
            solve_at(mu, p, residual, way, dim)
            h_square = b_square = target_square = way_square = 0.0
            h_dot_b = way_dot_h = missing = 0.0
            for i in range(dim):
                h_square += h[p, i] ** 2
                b_square += b[p, i] ** 2
                target_square += target[p, i] ** 2
                way_square += way[i] ** 2
                h_dot_b += h[p, i] * b[p, i]
                way_dot_h += way[i] * h[p, i]
                missing += way[i] * residual[i]
            if not (way_square > least**2 * h_square and missing > 0):
                continue

            are_parallel = h_dot_b > 0 and h_dot_b**2 > (1 - _PARALLEL) * h_square * b_square
            if are_parallel and target_square > 0:
                # The law looks isotropic, so search along the target's own direction. A straight
                # line from deep saturation would pass far from h = 0, near which the answer lies.
                h_size, b_size = np.sqrt(h_square), np.sqrt(b_square)
                target_size = np.sqrt(target_square)
                solve_at(mu, p, b[p], way, dim)
                length = 0.0
                for i in range(dim):
                    length += way[i] * b[p, i] * (target_size - b_size) / b_square
                way_square = length**2
                way_dot_h = length * h_size
                missing = length * (target_size - b_size)
                for i in range(dim):
                    unit = target[p, i] / target_size
                    vectors[n, _ORIGIN, i] = h_size * unit
                    vectors[n, _WAY, i] = length * unit
                    vectors[n, _ORIGIN_B, i] = vectors[n, _LOW_B, i] = b_size * unit
            else:
                for i in range(dim):
                    vectors[n, _ORIGIN, i] = h[p, i]
                    vectors[n, _WAY, i] = way[i]
                    vectors[n, _ORIGIN_B, i] = vectors[n, _LOW_B, i] = b[p, i]

            # The first trial is the full way, but it stops near h = 0, where laws are steepest.
            passes_zero = way_dot_h < 0 and way_square > h_square
            numbers[n, _TRIAL] = np.sqrt(h_square / way_square) if passes_zero else 1.0
            numbers[n, _MISSING] = missing
            numbers[n, _LOW] = numbers[n, _LOW_PROGRESS] = 0.0
            numbers[n, _HIGH] = numbers[n, _HIGH_PROGRESS] = np.inf
            # If μ is right, the progress starts with the slope 1. A point just behind says so.
            numbers[n, _OLD] = numbers[n, _OLD_PROGRESS] = -1e-6 * numbers[n, _TRIAL]
            points[n] = p
            n += 1
        return points[:n], numbers[:n], vectors[:n]

    return kernel(begin, dim)


@cache
def _advance_kernel(dim: int) -> Callable[..., int]:
    def advance(
        points: Array,
        numbers: Array,
        vectors: Array,
        active: Array,
        trial_h: Array,
        trial_b: Array,
        found_h: Array,
        found_b: Array,
    ) -> int:
        """Take in one trial of each active search, and return how many go on.

        Those move to the front of `active`, with their next fields in `trial_h`.
        """
        remaining = 0
        for k in range(len(active)):
            n = active[k]
            p = points[n]
            progress = 0.0
            for i in range(dim):
                progress += (trial_b[k, i] - vectors[n, _ORIGIN_B, i]) * vectors[n, _WAY, i]
                found_h[p, i] = trial_h[k, i]
                found_b[p, i] = trial_b[k, i]
            progress /= numbers[n, _MISSING]
            if abs(progress - 1) <= _ACCURACY or not np.isfinite(progress):
                continue

            # The trial replaces one end of the bracket.
            if progress < 1:
                end, end_progress, end_b = _LOW, _LOW_PROGRESS, _LOW_B
            else:
                end, end_progress, end_b = _HIGH, _HIGH_PROGRESS, _HIGH_B
            if numbers[n, end] < np.inf:
                numbers[n, _OLD] = numbers[n, end]
                numbers[n, _OLD_PROGRESS] = numbers[n, end_progress]
            numbers[n, end] = numbers[n, _TRIAL]
            numbers[n, end_progress] = progress
            for i in range(dim):
                vectors[n, end_b, i] = trial_b[k, i]

            # Within a bracket, the best answer so far lies on the line between its ends.
            low = numbers[n, _LOW]
            width = numbers[n, _HIGH] - low
            if width < np.inf:
                at_low, at_high = numbers[n, _LOW_PROGRESS], numbers[n, _HIGH_PROGRESS]
                fraction = (1 - at_low) / (at_high - at_low)
                distance = low + fraction * width
                for i in range(dim):
                    low_b, high_b = vectors[n, _LOW_B, i], vectors[n, _HIGH_B, i]
                    found_h[p, i] = vectors[n, _ORIGIN, i] + distance * vectors[n, _WAY, i]
                    found_b[p, i] = low_b + fraction * (high_b - low_b)
                if width < _NARROW * low:
                    continue

            numbers[n, _TRIAL] = distance = _next_trial(numbers, n)
            for i in range(dim):
                trial_h[remaining, i] = vectors[n, _ORIGIN, i] + distance * vectors[n, _WAY, i]
            active[remaining] = n
            remaining += 1
        return remaining

    return kernel(advance, dim)


@inlined
def _next_trial(numbers: Array, n: int) -> float:
    """The distance at which the progress should be 1."""
    low, at_low = numbers[n, _LOW], numbers[n, _LOW_PROGRESS]
    high, at_high = numbers[n, _HIGH], numbers[n, _HIGH_PROGRESS]
    old, at_old = numbers[n, _OLD], numbers[n, _OLD_PROGRESS]
    if np.isinf(high):  # there is no bracket yet, so extrapolate along the secant
        return low + (low - old) * (1 - at_low) / max(at_low - at_old, 1e-6 * (1 - at_low))
    # Fit a hyperbola, the simplest curve that saturates, by keeping the cross-ratio.
    ratio = (1 - at_low) * (at_old - at_high) * (old - low)
    ratio /= (at_high - 1) * (at_old - at_low) * (old - high)
    fraction = ratio / (1 + ratio) if 0 < ratio < np.inf else 0.5
    return low + min(max(fraction, 0.02), 0.98) * (high - low)
