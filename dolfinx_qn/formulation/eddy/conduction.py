"""The conductors of a discrete problem: their points, their edge space and their sources."""

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.edges.space import ConductingCells, EdgeSpace
from dolfinx_qn.fem.space import Space
from dolfinx_qn.fem.topology import OrientedTopology
from dolfinx_qn.formulation.boundaries import Boundaries
from dolfinx_qn.formulation.eddy.contacts import Contacts
from dolfinx_qn.formulation.eddy.planar_loops import planar_net_currents
from dolfinx_qn.formulation.eddy.spatial_loops import spatial_net_currents
from dolfinx_qn.formulation.sources.face_currents import MOST_LOOPS
from dolfinx_qn.model.conductors.conductors import Conductors
from dolfinx_qn.model.problem import Problem, geometry_of


class Conduction:
    """Making it is collective.

    Attributes:
        cells: The conducting cells, as positions in the order of the space.
        points: Their points.
        weights: The volume that each stands for.
        contacts: The facets that current crosses.
        edges: The space of T.
        net_currents: The currents that need a source field.
        first_resistivity: That at each point, as the problem gives it.
    """

    def __init__(
        self, problem: Problem, conductors: Conductors, space: Space, boundaries: Boundaries
    ) -> None:
        self._space, topology = space, OrientedTopology(space.domain)
        is_conducting = conductors.conductivity[space.cells] > 0
        self.cells = np.flatnonzero(is_conducting)
        self.points = np.flatnonzero(space.at_points(is_conducting))
        self.weights = space.weights[self.points]
        conductivity = conductors.conductivity[space.cells[self.cells]]
        self.first_resistivity = space.at_points(1 / conductivity)

        self.contacts = contacts = Contacts(problem, conductors, boundaries, topology)
        repeats = geometry_of(problem).repeats
        cells = ConductingCells(topology, space.cells[self.cells], contacts.is_passable, repeats)
        self.edges = EdgeSpace(cells, space.degree)
        if space.dim == 2:
            self.net_currents = planar_net_currents(problem, self.edges, contacts, conductivity)
        else:
            lowest = self.edges if space.degree == 1 else EdgeSpace(cells, 1)
            self.net_currents = spatial_net_currents(lowest, contacts, conductivity)
        if len(self.net_currents.closed) > MOST_LOOPS:
            raise InputError(
                f"The conductors form more than {MOST_LOOPS} loops, which is the limit. Model a "
                "part of the device, or take many fine wires for a stranded coil."
            )

    def curl_of(self, circulations: np.ndarray) -> np.ndarray:
        """At the points, that of the source field with these circulations along the edges."""
        edges, conducting = self.edges, self.edges.conducting
        of_cells = edges.edges.of_cells
        starts = conducting.entities(0)[:, np.triu_indices(conducting.dim + 1, 1)[0]]
        forward = conducting.topology.edge_vertices[of_cells, 0] == starts
        coefficients = np.where(forward, 1, -1) * circulations[of_cells]
        return edges.field(edges.curls[:, : of_cells.shape[1]], coefficients)

    def in_space(self, j: np.ndarray) -> np.ndarray:
        """A current density with three components, at all points of the mesh."""
        density = np.zeros((len(self._space.x), 3), j.dtype)
        density[self.points] = j if self._space.dim == 3 else j[:, :1] * [0, 0, 1]
        return density
