"""Direct currents in the conductors, and the vector potential of a field that does not change."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dolfinx_qn.formulation.eddy.conduction import Conduction
from dolfinx_qn.formulation.eddy.curl_solver import CurlSolver
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.parallel.reductions import global_sums

_TOLERANCE = 1e-7


class _Direct(NamedTuple):
    """For one ampere in each source: T, the current density with it, and the resistance matrix."""

    edge_fields: np.ndarray
    densities: np.ndarray
    resistances: np.ndarray


class SteadyCurrents:
    """For one resistivity. Each part is solved for when it is first needed. All is collective.

    Args:
        conduction: The conductors.
        resistivity: At their points.
        densities: The current density of each source in them, with those that are fed first.
    """

    def __init__(
        self, conduction: Conduction, resistivity: np.ndarray, densities: np.ndarray
    ) -> None:
        self._conduction, self._resistivity, self._densities = conduction, resistivity, densities
        self._edges, self._fed = conduction.edges, len(conduction.net_currents.fed)

    @cached_property
    def _solver(self) -> CurlSolver:
        return CurlSolver(self._edges, self._conduction.weights * self._resistivity)

    @cached_property
    def _direct(self) -> _Direct:
        solver, raw = self._solver, self._densities
        sizes = np.sqrt(solver.powers(raw, raw).diagonal())
        edge_fields = [
            solver.curl_part(j, Tolerance(0.0, _TOLERANCE * size))
            for j, size in zip(raw, sizes, strict=True)
        ]
        densities = raw - [self._edges.curl(edge_field) for edge_field in edge_fields]
        return _Direct(np.array(edge_fields), densities, solver.powers(densities, densities))

    @cached_property
    def _per_ampere(self) -> np.ndarray:
        """The amplitudes of all sources (rows) for a direct current in each that is fed."""
        resistances, fed = self._direct.resistances, self._fed
        closed = np.linalg.solve(resistances[fed:, fed:], resistances[fed:, :fed])
        return np.vstack([np.eye(fed), -closed])

    @property
    def resistances(self) -> np.ndarray:
        """That of each conductor that is fed."""
        if not self._fed:
            return np.empty(0)
        return (self._per_ampere.T @ self._direct.resistances @ self._per_ampere).diagonal()

    def settled(self, currents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """T and the amplitudes of all sources, for direct currents in those that are fed."""
        if not currents.any():
            return np.zeros(self._edges.numbering.owned), np.zeros(len(self._densities))
        amplitudes = self._per_ampere @ currents
        return amplitudes @ self._direct.edge_fields, amplitudes

    def linkages(self, potential: np.ndarray) -> np.ndarray:
        """The integral of a field at the points times the current density of each source."""
        local = np.tensordot(self._densities, self._conduction.weights[:, None] * potential, 2)
        return global_sums(self._edges.numbering.comm, local)[0]

    def with_linkages(self, potential: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """A vector potential with the same curl that has these `linkages`."""
        shortfalls = wanted - self.linkages(potential)
        if not shortfalls.any():
            return potential
        weights = np.linalg.solve(self._direct.resistances, shortfalls)
        j = np.tensordot(weights, self._direct.densities, 1)
        return potential + self._resistivity[:, None] * j

    def vector_potential(self, b: np.ndarray) -> np.ndarray:
        """An A with ⟨A, curl T⟩ = ⟨b, T⟩ for every T, from a b without divergence at the points."""
        edges = self._edges
        fluxes = edges.products(edges.values, self._conduction.weights[:, None] * b)
        edge_field = self._solver.solve(fluxes, Tolerance(_TOLERANCE))
        return self._resistivity[:, None] * edges.curl(edge_field)
