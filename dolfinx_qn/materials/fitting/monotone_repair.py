"""Checks of a B-H table, and the least change that makes its polarisation monotone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from dolfinx_qn.errors import InputError
from dolfinx_qn.materials.fitting.smoothing import (
    polarisation_noise,
    scatter,
    smooth_polarisation,
    stretched,
)
from dolfinx_qn.materials.material import MU0

MOST_POINTS = 100_000
_ROUND_OFF = 1e-13
_UNREPORTED = 1e-6  # a relative change this small comes from the digits that were printed
_HARMLESS_FALL = 1e-3  # the fraction by which B may fall in any table
_AT_ORIGIN = 5e-3  # the fraction of the largest B that may be noise round the origin in any table
_FEWEST_NOISY_POINTS = 20  # fewer cannot tell noise from a mistake
_MANY_FALLS = 10
_LONE_FALL = 0.01  # of the largest B; above this, one or two falls are mistakes
_LARGEST_NOISE = 0.02  # of the largest B, for the median change by smoothing
_LARGEST_CHANGE = 0.05
_LARGEST_POLARISATION = 50.0  # T; leaves room for made-up curves, but not for millitesla
_FIELD_RANGE = 1e-9, 1e12  # A/m


class _Points(NamedTuple):
    """A table as given, with the names that messages use for it and for its points."""

    h: np.ndarray
    b: np.ndarray
    name: str
    place: Callable[[int], str]

    def describe(self, i: int) -> str:
        return f"{self.place(i)} (H = {self.h[i]:g} A/m, B = {self.b[i]:g} T)"

    def refuse(self, wrong: np.ndarray, fault: str) -> None:
        if wrong.any():
            raise InputError(f"{self.name}, {self.describe(int(wrong.argmax()))}: {fault}")


def repair_table(
    h: np.ndarray, b: np.ndarray, name: str, place: Callable[[int], str]
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """Sort a table, start it at the origin, smooth noise and lift slopes to μ0, or refuse it.

    Args:
        h: Field strengths in A/m.
        b: Flux densities in T.
        name: What messages call the table.
        place: What messages call the point with a given index.

    Returns:
        The new h and b, and a note for the user if values were changed.
    """
    if len(h) > MOST_POINTS:
        raise InputError(f"{name} has {len(h):,} points; the limit is {MOST_POINTS:,}.")
    points = _Points(h, b, name, place)
    _check_magnitudes(points)
    _, distinct = np.unique(np.column_stack([h, b]), axis=0, return_index=True)
    distinct.sort()
    order = distinct[np.argsort(h[distinct], kind="stable")]
    noise = np.zeros(len(h))
    noise[distinct] = _noise(h[distinct], b[distinct])
    stray = _noise_round_origin(points, noise)
    positive = (h[order] > 0) & ~stray[order]

    notes = []
    if _is_noisy(points, order[positive], noise):
        _check_one_curve(points, distinct, order)
        order, fluxes, note = _smoothed(points, order, noise)
        notes.append(note)
    else:
        order = order[positive]
        fluxes = b[order]
        if stray.any():
            first = points.describe(int(stray.argmax()))
            more = f" and {stray.sum() - 1} more points" if stray.sum() > 1 else ""
            notes.append(f"noise round the origin is left out: {first}{more}.")

    magnetic = fluxes > MU0 * h[order] * (1 + _ROUND_OFF)
    if len(order) >= 2 and not magnetic.any():
        raise InputError(f"{name}: B never exceeds μ0 H. Are H and B swapped, or in other units?")
    if len(order) and not magnetic[0]:
        # A table with few digits rounds its first B to zero, but the curve must not start flat.
        first_kept = int(magnetic.argmax())
        last = points.describe(order[first_kept - 1])
        notes.append(f"B does not exceed μ0 H up to {last}; that is left out.")
        order, fluxes = order[first_kept:], fluxes[first_kept:]
    if len(order) < 2:
        raise InputError(f"{name} needs at least two points besides the origin.")

    fluxes = _lift_slopes(points, order, fluxes, notes)
    summary = f"{name}: {' Also, '.join(notes)}" if notes else None
    return np.append(0, h[order]), np.append(0, fluxes), summary


def _check_magnitudes(points: _Points) -> None:
    size = np.abs(points.h)
    least, most = _FIELD_RANGE
    points.refuse(
        ((size > 0) & (size < least)) | (size > most),
        f"H must be 0 or lie between {least:g} and {most:g} A/m.",
    )
    points.refuse(
        points.b - MU0 * points.h > _LARGEST_POLARISATION,
        "no material comes near this B. Are H and B swapped, or in other units?",
    )


def _noise(h: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The standard deviation of B at each point; zero where the table cannot tell."""
    j = b - MU0 * h
    if len(h) < _FEWEST_NOISY_POINTS or np.mean((j > 0) & (h > 0)) < 0.5:
        return np.zeros(len(h))
    noise = polarisation_noise(h, j)
    levels = np.unique(b)
    if 1 < len(levels) < 0.75 * len(b):
        # B is coarsely quantised, which hides its noise. Rounding to a step adds step / √12.
        noise = np.maximum(noise, np.diff(levels).min() / np.sqrt(12))
    return noise


