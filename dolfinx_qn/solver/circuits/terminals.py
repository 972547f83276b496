"""Coils and series circuits as two-poles, each with v = R i + d(λ + L i)/dt."""

from collections.abc import Sequence

import numpy as np

from dolfinx_qn.formulation.protocol import PastStep
from dolfinx_qn.formulation.unknowns import Layout
from dolfinx_qn.model.circuit import Circuit
from dolfinx_qn.model.problem import Problem, coil_senses
from dolfinx_qn.solver.time_rules import TimeStep


class Terminals:
    """A coil or a circuit, as seen from its two ends.

    Attributes:
        amplitudes: Those of the sources for one ampere.
        resistance: That of its coils and of the outside components, but for solid conductors,
            whose own is part of the field.
    """

    def __init__(self, problem: Problem, layout: Layout, name: str) -> None:
        circuit = problem.circuits.get(name) or Circuit(name)
        self._layout, self.inductance = layout, circuit.inductance
        self.amplitudes = np.zeros(layout.source_count)
        self.amplitudes[: len(problem.coils)] = coil_senses(problem, name)
        of_coils = sum(problem.coils[coil].resistance for coil in circuit.coils)
        self.resistance = circuit.resistance + of_coils

    def current(self, step: PastStep) -> float:
        amplitudes = self._layout.amplitudes(step.unknowns)
        return float(self.amplitudes @ amplitudes / (self.amplitudes @ self.amplitudes))

    def _linkage(self, step: PastStep) -> float:
        """λ + L i."""
        members = np.flatnonzero(self.amplitudes)  # another coil's linkage may be NaN
        of_coils = self.amplitudes[members] @ step.linkages[members]
        return of_coils + self.inductance * self.current(step)

    def stiffness(self, step: TimeStep) -> float:
        """With `drive`, the time rule reads: factor · v = λ + stiffness · i − drive."""
        return self.inductance + step.factor * self.resistance

    def drive(self, past: Sequence[PastStep], step: TimeStep) -> float:
        return step.weights @ [self._linkage(earlier) for earlier in past[-len(step.weights) :]]

    def voltage(self, past: Sequence[PastStep], step: TimeStep, new: PastStep) -> float:
        """The voltage in a new step; NaN at the first time of a run, which has no rate."""
        resistive = self.resistance * self.current(new)
        if new.resistive_voltages is not None:
            resistive += float(self.amplitudes @ new.resistive_voltages)
        if new.time is None:
            return resistive
        if np.isinf(step.dt):
            return np.nan
        return float(resistive + (self._linkage(new) - self.drive(past, step)) / step.factor)
