"""The torque on a rotor by Arkkio's method: Maxwell's stress, averaged over the whole air gap."""

from mpi4py import MPI

import numpy as np
import scipy

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.facets import facet_rule
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.sources.given_fields import given_currents
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.model.coils import SourceField
from dolfinx_qn.model.problem import regions_unlike_air

_ALONG_THE_MOTION = 0.3  # the slope of a wall's facet against the motion, as on a coarse cylinder


class AirGap:
    """The air on both sides of the interface, up to the nearest part of each side. Collective.

    A virtual motion falls from one at the rotor's parts to zero at the stator's. It is
    constant on the interface, so each side is summed in its own frame, alike at every angle.
    """

    def __init__(self, formulation: Formulation) -> None:
        assert formulation.interface is not None
        self._space = space = formulation.space
        distances = _distances(formulation)
        is_solid = formulation.cells_of(regions_unlike_air(formulation.problem))
        for name, coil in formulation.problem.coils.items():
            if isinstance(coil, SourceField) and callable(coil.field):
                is_solid |= np.isin(space.cells, given_currents(space, name, coil).cells)
        is_obstacle = space.dofs.mark(space.cell_dofs[is_solid])
        is_obstacle |= space.facet_dofs(_walls_in_the_way(formulation))
        moves = space.dofs.mark(space.cell_dofs[space.moves])
        widest = np.ptp(space.domain.bounds, axis=0).max() / 10
        on_rotor, on_stator = (
            space.comm.allreduce(distances[is_obstacle & side].min(initial=widest), op=MPI.MIN)
            for side in (moves, ~moves)
        )
        if on_rotor + on_stator == 0:
            raise InputError("The rotor's interface has air on neither side. Draw it in the gap.")
        height = np.clip(np.where(moves, distances, -distances), -on_stator, on_rotor)
        # The ends of the gap count least: the field is singular at the corners of teeth.
        motion = -np.cos(np.pi * (height + on_stator) / (on_rotor + on_stator)) / 2
        # It is linear in each cell, so that the points integrate the stress exactly.
        ends = space.cell_dofs[:, space.maps.node_ends(space.degree)]
        motion[space.cell_dofs] = motion[ends].mean(axis=2)

        self._points = np.flatnonzero(space.at_points(np.ptp(motion[space.cell_dofs], axis=1) > 0))
        self._slopes = (space.gradient(motion) * space.weights[:, None])[self._points]
        self._velocities = formulation.interface.motion.velocity(space.x[self._points])

    def torque(self, h: np.ndarray) -> float:
        """The torque of the whole device, or its force along a straight motion."""
        h = h[self._points]
        pressure = (h * h).sum(axis=1, keepdims=True) / 2
        stress = pressure * self._slopes - (h * self._slopes).sum(axis=1, keepdims=True) * h
        return float(self._space.total(MU0 * (stress * self._velocities).sum())[0])


def _distances(formulation: Formulation) -> np.ndarray:
    """The distance of each degree of freedom from the interface."""
    space, coupling = formulation.space, formulation.boundaries.coupling
    assert coupling is not None and coupling.interface is not None
    x, _ = space.maps.at(space.cells, space.functions.element.basix_element.points)
    coordinates = np.full((2, space.dofs.size), -np.inf)
    coordinates[:, space.cell_dofs] = np.moveaxis(coupling.interface.motion.profile(x), 2, 0)
    profile = np.column_stack([space.with_tails(space.dofs.max(part)) for part in coordinates])
    on_interface = coupling.skin.at_nodes(profile)[np.unique(coupling.stator_side.nodes)]
    distances, _ = scipy.spatial.KDTree(np.unique(on_interface.round(12), axis=0)).query(profile)
    return np.where(coupling.interface_dofs, 0, distances)


def _walls_in_the_way(formulation: Formulation) -> np.ndarray:
    """The walls that the virtual motion must not reach. It may slide along a machine's ends."""
    space, walls = formulation.space, formulation.boundaries.walls
    assert formulation.interface is not None
    if space.dim == 2:
        return walls
    rule = facet_rule(space, walls)
    return rule.facets[rule.is_across(formulation.interface.motion, _ALONG_THE_MOTION)]