def _noise_round_origin(points: _Points, noise: np.ndarray) -> np.ndarray:
    """A mask of the points outside the first quadrant. Any that noise cannot explain is refused."""
    h, b = points.h, points.b
    negative = (h < 0) | (b < 0)
    remanent = (h == 0) & (b > 0)
    if not (negative | remanent).any():
        return negative
    tolerance = np.clip(8 * noise, _AT_ORIGIN * b.max(), 0.2 * b.max())
    knee = h[(b >= b.max() / 2) & (h > 0)].min(initial=h.max())
    far = (np.abs(b) > tolerance) | (np.abs(h) > knee)
    points.refuse(negative & far, "a B-H curve has no negative values.")
    points.refuse(remanent & far, "a soft material has B = 0 at H = 0.")
    return negative | remanent


def _is_noisy(points: _Points, order: np.ndarray, noise: np.ndarray) -> bool:
    """Whether the sorted points need smoothing. A fall that noise cannot explain is refused."""
    h, b = points.h[order], points.b[order]
    repeated = np.diff(h) == 0
    falls = np.where(repeated, np.abs(np.diff(b)), -np.diff(b))
    faulty = repeated | (falls > _HARMLESS_FALL * b[:-1])
    dips = repeated | (np.diff(b - MU0 * h) < -_ROUND_OFF * b[1:])
    if not (faulty.any() or dips.any()):
        return False
    typical = np.median(noise)
    many_dips = _run_count(dips) >= _MANY_FALLS and typical > 0

    if _run_count(falls > 0) <= 2:
        # Where B rises everywhere else, its steps outweigh the noise and leave only small falls.
        explained = np.minimum(5 * noise[order[1:]], np.minimum(_LONE_FALL * b.max(), b[1:] / 2))
    else:
        explained = 10 * np.maximum(noise[order[1:]], typical)
    if many_dips:  # such as hum, which is too smooth to show as scatter
        explained = np.maximum(explained, 4 * np.median(falls[dips]))
    wrong = faulty & (falls > explained)
    if wrong.any():
        k = int(wrong.argmax())
        fault = "one H has two values of B" if repeated[k] else "B falls as H rises"
        raise InputError(
            f"{points.name}: {fault}, from {points.describe(order[k])} to "
            f"{points.describe(order[k + 1])}. Correct or remove the wrong point."
        )
    return bool(many_dips or faulty.any())


def _run_count(flags: np.ndarray) -> int:
    """The number of runs of consecutive true flags."""
    return int((np.diff(flags.astype(int), prepend=0) > 0).sum())


