"""Implicit rules for the time derivative of a flux linkage."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

TIME_RULES = ("backward-euler", "bdf2")
_LARGEST_BDF2_RATIO = 2.4  # BDF2 is stable while a step grows by less than 1 + √2


class TimeStep(NamedTuple):
    """The rule λ = weights · (past λ) + factor · dλ/dt for one step.

    Attributes:
        dt: The length of the step; infinite if there is no earlier time to step from.
        weights: One for each of the latest steps that the rule uses, the newest last.
        factor: In s.
    """

    dt: float
    weights: np.ndarray
    factor: float


def time_step(rule: str, past_times: Sequence[float | None], time: float | None) -> TimeStep:
    """The step to `time`. A static step has the time `None`."""
    last = past_times[-1]
    if time is None or last is None or time <= last:
        return TimeStep(np.inf, np.ones(1), 0.0)
    dt = time - last
    before_last = past_times[-2] if len(past_times) > 1 else None
    if rule == "bdf2" and before_last is not None:
        last_dt = last - before_last
        if dt < _LARGEST_BDF2_RATIO * last_dt:
            return _bdf2(dt, ratio=dt / last_dt)
    return TimeStep(dt, np.ones(1), dt)


def _bdf2(dt: float, ratio: float) -> TimeStep:
    denominator = 1 + 2 * ratio
    weights = np.array([-(ratio**2), (1 + ratio) ** 2]) / denominator
    return TimeStep(dt, weights, dt * (1 + ratio) / denominator)
