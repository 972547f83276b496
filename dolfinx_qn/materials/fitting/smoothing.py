"""The noise of a measured B-H curve, and the smooth curve under it."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

type Spline = scipy.interpolate.BSpline

_MEDIAN_OF_NOISE = 0.6745  # the median of |x| for normal noise of deviation 1
_STENCIL = 5
_WINDOWS = 25, 201  # the fewest and the most points from which the noise is estimated
_BINS = 400
_MOST_KNOTS = 40
_FUTILE_KNOTS = 3  # one more knot often helps only together with the next


def knee(h: np.ndarray, j: np.ndarray) -> float:
    """About the field at which the polarisation is half of its largest."""
    upper = (j >= np.quantile(j[j > 0], 0.9) / 2) & (h > 0)
    return float(np.sort(h[upper])[:3].mean()) if upper.any() else float(h.max())


def stretched(h: np.ndarray, j: np.ndarray) -> np.ndarray:
    """The fields on an axis up to 1 that is linear below the knee and logarithmic above it."""
    x = np.arcsinh(2 * h / knee(h, j))
    return x / x.max()


def scatter(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Estimates of the noise in y: how far each five consecutive points are from a cubic.

    They are scaled so that their median is the standard deviation of normal noise.
    """
    nodes = sliding_window_view(x, _STENCIL)
    places = np.arange(_STENCIL)
    distances = nodes[:, :, None] - nodes[:, None, :]
    # Repeated values of x count as very close ones.
    tiny = 1e-12 * np.subtract.outer(places, places) + np.eye(_STENCIL)
    weights = 1 / np.where(distances == 0, tiny, distances).prod(axis=2)
    divided_differences = (weights * sliding_window_view(y, _STENCIL)).sum(axis=1)
    return np.abs(divided_differences) / np.linalg.norm(weights, axis=1) / _MEDIAN_OF_NOISE


def polarisation_noise(h: np.ndarray, j: np.ndarray) -> np.ndarray:
    """The standard deviation of J at each point, with what the noise in H adds to it.

    The points come in the order of their measurement. A few wrong ones have no effect.
    """
    order = np.argsort(h, kind="stable")
    noise = np.empty(len(h))
    noise[order] = _local_noise(stretched(h, j)[order], j[order])

    steps = np.diff(h)
    if min((steps > 0).sum(), (steps < 0).sum()) > 2:  # H is not monotone, so it is noisy too
        field_noise = np.minimum(_local_noise(np.arange(len(h), dtype=float), h), knee(h, j) / 3)
        rising = scipy.optimize.isotonic_regression(j[order]).x
        # The change of J over ±3 standard deviations of H counts as six of its own.
        above = np.interp(h + 3 * field_noise, h[order], rising)
        below = np.interp(h - 3 * field_noise, h[order], rising)
        noise = np.maximum(noise, (above - below) / 6)
    return noise


def _local_noise(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    estimates = np.pad(scatter(x, y), _STENCIL // 2, mode="reflect")
    window = int(np.clip(len(x) // 20, *_WINDOWS))
    return scipy.ndimage.median_filter(estimates, window, mode="mirror")


def smooth_polarisation(h: np.ndarray, j: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """J at each H on a smooth, odd curve that follows the points to within their noise."""
    x = stretched(h, j)
    size, sign = np.abs(x), np.sign(x)
    weights = np.maximum(noise, max(np.median(noise) / 10, 1e-9)) ** -2.0

    # Close points are pooled, so that the cost does not grow with their number.
    used = size > 0
    _, bins = np.unique(np.ceil(size[used] * _BINS), return_inverse=True)
    pooled_weights = np.bincount(bins, weights[used])
    pooled_x, pooled_j = (
        np.bincount(bins, (weights * values)[used]) / pooled_weights for values in (size, sign * j)
    )
    spline = _adaptive_spline(pooled_x, pooled_j, np.sqrt(pooled_weights), size.max())
    return sign * spline(size)


class _Fit(NamedTuple):
    criterion: float
    inner_knots: list[float]
    spline: Spline


def _adaptive_spline(x: np.ndarray, y: np.ndarray, weights: np.ndarray, end: float) -> Spline:
    """A cubic least-squares spline through the origin, with knots only where the data ask.

    Knots are added one by one, each in the interval where it helps most. The Bayesian information
    criterion chooses their number.
    """

    def fit(inner: list[float]) -> _Fit:
        knots = np.concatenate([[0] * 4, sorted(inner), [end] * 4])
        # Without its first B-spline, the basis vanishes at the origin.
        design = scipy.interpolate.BSpline.design_matrix(x, knots, 3, extrapolate=True)
        basis = design.toarray()[:, 1:]
        coefficients = np.linalg.lstsq(weights[:, None] * basis, weights * y)[0]
        misfit = np.sum((weights * (basis @ coefficients - y)) ** 2)
        criterion = misfit + np.log(len(x)) * len(inner)
        spline = scipy.interpolate.BSpline(knots, np.append(0, coefficients), 3)
        return _Fit(criterion, sorted(inner), spline)

    best = latest = fit([])
    while len(latest.inner_knots) < min(len(best.inner_knots) + _FUTILE_KNOTS, _MOST_KNOTS):
        inner = latest.inner_knots
        free = x[:-1][~np.isin(x[:-1], inner)]
        intervals = [part for part in np.split(free, np.searchsorted(free, inner)) if len(part)]
        if not intervals:
            break
        # The point nearest to the middle of each interval.
        middles = [part[np.abs(part - (part[0] + part[-1]) / 2).argmin()] for part in intervals]
        latest = min((fit([*inner, knot]) for knot in middles), key=lambda trial: trial.criterion)
        if latest.criterion < best.criterion:
            best = latest
    return best.spline