def _check_one_curve(points: _Points, given: np.ndarray, order: np.ndarray) -> None:
    """Refuse curves or branches that only look like noise once their points are sorted by H."""
    j = points.b - MU0 * points.h
    x = stretched(points.h, j)

    def typical_scatter(indices: np.ndarray) -> float:
        return float(np.median(scatter(x[indices], j[indices])))

    # The curves may follow each other, or their rows may alternate.
    parts = [given[::stride] for stride in range(2, 7) if len(given) >= 10 * stride]
    fall, rise = (np.ptp(np.maximum.accumulate(side) - side) for side in (x[given], -x[given]))
    if min(fall, rise) > 0.1:
        parts.append(given)
    if any(4 * typical_scatter(part) < typical_scatter(order) for part in parts):
        raise InputError(
            f"{points.name}: the points lie on several curves or branches, which differ by more "
            "than their noise. Keep one of them, such as the first rise of H."
        )


def _smoothed(
    points: _Points, order: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray, str]:
    """One index for each H that is kept, the smoothed B there, and a note on the change."""
    h, b = points.h[order], points.b[order]
    polarisation = smooth_polarisation(h, b - MU0 * h, noise[order])
    rising = scipy.optimize.isotonic_regression(polarisation).x
    if (np.abs(rising - polarisation) <= 3 * noise[order]).all():
        polarisation = rising  # the spline's own waves; a true fall of J is judged later
    change = polarisation + MU0 * h - b
    rms = np.sqrt(np.mean(change**2))
    worst = int(np.abs(change).argmax())
    if np.median(np.abs(change)) > _LARGEST_NOISE * b.max():
        raise InputError(
            f"{points.name}: B scatters by {rms:.2g} T RMS about a smooth curve, most at "
            f"{points.describe(order[worst])}. That is too much for noise: are these several "
            "curves, or the wrong columns?"
        )
    note = (
        f"the {len(h):,} points are noisy and were smoothed. B changed by {1e3 * rms:.3g} mT RMS, "
        f"and by at most {1e3 * abs(change[worst]):.3g} mT at {points.describe(order[worst])}."
    )
    # Near the origin the spline may dip, so the table starts where J stands out of the noise.
    in_noise = (h <= 0) | (polarisation <= np.minimum(noise[order], 0.1 * b.max()))
    kept = (h > h[in_noise].max(initial=0)) & (np.diff(h, prepend=-np.inf) > 0)
    return order[kept], (b + change)[kept], note


def _lift_slopes(
    points: _Points, order: np.ndarray, fluxes: np.ndarray, notes: list[str]
) -> np.ndarray:
    """The nearest fluxes with no slope under μ0. A change is added to `notes`."""
    fields = points.h[order]
    polarisation = fluxes - MU0 * fields
    if not (np.maximum.accumulate(polarisation) - polarisation > _ROUND_OFF * fluxes).any():
        return fluxes
    rising = scipy.optimize.isotonic_regression(polarisation, weights=fluxes**-2).x
    change = np.abs(rising - polarisation) / fluxes
    worst = int(change.argmax())
    if change[worst] > _LARGEST_CHANGE or rising[0] <= 0:
        raise InputError(
            f"{points.name}, {points.describe(order[worst])}: the slope dB/dH is so far under μ0 "
            f"that B would have to change by {change[worst]:.0%}. Is this the polarisation J and "
            "not B, or is H in another unit?"
        )
    if change[worst] > _UNREPORTED:
        slope = (np.diff(fluxes) / np.diff(fields)).min() / MU0
        notes.append(
            f"the slope dB/dH falls to {slope:.4g} μ0, and no material's is under μ0. "
            f"B was mended at {(change > _UNREPORTED).sum()} points, by at most "
            f"{100 * change[worst]:.2g} % at {points.describe(order[worst])}."
        )
    return np.where(rising == polarisation, fluxes, rising + MU0 * fields)
