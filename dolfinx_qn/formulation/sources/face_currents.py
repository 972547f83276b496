"""Currents in solid conductors that need a source field, given through the mesh's faces."""

from typing import NamedTuple

import numpy as np

from dolfinx_qn.fem.topology import OrientedTopology, sub_entities
from dolfinx_qn.mesh.topology import cell_entities

MOST_LOOPS = 300  # each holds a field on the whole mesh


class NetCurrents(NamedTuple):
    """Each is the current through every oriented face, conserved in each cell.

    Attributes:
        fed: That of one ampere in each solid conductor, by name.
        closed: Those that no circuit carries, as round a hole, each of about one ampere.
    """

    fed: dict[str, np.ndarray]
    closed: list[np.ndarray]


class Outflows(NamedTuple):
    """This rank's tetrahedra with a current.

    Attributes:
        cells: Their indices in the mesh.
        faces: The faces of each.
        centres: The centre of each.
        to_faces: The way from there to the centre of each face.
        currents: The current out through each face.
    """

    cells: np.ndarray
    faces: np.ndarray
    centres: np.ndarray
    to_faces: np.ndarray
    currents: np.ndarray

    @property
    def moments(self) -> np.ndarray:
        """The integral of the current density over each cell."""
        return np.einsum("cf,cfi->ci", self.currents, self.to_faces)


def cell_faces(topology: OrientedTopology, cells: np.ndarray) -> tuple[np.ndarray, ...]:
    """The `faces`, `centres` and `to_faces` of `Outflows`, and +1 where a face points outwards."""
    faces = sub_entities(topology.domain, 3, 2)[cells]
    corners = topology.x[topology.cell_vertices[cells]]
    centres = corners.mean(axis=1)
    to_faces = (centres[:, None] - corners) / 3  # face k lies opposite the vertex k
    return faces, centres, to_faces, np.sign((topology.face_normals(faces) * to_faces).sum(axis=2))


def outflows_of(topology: OrientedTopology, currents: np.ndarray) -> Outflows:
    """The currents through oriented faces, cell by cell."""
    cells = np.flatnonzero(currents[cell_entities(topology.domain.mesh, 2)].any(axis=1))
    faces, centres, to_faces, senses = cell_faces(topology, cells)
    return Outflows(cells, faces, centres, to_faces, senses * currents[faces])
