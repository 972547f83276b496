"""Turns the currents and voltages of one step into the load that the iteration sees."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from dolfinx_qn.errors import InputError, one_of
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.objective import Load
from dolfinx_qn.model.circuit import Circuit
from dolfinx_qn.model.coils import AppliedField
from dolfinx_qn.solver.state import PastStep

TIME_RULES = ("backward-euler", "bdf2")


class Network:
    """The circuits of a problem. A coil in no circuit is one by itself, open unless it is fed."""

    def __init__(self, formulation: Formulation) -> None:
        self._problem = problem = formulation.problem
        self._sources = formulation.sources
        self._owner = {coil: name for name, c in problem.circuits.items() for coil in c.coils}
        self._circuits = {name: Circuit(name) for name in problem.coils if name not in self._owner}
        self._circuits |= problem.circuits

    def check(self, currents: Collection[str], voltages: Collection[str]) -> None:
        """Refuse names that cannot be fed in this way."""
        for name in [*currents, *voltages]:
            if name in self._owner and name not in self._circuits:
                raise InputError(
                    f"The coil {name!r} is in the circuit {self._owner[name]!r}: feed the circuit."
                )
            one_of("coil or circuit", name, self._circuits)
        for name in voltages:
            if name in currents:
                raise InputError(f"{name!r} is fed both a current and a voltage.")
            if isinstance(self._problem.coils.get(name), AppliedField):
                raise InputError(f"{name!r} is an AppliedField, which takes a current only.")

    def load(
        self,
        currents: Mapping[str, float],
        voltages: Mapping[str, float],
        past: Sequence[PastStep],
        time: float | None,
        rule: str,
    ) -> Load:
        """The load at `time`, or of a static step if that is `None`.

        With no earlier time to step from, circuits fed by a voltage keep their current.
        """
        dt, shares, step = _time_rule(past, time, rule)
        fixed, columns, stiffness, drive = self._sources.steady.copy(), [], [], []
        for name, circuit in self._circuits.items():
            column = self._problem._senses(name, len(fixed))
            current = [column @ before.amplitudes / (column @ column) for before in past]
            if name in currents:
                fixed += currents[name] * column
            elif time is None or (name not in voltages and name not in self._problem.circuits):
                continue
            elif np.isinf(dt):
                fixed += current[-1] * column
            else:
                own = sum(self._problem.coils[coil].resistance for coil in circuit.coils)
                linkages = [
                    column[column != 0] @ before.linkages[column != 0]
                    + circuit.inductance * amperes
                    for before, amperes in zip(past, current, strict=True)
                ]
                columns.append(column)
                stiffness.append(circuit.inductance + step * (circuit.resistance + own))
                drive.append(shares @ linkages[-len(shares) :] + step * voltages.get(name, 0.0))
        for index in self._sources.floating:
            columns.append(np.eye(len(fixed))[index])
            stiffness.append(0.0)
            drive.append(0.0)
        coupling = np.reshape(columns, (len(columns), len(fixed))).T
        return Load(fixed, coupling, np.array(stiffness), np.array(drive), dt)


def _time_rule(
    past: Sequence[PastStep], time: float | None, rule: str
) -> tuple[float, np.ndarray, float]:
    """The time step, and `shares` and `step` of the rule λ = shares · past λ + step · dλ/dt."""
    last = past[-1].time
    if time is None or last is None or time <= last:
        return np.inf, np.ones(1), 0.0
    dt, earlier = time - last, past[-2].time if len(past) > 1 else None
    # BDF2 is stable while a step grows by less than 1 + √2.
    if rule == "bdf2" and earlier is not None and dt < 2.4 * (last - earlier):
        ratio = dt / (last - earlier)
        lead = 1 + 2 * ratio
        return dt, np.array([-(ratio**2), (1 + ratio) ** 2]) / lead, dt * (1 + ratio) / lead
    return dt, np.ones(1), dt
