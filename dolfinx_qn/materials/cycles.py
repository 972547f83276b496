"""The cycles in a record of h and b, and where one loop of a family ends and the next begins."""

from itertools import pairwise

import numpy as np

FEWEST_POINTS = 8
_OTHER_AMPLITUDE = 0.05  # the relative change in peak h that makes another loop
_ASYMMETRY = 0.25  # the most by which a loop's two peaks of h may differ


def turns(h: np.ndarray) -> bool:
    """Whether h travels a good part of its range both upwards and downwards.

    A cycle from h = 0 falls by just half of its range at a time, and less if it ends early.
    """
    fall, rise = (np.maximum.accumulate(h) - h).max(), (h - np.minimum.accumulate(h)).max()
    return bool(min(fall, rise) >= 0.4 * np.ptp(h) > 0)


def noise_band(values: np.ndarray) -> float:
    """About four standard deviations of the noise on a smooth record, at most 1/40 of its range."""
    if len(values) < FEWEST_POINTS:
        return 0.0
    # The third differences of white noise have a median size of three standard deviations.
    deviation = np.median(np.abs(np.diff(values[:10_000], 3))) / 3
    return float(min(4 * deviation, np.ptp(values) / 40))


def split_by_amplitude(h: np.ndarray, b: np.ndarray) -> list[slice]:
    """Cut a record into symmetric loops of different amplitudes. No point is left out.

    Cycles of one amplitude stay together. So does whatever is no sequence of whole loops.
    """
    h = h - np.median(h)  # the middle of the range would be too coarse for the smallest loops
    band = noise_band(h)
    outside = np.flatnonzero(np.abs(h) > band)
    if len(outside) < FEWEST_POINTS:
        return [slice(0, len(h))]
    # A lobe is a stretch in which h keeps its sign.
    lobes = np.append(0, outside[np.flatnonzero(np.diff(h[outside] > 0)) + 1])
    peaks = np.maximum.reduceat(np.abs(h), lobes).tolist()
    ends = np.append(lobes[1:], len(h))

    def tip(lobe: int) -> int:
        return int(lobes[lobe] + np.abs(h[lobes[lobe] : ends[lobe]]).argmax())

    cuts = [0]
    while True:
        # A loop may share its first and last lobe with its neighbours, but not its second.
        first = outside[min(int(np.searchsorted(outside, cuts[-1])), len(outside) - 1)]
        second = last = int(np.searchsorted(lobes, first, side="right"))
        while last + 2 < len(peaks) and (
            abs(peaks[last + 2] - peaks[second]) <= _OTHER_AMPLITUDE * peaks[second] + band
        ):
            last += 2
        if last + 2 >= len(peaks):
            break
        end = _end_of_loop(h, b, cuts[-1], tip(last), tip(last + 2))
        if end is None or not _is_symmetric(h[cuts[-1] : end], band):
            break
        cuts.append(end)
    if len(cuts) > 1 and not _is_symmetric(h[cuts[-1] :], band):
        cuts.pop()
    return [slice(start, end) for start, end in pairwise([*cuts, len(h)])]


def _end_of_loop(
    h: np.ndarray, b: np.ndarray, start: int, earliest: int, latest: int
) -> int | None:
    """The index after the point at which the loop from `start` closes or breaks off, if any."""
    sizes = np.ptp(h[start : earliest + 1]), np.ptp(b[start : earliest + 1])
    if not all(sizes):
        return None
    path = (h[start:latest] - h[start]) / sizes[0], (b[start:latest] - b[start]) / sizes[1]
    steps = np.hypot(np.diff(path[0]), np.diff(path[1]))
    known = earliest - start
    leaps = np.flatnonzero(steps[known:] > 3 * steps[:known].max())
    searched = slice(known, known + leaps[0] + 1 if len(leaps) else None)

    distances = np.hypot(path[0][searched], path[1][searched])
    near = np.flatnonzero(distances <= 2.5 * steps[0] + 0.03)
    if not len(near):
        return int(earliest + leaps[0] + 1) if len(leaps) else None
    first_visit = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)[0]
    return int(earliest + first_visit[distances[first_visit].argmin()] + 1)


def _is_symmetric(h: np.ndarray, band: float) -> bool:
    """Whether the points go round a loop with equal peaks of h on both sides."""
    if len(h) < FEWEST_POINTS or not turns(h):
        return False
    return bool(abs(h.max() + h.min()) <= _ASYMMETRY * np.ptp(h) / 2 + band)
