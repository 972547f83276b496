"""A user's times, currents and voltages, checked before any solve."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, finite_array, finite_number
from dolfinx_qn.parallel.failures import describe

type Waveform = float | Sequence[float] | np.ndarray | Callable[[float], float]


def by_name(kind: str, values: Mapping[str, Any] | None) -> Mapping[str, Any]:
    """A user's dict, which may be left out."""
    if not isinstance(values, Mapping | None):
        raise InputError(f"{kind} must be a dict by the name of the coil, not {values!r:.80}.")
    return values or {}


def constants(kind: str, values: Mapping[str, float] | None) -> dict[str, float]:
    """One number for each name."""
    return {k: finite_number(f"{kind}[{k!r}]", v) for k, v in by_name(kind, values).items()}


def rising_times(times: ArrayLike) -> np.ndarray:
    """The times of a run."""
    grid = finite_array("times", times)
    if grid.ndim != 1:
        raise InputError(f"times must be a list of numbers, not {times!r:.80}.")
    fails_to_rise = np.diff(grid) <= 0
    if fails_to_rise.any():
        k = fails_to_rise.argmax()
        raise InputError(f"times must rise, but {grid[k]:g} is followed by {grid[k + 1]:g}.")
    return grid


def times_up_to(times: np.ndarray, last: float | None) -> int:
    """How many of the times are not later than `last`, give or take round-off."""
    if last is None:
        return 0
    round_off = 1e-13 * np.abs(times).max(initial=0)
    return int(np.searchsorted(times, last + round_off, "right"))


def _value(label: str, waveform: Callable[[float], float], time: float) -> float:
    label = f"{label} at t = {time:g} s"
    try:
        value = waveform(time)
    except Exception as error:
        raise InputError(describe(error, label)) from error
    return finite_number(label, value)


def sample_one(label: str, waveform: Waveform, times: np.ndarray) -> list[float]:
    """The values of one waveform, which messages call `label`."""
    if callable(waveform):
        waveform = [_value(label, waveform, time) for time in times.tolist()]
    values = finite_array(label, waveform)
    if values.shape not in ((), times.shape):
        raise InputError(f"{label} has the shape {values.shape}, but there are {len(times)} times.")
    return np.broadcast_to(values, times.shape).tolist()


def sample(
    kind: str, waveforms: Mapping[str, Waveform] | None, times: np.ndarray
) -> list[dict[str, float]]:
    """The values of all waveforms at each time."""
    in_order = sorted(by_name(kind, waveforms).items(), key=lambda item: str(item[0]))
    columns = {name: sample_one(f"{kind}[{name!r}]", wave, times) for name, wave in in_order}
    return [{name: column[k] for name, column in columns.items()} for k in range(len(times))]
