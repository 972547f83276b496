"""The objective of a load step with eddy currents in solid parts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.objective import CoenergyObjective
from dolfinx_qn.formulation.protocol import Direction, Iterate, PastStep
from dolfinx_qn.formulation.unknowns import Load
from dolfinx_qn.linalg.tolerance import Tolerance

# Weak eddy currents hardly change the field, so they get a tolerance of their own: 30 times the
# field's. Below a billionth of the field's energy they count as gone.
_CURRENTS_WEIGHT, _FAINTEST = 1e-3, 1e-9


class EddyObjective(CoenergyObjective):
    """f(u) gains ∫ factor · |j|²/2σ − A·j over the conductors, with the A of the past steps.

    A static step has direct currents alone. Making it is collective.

    Args:
        formulation: The discrete problem, which has conductors.
        load: The load of this step.
        memories: The memory of each block's material after the last step.
        tangents: Whether to ask the nonlinear materials for ∂b/∂h.
        past: The latest steps.
        weights: The time rule's, for the last of these.
        factor: The time rule's, in s.
    """

    def __init__(
        self,
        formulation: Formulation,
        load: Load,
        memories: list[np.ndarray],
        tangents: bool,
        past: Sequence[PastStep],
        weights: np.ndarray,
        factor: float,
    ) -> None:
        assert formulation.eddy is not None
        self._eddy = eddy = formulation.eddy
        self._rows, self._direct_edge_field = eddy.system.whole, None
        self._step_resistivity = factor * eddy.resistivity[:, None]
        self._history = self._drive_of_past = np.zeros(
            (len(self._step_resistivity), formulation.space.dim)
        )
        eddy.system.set_rate(eddy.resistivity, factor)
        if factor:
            potentials = [step.vector_potential for step in past[-len(weights) :]]
            self._history = np.tensordot(weights, np.array(potentials), 1)
            self._drive_of_past = self._history - eddy.applied_potential(load.fixed)
        else:
            fixed = load.fixed.copy()
            self._direct_edge_field, fixed[eddy.indices] = eddy.steady.settled(fixed[eddy.fed])
            load = replace(load, fixed=fixed)
            formulation.bordered_system.forget_responses()  # they have eddy currents
        super().__init__(formulation, load, memories, tangents)
        self.weights = self._rows.weights
        if self._background is not None:
            self._background = np.concatenate([self._background, np.zeros_like(self._history)])

    def field(self, unknowns: np.ndarray) -> np.ndarray:
        h = self._eddy.source_field(self._layout.amplitudes(unknowns))
        h -= self._rows.gradient(self._layout.potentials(unknowns))
        return h

    def at(self, unknowns: np.ndarray) -> Iterate:
        if self._direct_edge_field is not None:
            unknowns = unknowns.copy()
            self._layout.edge_field(unknowns)[:] = self._direct_edge_field
        return super().at(unknowns)

    def solve(self, point: Iterate, tolerance: Tolerance) -> Direction:
        direction = super().solve(point, tolerance)
        if self._direct_edge_field is not None:
            return direction
        change, size = self._rows.total(self._local_joule(direction.h), self._local_joule(point.h))
        scale = (size + change + _FAINTEST * point.energy_scale) or 1.0
        as_flux = _CURRENTS_WEIGHT * change / scale * point.b_square
        return direction._replace(b_square=direction.b_square + as_flux)

    def load_path(self, past: Sequence[PastStep]) -> np.ndarray:
        return self._times(past) if self._direct_edge_field is None else super().load_path(past)

    def as_past_step(self, minimum: Iterate) -> PastStep:
        eddy, j = self._eddy, minimum.h[self._rows.electric]
        step = super().as_past_step(minimum._replace(b=minimum.b[self._rows.magnetic]))
        potential = None
        if self._direct_edge_field is None:
            potential = eddy.without_fed_linkages(self._history - self._step_resistivity * j)
        elif step.time is not None:  # the next step may go on from it
            potential = eddy.at_rest(minimum.b, step.linkages, step.position)
        return step._replace(
            vector_potential=potential, resistive_voltages=eddy.resistive_voltages(j)
        )

    def _local_joule(self, h: np.ndarray) -> float:
        j = h[self._rows.electric]
        return float(
            np.einsum("p,pi,pi->", self._eddy.conduction.weights, self._step_resistivity * j, j)
        )

    def _evaluate(
        self, unknowns: np.ndarray, h: np.ndarray, unknowns_change: np.ndarray, h_change: np.ndarray
    ) -> Iterate:
        point, at = super()._evaluate(unknowns, h, unknowns_change, h_change), self._rows.electric
        point.b[at] = self._step_resistivity * h[at] - self._drive_of_past
        if self._direct_edge_field is not None:
            return point
        weights = self._eddy.conduction.weights
        joule, work, slope = self._rows.total(
            self._local_joule(h),
            np.einsum("p,pi,pi->", weights, self._drive_of_past, h[at]),
            np.einsum("p,pi,pi->", weights, point.b[at], h_change[at]),
        )
        of_currents = (joule + _FAINTEST * point.energy_scale) / _CURRENTS_WEIGHT
        return point._replace(
            value=point.value + joule / 2 - work,
            slope=point.slope + slope,
            energy_scale=point.energy_scale + joule,
            least_energy=min(point.least_energy, of_currents),
        )
