"""What a formulation holds of its eddy currents."""

from functools import cached_property

import numpy as np

from dolfinx_qn.errors import ConvergenceError, InputError
from dolfinx_qn.formulation.boundaries import Boundaries
from dolfinx_qn.formulation.eddy.conduction import Conduction
from dolfinx_qn.formulation.eddy.steady import SteadyCurrents
from dolfinx_qn.formulation.eddy.system import EddySystem
from dolfinx_qn.formulation.forms import Forms
from dolfinx_qn.formulation.sources.sources import Sources
from dolfinx_qn.formulation.system import System, laplacian
from dolfinx_qn.formulation.unknowns import Layout
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.parallel.reductions import anywhere


class EddyCurrents:
    """The conductors with their sources and their linear problem. All is collective.

    The past enters a step through a vector potential A at the conductors' points, which has
    ⟨A, j'⟩ = ⟨b, h'⟩ for every h' of T or of a loop. Unlike the last b, it holds no trace of the
    last step's error in div b, nor of where the rotor was. The part of A that links a fed conductor
    is left out, because its circuit keeps that.

    Attributes:
        conduction: The conductors.
        system: The linear problem.
        indices: The sources with a current in them: those that are fed, and then the loops.
        fed: The first of these.
        resistivity: The present one at the conductors' points. It is replaced, and never changed.
        steady: The direct currents for it.
    """

    def __init__(
        self,
        conduction: Conduction,
        system: System,
        sources: Sources,
        layout: Layout,
        forms: Forms,
        boundaries: Boundaries,
    ) -> None:
        self.conduction, self._sources, self._layout = conduction, sources, layout
        self._space, self._forms, self._boundaries = system.space, forms, boundaries
        self.system = EddySystem(system, conduction)
        self.indices = list(sources.conducting)
        self.fed = self.indices[: len(conduction.net_currents.fed)]
        shape = len(self.indices), len(conduction.points), system.space.dim
        self._densities = np.reshape([*map(conduction.curl_of, sources.conducting.values())], shape)
        self.set_resistivity(conduction.first_resistivity)
        self._first = self.steady  # which spares new solves each time that the resistivity changes
        if anywhere(self._space.comm, conduction.contacts.is_electrode[sources.crossed_walls]):
            raise InputError(
                "An applied field crosses a flux-parallel wall where a conductor ends on it. Name "
                "that wall flux-normal if it is a plane of symmetry, or else list it in insulated."
            )

    def set_resistivity(self, resistivity: np.ndarray) -> None:
        self.resistivity = resistivity
        self.steady = SteadyCurrents(self.conduction, resistivity, self._densities)

    def source_field(self, amplitudes: np.ndarray) -> np.ndarray:
        """The total source field, and then its curl in the conductors. It does not communicate."""
        j = np.tensordot(amplitudes[self.indices], self._densities, 1)
        return np.concatenate([self._sources.field(amplitudes), j])

    def direct_field(self, index: int) -> np.ndarray:
        """The source field of a direct current of one ampere in a conductor that is fed."""
        layout, rows = self._layout, self.system.whole
        amplitudes, amperes = np.zeros(layout.source_count), np.equal(self.fed, index) * 1.0
        edge_field, amplitudes[self.indices] = self.steady.settled(amperes)
        potentials = np.concatenate([np.zeros(layout.dof_count), edge_field])
        return (self.source_field(amplitudes) - rows.gradient(potentials))[rows.magnetic]

    def current_density(self, unknowns: np.ndarray) -> np.ndarray:
        """j at the conductors' points."""
        j = np.tensordot(self._layout.amplitudes(unknowns)[self.indices], self._densities, 1)
        return j - self.conduction.edges.curl(self._layout.edge_field(unknowns))

    def resistive_voltages(self, j: np.ndarray) -> np.ndarray:
        """For each source, what its voltage has beside the rate of its flux linkage."""
        voltages = np.zeros(self._layout.source_count)
        voltages[self.indices] = self.steady.linkages(self.resistivity[:, None] * j)
        return voltages

    def at_rest(self, b: np.ndarray, linkages: np.ndarray, position: float) -> np.ndarray:
        """A for a static b in the mesh, with the flux linkages of all sources."""
        wanted = linkages[self.indices] * (np.arange(len(self.indices)) >= len(self.fed))
        return self._first.with_linkages(self._vector_potential(b, position), wanted)

    def without_fed_linkages(self, potential: np.ndarray) -> np.ndarray:
        """A after a step. With a direct current it would otherwise grow for ever."""
        if not self.fed:
            return potential
        wanted = self._first.linkages(potential)
        wanted[: len(self.fed)] = 0
        return self._first.with_linkages(potential, wanted)

    def applied_potential(self, amplitudes: np.ndarray) -> np.ndarray:
        """The part of A that T sees of the applied fields. The sources know their own linkages."""
        terms = [amplitudes[index] * field for index, field in self._applied_potentials.items()]
        return np.sum([np.zeros(self._densities.shape[1:]), *terms], axis=0)

    @cached_property
    def _applied_potentials(self) -> dict[int, np.ndarray]:
        none = np.zeros(len(self.indices))
        return {
            index: self._first.with_linkages(self._vector_potential(b, 0.0), none)
            for index, b in self._sources.backgrounds.items()
        }

    def _vector_potential(self, b: np.ndarray, position: float) -> np.ndarray:
        space, boundaries, points = self._space, self._boundaries, self.conduction.points
        b = b[: len(space.x)]
        if not anywhere(space.comm, b[points]):
            return np.zeros_like(b[points])
        # The least divergence would leave the singular problem for A without a solution.
        held = space.facet_dofs(np.r_[boundaries.source_free, self._sources.crossed_walls])
        if not anywhere(space.comm, held):
            held = boundaries.gauge_dofs()
        ties = None if boundaries.coupling is None else boundaries.coupling.ties(position)
        b = b - space.gradient(laplacian(space, self._forms, held, ties).solve(b, Tolerance(1e-11)))
        try:
            return self._first.vector_potential(b[points])
        except ConvergenceError as error:
            raise InputError(
                "Flux passes through a conductor that ends on flux-parallel walls all round it. "
                "These short-circuit it, so that flux could never change. List one in insulated."
            ) from error
