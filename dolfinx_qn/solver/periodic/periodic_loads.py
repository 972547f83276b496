"""A user's waveforms over one period, for use in period after period."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError
from dolfinx_qn.model.problem import Problem
from dolfinx_qn.parallel.failures import warn
from dolfinx_qn.solver.motion import given_position
from dolfinx_qn.solver.waveforms import Waveform, by_name, rising_times, sample_one

_FEWEST_TIMES = 5
_ROUND_OFF = 1e-9
_CLOSED = 1e-3  # of a waveform's peak


class PeriodicLoads:
    """The arguments are those of `Solver.steady_state`. Making it does not communicate."""

    def __init__(
        self,
        problem: Problem,
        times: ArrayLike,
        currents: Mapping[str, Waveform] | None,
        voltages: Mapping[str, Waveform] | None,
        angle: Waveform | None,
        position: Waveform | None,
    ) -> None:
        self._comm, self.times = problem.domain.comm, rising_times(times)
        if len(self.times) < _FEWEST_TIMES:
            raise InputError(f"A period needs at least {_FEWEST_TIMES} times, with both its ends.")
        self._feeds = {
            kind: {
                name: np.array(sample_one(f"{kind}[{name!r}]", waveform, self.times))
                for name, waveform in by_name(kind, waveforms).items()
            }
            for kind, waveforms in (("currents", currents), ("voltages", voltages))
        }
        label, given = given_position(problem, angle, position)
        self._motion = {} if given is None else {label: sample_one(label, given, self.times)}

    def warn_unless_closed(self) -> None:
        """Point out waveforms that do not end where they begin. Collective."""
        names = [
            name
            for feeds in self._feeds.values()
            for name, values in feeds.items()
            if abs(values[-1] - values[0]) > _CLOSED * np.abs(values).max()
        ]
        if self._comm.bcast(names):
            warn(
                self._comm,
                f"The waveforms of {names} end at another value than they begin with. Unless they "
                "jump there, the times do not span one period: they must include both its ends.",
            )

    def change_sign_halfway(self) -> bool:
        """Whether nothing moves, and the second half is the negative of the first. Collective."""
        steps = np.diff(self.times)
        if len(steps) % 2 or any(np.ptp(places) for places in self._motion.values()):
            return self._comm.bcast(False)
        misfits = [np.abs(np.subtract(*np.split(steps, 2))).max() / steps.max()]
        for feeds in self._feeds.values():
            for values in feeds.values():
                peak = np.abs(values).max() or 1.0
                misfits.append(np.abs(np.add(*np.split(values[1:], 2))).max() / peak)
        return self._comm.bcast(bool(max(misfits) < _ROUND_OFF))

    def of_steps(self, number: int, at: slice) -> dict[str, Any]:
        """The arguments of `Solver.run` for some times of the period with this number."""
        arguments: dict[str, Any] = {"times": self.times[at]}
        for kind, feeds in self._feeds.items():
            arguments[kind] = {name: values[at] for name, values in feeds.items()}
        for label, places in self._motion.items():
            arguments[label] = np.array(places[at]) + number * (places[-1] - places[0])
        return arguments
