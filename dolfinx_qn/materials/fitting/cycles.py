"""The cycles in a record of h and b, and where one loop of a family ends and the next begins."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter

FEWEST_POINTS = 8
_BLOCK = 25  # points from which the noise is estimated
_OTHER_AMPLITUDE = 0.05  # the relative change in peak h that makes another loop
_SMALLEST_JUMP = 0.02  # of the range of h, for a step from one loop to the next
_ASYMMETRY = 0.25  # the most by which a loop's two peaks of h may differ


def turns(h: np.ndarray) -> bool:
    """Whether h travels a good part of its range both upwards and downwards.

    A cycle from h = 0 falls by just half of its range at a time, and less if it ends early.
    """
    fall = (np.maximum.accumulate(h) - h).max()
    rise = (h - np.minimum.accumulate(h)).max()
    return bool(min(fall, rise) >= 0.4 * np.ptp(h) > 0)


def noise_band(values: np.ndarray) -> np.ndarray:
    """At each point of a smooth record, about four standard deviations of its noise."""
    if len(values) < _BLOCK + 5:
        return np.zeros(len(values))
    roughness = np.abs(np.diff(values, 5))
    blocks = roughness[: len(roughness) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    # The fifth differences of white noise have a median size of 10.7 standard deviations.
    deviations = np.sort(blocks, axis=1)[:, _BLOCK // 2] / 10.7
    band = np.repeat(4 * deviations, _BLOCK)
    return np.pad(band, (0, len(values) - len(band)), mode="edge")


def split_by_amplitude(h: np.ndarray, b: np.ndarray) -> list[slice]:
    """Cut a record into symmetric loops of different amplitudes. No point is left out.

    Cycles of one amplitude stay together, as does any stretch that is not made of whole loops.
    """
    if abs(h.max() + h.min()) > _OTHER_AMPLITUDE * np.ptp(h) / 2:
        h = h - np.median(h)  # an offset; the middle of the range is too coarse for small loops
    band = noise_band(h)
    outside = np.flatnonzero(np.abs(h) > band)
    if len(outside) < FEWEST_POINTS:
        return [slice(0, len(h))]
    # A lobe is a stretch in which h keeps its sign.
    lobes = np.append(0, outside[np.flatnonzero(np.diff(h[outside] > 0)) + 1])
    peaks = np.maximum.reduceat(np.abs(h), lobes).tolist()
    bands = band[lobes].tolist()
    ends = np.append(lobes[1:], len(h))

    def tip(lobe: int) -> int:
        return int(lobes[lobe] + np.abs(h[lobes[lobe] : ends[lobe]]).argmax())

    cuts = [0]
    while True:
        # A loop may share its first and last lobe with its neighbours, but not its second.
        first = outside[min(int(np.searchsorted(outside, cuts[-1])), len(outside) - 1)]
        second = last = int(np.searchsorted(lobes, first, side="right"))
        # Advance over the later lobes of the same sign while they have the same peak.
        while last + 2 < len(peaks) and (
            abs(peaks[last + 2] - peaks[second]) <= _OTHER_AMPLITUDE * peaks[second] + bands[last]
        ):
            last += 2
        if last + 2 >= len(peaks):
            break
        start = cuts[-1]
        # The loop ends between its last tip and the first tip of another amplitude.
        earliest, latest = tip(last), tip(last + 2) + 1
        if jump := _jump(h[earliest:latest], band[earliest:latest]):
            end = earliest + jump
        elif closure := _closure(h[start:latest], b[start:latest], earliest - start):
            end = start + closure
        else:
            break
        if not _is_symmetric(h[start:end]):
            break
        cuts.append(end)
    if len(cuts) > 1 and not _is_symmetric(h[cuts[-1] :]):
        cuts.pop()
    return [slice(start, end) for start, end in pairwise([*cuts, len(h)])]


def _jump(h: np.ndarray, band: np.ndarray) -> int | None:
    """The index after the largest step that stands out from its neighbours, if any does."""
    steps = np.abs(np.diff(h))
    neighbours = maximum_filter(steps, footprint=[1, 1, 0, 1, 1], mode="constant")
    least = max(_SMALLEST_JUMP * np.ptp(h), 1.5 * band.max())
    jumps = np.where(steps > np.maximum(2 * neighbours, least), steps, 0)
    return int(jumps.argmax()) + 1 if jumps.any() else None


def _closure(h: np.ndarray, b: np.ndarray, earliest: int) -> int | None:
    """The index after the first return to the start from `earliest` on, if there is one."""
    own = slice(0, earliest + 1)

    def from_start(values: np.ndarray) -> np.ndarray:
        span = np.ptp(values[own])
        return (values - values[0]) / (span if span != 0 else 1)

    path = np.column_stack([from_start(h), from_start(b)])
    distances = np.hypot(*path.T)
    near = earliest + np.flatnonzero(distances[earliest:] <= 2.5 * distances[1] + 0.03)
    visits = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1) if len(near) else []
    # The other branch of a slim loop passes the start too, but the other way.
    is_at_tip = abs(h[0]) > 0.9 * abs(h[earliest])
    departure = path[int((distances > 0.05).argmax()), 0]
    for visit in visits:
        arrival = path[visit[-1], 0] - path[visit[0] - 1, 0]
        if is_at_tip or arrival * departure > 0:
            return int(visit[distances[visit].argmin()]) + 1
    return None


def _is_symmetric(h: np.ndarray) -> bool:
    """Whether the points go round a loop with equal peaks of h on both sides."""
    if len(h) < FEWEST_POINTS or not turns(h):
        return False
    return bool(abs(h.max() + h.min()) <= _ASYMMETRY * np.ptp(h) / 2)
