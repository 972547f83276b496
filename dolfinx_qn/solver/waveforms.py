"""A user's times, currents and voltages, checked before any solve."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, finite_array, finite_number

type Waveform = float | Sequence[float] | np.ndarray | Callable[[float], float]


def _by_name(kind: str, values: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if not isinstance(values, Mapping | None):
        raise InputError(f"{kind} must be a dict by the name of the coil, not {values!r:.80}.")
    return values or {}


def constants(kind: str, values: Mapping[str, float] | None) -> dict[str, float]:
    """One number for each name."""
    return {k: finite_number(f"{kind}[{k!r}]", v) for k, v in _by_name(kind, values).items()}


def rising_times(times: ArrayLike) -> np.ndarray:
    """The times of a run."""
    grid = finite_array("times", times)
    if grid.ndim != 1:
        raise InputError(f"times must be a list of numbers, not {times!r:.80}.")
    for k in np.flatnonzero(np.diff(grid) <= 0)[:1]:
        raise InputError(f"times must rise, but {grid[k]:g} is followed by {grid[k + 1]:g}.")
    return grid


def sample(
    kind: str, waveforms: Mapping[str, Waveform] | None, times: np.ndarray
) -> list[dict[str, float]]:
    """The values of all waveforms at each time."""
    columns = {}
    for name, waveform in sorted(_by_name(kind, waveforms).items(), key=lambda item: str(item[0])):
        label = f"{kind}[{name!r}]"
        if callable(waveform):
            waveform = [
                finite_number(f"{label} at t = {t:g} s", waveform(t)) for t in times.tolist()
            ]
        values = finite_array(label, waveform)
        if values.shape not in ((), times.shape):
            raise InputError(
                f"{label} has the shape {values.shape}, but there are {len(times)} times."
            )
        columns[name] = np.broadcast_to(values, times.shape).tolist()
    return [{name: column[k] for name, column in columns.items()} for k in range(len(times))]
