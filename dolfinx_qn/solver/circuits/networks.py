"""The equations of a `Network`, as terms of the objective in its loop currents.

With an implicit time rule every branch obeys factor · v = λ + stiffness · i − drive, where only a
winding has a flux linkage λ. The voltages round all loops add up to zero where the co-energy plus
Σ (stiffness · i²/2 − drive · i) is least. Loops without a winding are eliminated beforehand.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.formulation.protocol import PastStep
from dolfinx_qn.model.network import Branch
from dolfinx_qn.solver.circuits.loops import Graph
from dolfinx_qn.solver.circuits.terminals import Terminals
from dolfinx_qn.solver.state import BranchValues
from dolfinx_qn.solver.time_rules import TimeStep

_FIELD_ERROR = 1e-7  # a typical one, of the largest flux linkage


class Feed(NamedTuple):
    """What the user gives for one step.

    Attributes:
        time: In s, or `None` for a static step.
        currents: By name.
        voltages: By name.
    """

    time: float | None
    currents: Mapping[str, float]
    voltages: Mapping[str, float]


class NetworkStep(NamedTuple):
    """The branch currents of one step are `currents + per_value @ free values`.

    Attributes:
        currents: Shape (branches,).
        per_value: Shape (branches, free values).
        coupling: The sources' amplitudes per free value, as orthonormal columns.
        stiffness: Of each branch.
        drive: Of each branch.
    """

    currents: np.ndarray
    per_value: np.ndarray
    coupling: np.ndarray
    stiffness: np.ndarray
    drive: np.ndarray


class NetworkEquations:
    """A network's branches as arrays. Here a source's current too runs from its first node.

    Args:
        branches: The network's.
        terminals: Those of its windings, by name.
        solid_resistances: What each of the field's sources opposes to a direct current.

    Attributes:
        amplitudes: Those of the field's sources (rows) for one ampere in each branch.
        sources: The names of the branches that can be fed.
        is_source: A mask of these.
        graph: The nodes and branches.
    """

    def __init__(
        self,
        branches: Mapping[str, Branch],
        terminals: Mapping[str, Terminals],
        solid_resistances: np.ndarray,
    ) -> None:
        self.graph, self._names = Graph(branches), list(branches)
        kinds = np.array([branch.kind for branch in branches.values()])
        self.is_source, self._is_winding = kinds == "sources", kinds == "windings"
        self._is_capacitor, self._is_inductor = kinds == "capacitors", kinds == "inductors"
        values = np.array([branch.value for branch in branches.values()])
        self._resistances, self._inductances = (
            values * (kinds == "resistors"),
            values * self._is_inductor,
        )
        self._elastances = self._is_capacitor / np.where(self._is_capacitor, values, 1)
        self._windings = {k: terminals[self._names[k]] for k in np.flatnonzero(self._is_winding)}
        self.amplitudes = np.zeros((len(solid_resistances), len(kinds)))
        for k, winding in self._windings.items():
            self.amplitudes[:, k] = winding.amplitudes
            self._resistances[k] = winding.resistance + winding.amplitudes**2 @ solid_resistances
        self.sources = self.graph.names(self.is_source)

    def by_branch(self, values: Mapping[str, complex]) -> np.ndarray:
        """Values by name as an array, with zero for the other branches."""
        return np.array([values.get(name, 0.0) for name in self._names])

    def is_free(self, voltages: Collection[str], is_static: bool) -> np.ndarray:
        """A mask of the branches whose current is not given."""
        is_fed_a_voltage = np.array([name in voltages for name in self._names])
        return (~self.is_source | is_fed_a_voltage) & ~(self._is_capacitor & is_static)

    def check(self, feeds: Sequence[Feed]) -> None:
        """Refuse a loop of voltage sources, and given currents that have no way back."""
        for number, feed in enumerate(feeds):
            is_free = self.is_free(feed.voltages, feed.time is None)
            if number == 0 and (loops := self.graph.loops(is_free & self.is_source)).size:
                raise InputError(
                    f"The sources {self.graph.names(loops[:, 0] != 0)} form a "
                    "loop, and all are fed by voltages. Leave one open, or add a resistor."
                )
            if feed.currents:
                self.graph.balanced(-self.by_branch(feed.currents), is_free)

    def step(
        self, feed: Feed, past: Sequence[PastStep], earlier: Sequence[BranchValues], step: TimeStep
    ) -> NetworkStep:
        """The equations of one step, after the `past` ones with their `earlier` branch values."""
        is_free = self.is_free(feed.voltages, feed.time is None)
        currents = self.graph.balanced(-self.by_branch(feed.currents), is_free)
        no_drive = np.zeros(len(currents))
        if np.isinf(step.dt):
            if feed.time is None:
                currents = self.graph.minimised(currents, is_free, self._resistances, no_drive)
            else:
                currents = self._first_currents(currents, is_free, feed, earlier[-1])
            nothing = np.empty((len(currents), 0))
            return NetworkStep(currents, nothing, self.amplitudes @ nothing, no_drive, no_drive)

        old_currents, old_voltages = np.tensordot(step.weights, earlier[-len(step.weights) :], 1)
        held_voltages = np.where(self._is_capacitor, old_voltages, self.by_branch(feed.voltages))
        stiffness = self._inductances + step.factor * self._resistances
        stiffness += step.factor**2 * self._elastances
        drive = self._inductances * old_currents - step.factor * held_voltages
        for k, winding in self._windings.items():
            stiffness[k], drive[k] = winding.stiffness(step), winding.drive(past, step)
        drive = np.nan_to_num(drive)  # the objective refuses an unknown linkage that it needs

        loops = self.graph.loops(is_free, stiffness)
        loops = loops[:, _independent(self.amplitudes @ loops)]
        coupling, triangle = np.linalg.qr(self.amplitudes @ loops)
        per_value = loops @ np.linalg.inv(triangle)
        minimised, outside = self.graph.minimised, is_free & ~self._is_winding
        per_value = minimised(per_value, outside, stiffness, np.zeros_like(per_value))
        # A given current in a stiff branch would add a huge constant to the objective.
        currents = minimised(currents, is_free, stiffness, no_drive)
        currents = minimised(currents, outside, stiffness, drive)
        return NetworkStep(currents, per_value, coupling, stiffness, drive)

    def _first_currents(
        self, currents: np.ndarray, is_free: np.ndarray, feed: Feed, last: BranchValues
    ) -> np.ndarray:
        """At the first time of a run, windings and inductors keep their currents if they can."""
        keeps = self._is_winding | self._is_inductor
        currents = self.graph.minimised(currents, is_free, 1.0 * keeps, keeps * last.currents)
        voltages = np.where(self._is_capacitor, last.voltages, self.by_branch(feed.voltages))
        currents = self.graph.minimised(currents, is_free & ~keeps, self._resistances, -voltages)
        # Capacitors in parallel share a current by their sizes, and leave it to a source.
        holds_voltage = is_free & (self._is_capacitor | self.is_source)
        return self.graph.minimised(currents, holds_voltage, self._elastances, 0 * voltages)

    def values(
        self,
        equations: NetworkStep,
        feed: Feed,
        amplitudes: np.ndarray,
        of_windings: Mapping[str, float],
        last: BranchValues,
        step: TimeStep,
    ) -> BranchValues:
        """The branches' currents and voltages, from a step's amplitudes and windings' voltages."""
        free = (amplitudes - self.amplitudes @ equations.currents) @ equations.coupling
        currents = equations.currents + equations.per_value @ free
        if np.isfinite(step.dt):
            voltages = (equations.stiffness * currents - equations.drive) / step.factor
        elif feed.time is None:
            voltages = np.where(self._is_capacitor, np.nan, self._resistances * currents)
        else:
            voltages = np.where(self._is_capacitor, last.voltages, self._resistances * currents)
            voltages[self._is_inductor] = np.nan
        for k, name in enumerate(self._names):
            if self.is_source[k] or self._is_winding[k]:
                voltages[k] = feed.voltages.get(name, of_windings.get(name, np.nan))
        if np.isfinite(step.dt):
            # A winding's voltage holds the field's error, and a teraohm's its current's round-off.
            linkages = np.abs(equations.drive) + step.factor * np.abs(voltages)
            doubts = np.finfo(float).eps * np.abs(currents).max() * equations.stiffness
            largest = np.nanmax(linkages[self._is_winding], initial=0)
            doubts[self._is_winding] = _FIELD_ERROR * largest
            voltages = self.graph.reconciled(voltages, doubts)
        voltages = self.graph.completed(voltages)
        keeps_charge = self._is_capacitor & np.isnan(voltages)
        return BranchValues(currents, np.where(keeps_charge, last.voltages, voltages))

    def by_name(self, values: BranchValues) -> tuple[dict[str, float], dict[str, float]]:
        """The currents and the voltages as users count them."""
        currents = np.where(self.is_source, -values.currents, values.currents) + 0.0
        return (
            dict(zip(self._names, currents.tolist(), strict=True)),
            dict(zip(self._names, values.voltages.tolist(), strict=True)),
        )


def _independent(matrix: np.ndarray) -> list[int]:
    """The columns that are no combination of earlier ones."""
    kept: list[int] = []
    for column in np.flatnonzero(matrix.any(axis=0)).tolist():
        if np.linalg.matrix_rank(matrix[:, [*kept, column]]) > len(kept):
            kept.append(column)
    return kept
