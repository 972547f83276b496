"""The numbers of the steps of one period, without their fields."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.results.solution import Solution, view_of

_FEWEST_STEPS = 4
_SAME_TIME = 0.01  # of a step
_RESUMED = "If the run was resumed, it has skipped the times up to its checkpoint."


class Samples(NamedTuple):
    """Each array has one value per step.

    Attributes:
        times: In s.
        positions: The rotor's angle or distance.
        torques: That on the rotor, or the force on one that travels.
        currents: By name.
        linkages: By the name of a coil.
        ends: The first and the last solution of each slice, for the losses between them.
    """

    times: np.ndarray
    positions: np.ndarray
    torques: np.ndarray
    currents: dict[str, np.ndarray]
    linkages: dict[str, np.ndarray]
    ends: list[tuple[Solution, Solution]]


def sampled(steps: Iterable[Solution], start: float) -> Samples:
    """Take the steps, and keep those from the time `start` on."""
    rows, currents, linkages = [], [], []
    ends: list[Solution] = []
    if not isinstance(steps, Iterable):
        raise InputError(f"A Period takes the steps of Solver.run, not {steps!r:.80}.")
    for step in steps:
        if not isinstance(step, Solution) or step.time is None:
            raise InputError(f"A Period takes the steps of Solver.run, not {step!r:.80}.")
        if step.time >= start or np.isclose(step.time, start, rtol=1e-9, atol=0):
            view = view_of(step)
            rows.append((step.time, view.position, view.torque))
            currents.append(step.currents)
            linkages.append(view.linkages)
            ends = [*ends[:1], step]
    if len(rows) <= _FEWEST_STEPS:
        raise InputError(
            f"A Period needs more than {_FEWEST_STEPS} times, but has {len(rows)}. {_RESUMED}"
        )
    times, positions, torques = np.transpose(rows)
    dt = np.diff(times).mean()
    if dt <= 0 or not np.allclose(np.diff(times), dt, rtol=1e-4, atol=0):
        raise InputError("The times of a Period must rise, and be evenly spaced.")
    if np.isfinite(start) and times[0] - start > _SAME_TIME * dt:
        raise InputError(
            f"No step is at start={start:g} s: the next is at {times[0]:g} s. {_RESUMED}"
        )
    first, last = ends
    return Samples(
        times, positions, torques, _columns(currents), _columns(linkages), [(first, last)]
    )


def _columns(rows: Sequence[Mapping[str, float]]) -> dict[str, np.ndarray]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def mean_of_slices(slices: Sequence[Samples]) -> Samples:
    """The samples of a machine whose equal slices carry the same currents."""
    first = slices[0]
    for name, currents in first.currents.items():
        if not all(np.allclose(other.currents[name], currents) for other in slices):
            raise InputError(
                f"The slices of a skewed machine need given currents, but that of {name!r} is "
                "induced. Give it in currents."
            )
    return first._replace(
        positions=np.mean([s.positions for s in slices], axis=0),
        torques=np.mean([s.torques for s in slices], axis=0),
        linkages={n: np.mean([s.linkages[n] for s in slices], axis=0) for n in first.linkages},
        ends=[ends for s in slices for ends in s.ends],
    )


def rate(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The time derivative, through the harmonics, at all but the last of a period's times."""
    count, duration = len(times) - 1, times[-1] - times[0]
    drift = (values[-1] - values[0]) / duration
    spectrum = np.fft.rfft((values - drift * times)[:-1])
    return drift + np.fft.irfft(2j * np.pi / duration * np.arange(len(spectrum)) * spectrum, count)
