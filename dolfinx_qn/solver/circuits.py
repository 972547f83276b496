"""Turns the currents and voltages of one step into its load."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError, one_of
from dolfinx_qn.formulation.protocol import PastStep
from dolfinx_qn.formulation.sources.sources import Sources
from dolfinx_qn.formulation.unknowns import Layout, Load
from dolfinx_qn.model.circuit import Circuit
from dolfinx_qn.model.coils import AppliedField
from dolfinx_qn.model.problem import Problem, coil_senses, current_of
from dolfinx_qn.solver.time_rules import TimeStep, time_step


class _FreeValue(NamedTuple):
    """One column of a `Load`."""

    amplitudes: np.ndarray
    stiffness: float = 0.0
    drive: float = 0.0


class Network:
    """The circuits of a problem. A coil in no circuit is one by itself, open unless it is fed."""

    def __init__(self, problem: Problem, sources: Sources, layout: Layout) -> None:
        self._problem, self._sources, self._layout = problem, sources, layout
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
        """The load at `time`, or of a static step if that is `None`."""
        step = time_step(rule, [earlier.time for earlier in past], time)
        fixed = self._sources.steady.copy()
        free = []
        for name in self._circuits:
            is_closed = name in voltages or name in self._problem.circuits
            if name in currents:
                fixed += currents[name] * self._amplitudes_per_ampere(name)
            elif time is None or not is_closed:
                continue  # it carries no current
            elif np.isinf(step.dt):  # the first time of a run: it keeps its current
                fixed += self._current(name, past[-1]) * self._amplitudes_per_ampere(name)
            else:
                free.append(self._free_current(name, voltages.get(name, 0.0), past, step))
        free += [_FreeValue(np.eye(len(fixed))[index]) for index in self._sources.floating]

        columns = np.reshape([value.amplitudes for value in free], (len(free), len(fixed)))
        stiffness = np.array([value.stiffness for value in free])
        drive = np.array([value.drive for value in free])
        return Load(fixed, columns.T, stiffness, drive, time, step.dt)

    def _free_current(
        self, name: str, voltage: float, past: Sequence[PastStep], step: TimeStep
    ) -> _FreeValue:
        """The terms of the objective that make v = R i + d(λ + L i)/dt hold at its minimum."""
        circuit, amplitudes = self._circuits[name], self._amplitudes_per_ampere(name)
        of_coils = sum(self._problem.coils[coil].resistance for coil in circuit.coils)
        members = np.flatnonzero(amplitudes)  # another coil's linkage may be NaN
        linkages = [
            amplitudes[members] @ earlier.linkages[members]
            + circuit.inductance * self._current(name, earlier)
            for earlier in past[-len(step.weights) :]
        ]
        return _FreeValue(
            amplitudes,
            stiffness=circuit.inductance + step.factor * (circuit.resistance + of_coils),
            drive=step.weights @ linkages + step.factor * voltage,
        )

    def _amplitudes_per_ampere(self, name: str) -> np.ndarray:
        amplitudes = np.zeros(self._layout.source_count)
        amplitudes[: len(self._problem.coils)] = coil_senses(self._problem, name)
        return amplitudes

    def _current(self, name: str, step: PastStep) -> float:
        coil_currents = self._layout.amplitudes(step.unknowns)[: len(self._problem.coils)]
        return current_of(self._problem, name, coil_currents)
