"""Turns a measured record into a clean symmetric loop."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from dolfinx_qn.errors import InputError, finite_array
from dolfinx_qn.materials.fitting.cycles import FEWEST_POINTS, noise_band, split_by_amplitude
from dolfinx_qn.materials.material import MU0

_NEAR_TIP = 0.45  # of a loop's height, from its middle
_UNEQUAL_LOSSES = 0.2  # the relative spread of losses at which cycles are no longer one loop
_LARGEST_POLARISATION = 4  # T
_MOST_BRANCH_POINTS = 4000


class Loop(NamedTuple):
    """A symmetric loop, held as its upper branch: rising h and b from one tip to the other."""

    h: np.ndarray
    b: np.ndarray

    @property
    def coercivity(self) -> float:
        return -float(np.interp(0, self.b, self.h))

    @property
    def remanence(self) -> float:
        return float(np.interp(0, self.h, self.b))

    @property
    def loss(self) -> float:
        return 2 * float(np.trapezoid(self.b, self.h))

    def fields(self, count: int) -> np.ndarray:
        """Rising fields from tip to tip, spread evenly along the loop drawn over asinh(h)."""
        stretched = np.arcsinh(self.h / (2 * self.coercivity))
        length = stretched / stretched[-1] + self.b / self.b[-1]
        return np.interp(np.linspace(-2, 2, count), length, self.h)


class Measurement(NamedTuple):
    """A centred record, its loop, the offsets taken from h and b, and a note on any omission."""

    h: np.ndarray
    b: np.ndarray
    loop: Loop
    offset: tuple[float, float]
    note: str | None


def clean_loops(
    number: int, h: ArrayLike, b: ArrayLike, *, polarisation: bool
) -> list[Measurement]:
    """A loop for each amplitude in a record; messages count them from `number`.

    The record may start anywhere, run in either sense, and hold a first magnetisation curve or
    several cycles. One branch is enough.
    """
    name = f"loop {number}"
    h, b = finite_array(f"h of {name}", h), finite_array(f"b of {name}", b)
    if h.ndim != 1 or h.shape != b.shape or len(h) < FEWEST_POINTS:
        raise InputError(
            f"h and b of {name} must be two lists of the same length, with {FEWEST_POINTS} "
            f"points or more, not of the shapes {h.shape} and {b.shape}."
        )
    if polarisation:
        b = b + MU0 * h
    parts = enumerate(split_by_amplitude(h, b), number)
    return [_clean_loop(f"loop {count}", h[part], b[part]) for count, part in parts]


def _clean_loop(name: str, h: np.ndarray, b: np.ndarray) -> Measurement:
    """Centre a record and average its branches from tip to tip."""
    if not (np.ptp(h) > 0 and np.ptp(b) > 0):
        raise InputError(f"h and b of {name} must vary, but one of them is constant.")
    if b[h > h.mean()].mean() <= b.mean():
        raise InputError(f"In {name} b falls as h rises. Is the sign of one of them reversed?")
    if not 0 < (np.ptp(b) - MU0 * np.ptp(h)) / 2 < _LARGEST_POLARISATION:
        raise InputError(
            f"In {name} b swings by ±{np.ptp(b) / 2:.4g} T and h by ±{np.ptp(h) / 2:.4g} A/m, "
            "which fits no magnetic material. Check the order (h, b), the units, and whether b "
            "is a polarisation."
        )
    if abs(h.max() + h.min()) > np.ptp(h) / 2:
        raise InputError(
            f"In {name} h runs from {h.min():.4g} to {h.max():.4g} A/m. The fit needs loops that "
            "are symmetric about h = 0, not a B-H curve or a biased loop."
        )

    falling, rising = _branches(h, b)
    h0, b0 = _centre(falling, rising)
    # The rising branches, turned about the centre, are further copies of the falling ones.
    copies = [Loop(part.h - h0, part.b - b0) for part in falling]
    copies += [Loop(h0 - part.h[::-1], b0 - part.b[::-1]) for part in rising]
    loop = _average(copies)
    peak_h, peak_b = np.ptp(loop.h) / 2, np.ptp(loop.b) / 2
    loop = Loop(_ending_at(loop.h, peak_h), _ending_at(loop.b, peak_b))
    if loop.loss < 0:  # the record ran clockwise
        loop = Loop(-loop.h[::-1], -loop.b[::-1])
    if not (loop.loss > 1e-7 * peak_h * peak_b and loop.coercivity > 0 and loop.remanence > 0):
        raise InputError(
            f"There is no hysteresis to fit in {name}: it is not open at the origin. Put its "
            "points in the order in which they were measured, or leave it out."
        )
    note = _smaller_cycles(name, h, b) or _unequal_cycles(name, falling, rising)
    return Measurement(h - h0, b - b0, loop, (h0, b0), note)


def _smaller_cycles(name: str, h: np.ndarray, b: np.ndarray) -> str | None:
    """A note if the record turns round short of its tips, which the branches do not show."""
    from scipy.signal import find_peaks  # slow to import

    height = h / np.ptp(h) + b / np.ptp(b)
    height = (height - height.min()) / np.ptp(height)
    prominence = np.clip(3 * np.median(noise_band(height)), 0.02, 0.1)
    reversals = np.concatenate(
        [find_peaks(side * height, prominence=prominence)[0] for side in (1, -1)]
    )
    inner = np.sort(reversals[np.abs(height[reversals] - 0.5) <= _NEAR_TIP])
    if not len(inner):
        return None
    return (
        f"In {name} h turns {len(inner)} times short of the tips, first at {h[inner[0]]:.4g} A/m. "
        f"Only the loop of amplitude {np.ptp(h) / 2:.4g} A/m is fitted, and the smaller cycles "
        "may distort it. Give each amplitude as a loop of its own."
    )


def _unequal_cycles(name: str, falling: list[Loop], rising: list[Loop]) -> str | None:
    """A note if the cycles that were averaged enclose different areas."""
    losses = [
        abs(_area_over_chord(down) - _area_over_chord(up))
        for down, up in zip(falling, rising, strict=False)
    ]
    if len(losses) < 2 or np.ptp(losses) <= _UNEQUAL_LOSSES * np.mean(losses):
        return None
    return (
        f"The cycles of {name} lose between {min(losses):.4g} and {max(losses):.4g} J/m³, and "
        "their mean is fitted. If they were measured under different conditions, keep one."
    )


def _area_over_chord(branch: Loop) -> float:
    """The area between a branch and its chord."""
    chord = np.ptp(branch.h) * branch.b[[0, -1]].mean()
    return float(np.trapezoid(branch.b, branch.h) - chord)


def _ending_at(values: np.ndarray, peak: float) -> np.ndarray:
    return np.concatenate([[-peak], np.clip(values[1:-1], -peak, peak), [peak]])


def _branches(h: np.ndarray, b: np.ndarray) -> tuple[list[Loop], list[Loop]]:
    """The falling and the rising runs from tip to tip, each sorted and freed of its noise."""
    points = np.column_stack([h / np.ptp(h), b / np.ptp(b)])
    order = np.arange(len(h))
    height = points.sum(axis=1)  # runs from one tip to the other, on flat and steep parts alike
    longest_step = np.abs(np.diff(points, axis=0)).max(axis=0)
    gap = np.abs(points[-1] - points[0])
    is_closed = (gap <= np.minimum(1.5 * longest_step + 0.03, 0.45)).all()
    if is_closed:
        order = (np.arange(len(h) + 1) + height.argmax()) % len(h)  # start at a tip
    height = (height[order] - height.min()) / np.ptp(height)

    near_tip = np.flatnonzero(np.abs(height - 0.5) > _NEAR_TIP)
    visits = np.split(near_tip, np.flatnonzero(np.diff(height[near_tip] > 0.5)) + 1)
    tips = [visit[np.abs(height[visit] - 0.5).argmax()] for visit in visits]
    falling: list[Loop] = []
    rising: list[Loop] = []
    for first, last in pairwise(tips):
        falls = height[first] > 0.5
        run = order[first : last + 1]
        if falls:
            run = run[::-1]
        # Both h and b are monotone along a branch, so this smooths without rounding a corner.
        branch = Loop(isotonic_regression(h[run]).x, isotonic_regression(b[run]).x)
        if falls:
            falling.append(branch)
        else:
            rising.append(branch)
    return falling, rising


def _average(branches: list[Loop]) -> Loop:
    """The mean of branches, taken across them so that steep and flat parts fare alike."""
    scales = np.ptp(branches[0].h), np.ptp(branches[0].b)
    heights = [part.h / scales[0] + part.b / scales[1] for part in branches]
    common = np.unique(np.concatenate(heights))
    kept = np.linspace(0, len(common) - 1, _MOST_BRANCH_POINTS).round().astype(int)
    common = common[np.unique(kept)]
    resampled = [
        [np.interp(common, height, values) for values in part]
        for height, part in zip(heights, branches, strict=True)
    ]
    return Loop(*np.mean(resampled, axis=0))


def _centre(falling: list[Loop], rising: list[Loop]) -> tuple[float, float]:
    """The point about which the branches mirror each other."""
    down, up = _average(falling or rising), _average(rising or falling)
    h0 = np.mean([down.h[[0, -1]], up.h[[0, -1]]])
    b0 = np.mean([down.b[[0, -1]], up.b[[0, -1]]])
    if falling and rising:
        # The flat ends of a loop locate b better than its tips, and its steep flanks locate h.
        ends = np.ptp(down.h) / 2 * np.outer([-1, 1], np.linspace(0.6, 0.95, 50))
        flanks = np.ptp(down.b) / 2 * np.linspace(-0.6, 0.6, 100)
        for _ in range(2):
            b0 = np.mean([np.interp(h0 + ends, part.h, part.b) for part in (down, up)])
            h0 = np.mean([np.interp(b0 + flanks, part.b, part.h) for part in (down, up)])
    return float(h0), float(b0)
