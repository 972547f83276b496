"""The vertices, edges and faces of a mesh, oriented alike on all ranks."""

import numpy as np

from dolfinx_qn.fem.cell_maps import CellMaps
from dolfinx_qn.mesh.surfaces.motions import in_space
from dolfinx_qn.mesh.topology import outer_facet_mask
from dolfinx_qn.model.domain import Domain
from dolfinx_qn.parallel.ghosts import GhostExchange


def incidence(domain: Domain, source: int, target: int) -> tuple[np.ndarray, np.ndarray]:
    """For each entity of dimension `source` those of dimension `target`: offsets and a list."""
    domain.mesh.topology.create_connectivity(source, target)
    links = domain.mesh.topology.connectivity(source, target)
    return links.offsets, links.array


def sub_entities(domain: Domain, source: int, target: int) -> np.ndarray:
    """The vertices, edges or faces of each entity of a higher dimension, one row each."""
    count = {(1, 0): 2, (2, 0): 3, (2, 1): 3, (3, 0): 4, (3, 1): 6, (3, 2): 4}[source, target]
    return incidence(domain, source, target)[1].reshape(-1, count)


def shared_entities(domain: Domain, dim: int) -> GhostExchange:
    """The entities of one dimension."""
    domain.mesh.topology.create_entities(dim)
    return GhostExchange(domain.mesh.topology.index_map(dim), domain.comm)


def outer_facets(domain: Domain) -> np.ndarray:
    """A mask of the facets on the outer boundary. Collective."""
    return outer_facet_mask(domain.mesh)


class OrientedTopology:
    """An edge runs to its higher global vertex, and a face through its vertices in rising order.

    In 2-D the faces are the cells.

    Attributes:
        x: The position of each vertex.
        edge_vertices: The start and the end of each edge.
        face_edges: The edges of each face.
        face_signs: +1 where such an edge runs with the face, else −1.
    """

    def __init__(self, domain: Domain) -> None:
        self.domain, self.comm, self.dim = domain, domain.comm, domain.dim
        self.vertices, self.edges, self.faces = (shared_entities(domain, dim) for dim in range(3))
        self.facets = self.edges if self.dim == 2 else self.faces
        self.cell_vertices = sub_entities(domain, self.dim, 0)
        self.x = np.zeros((self.vertices.size, self.dim))
        self.x[self.cell_vertices] = CellMaps(domain.mesh).corners(slice(None))
        self.edge_vertices = self._rising(sub_entities(domain, 1, 0))
        self.face_vertices = self._rising(sub_entities(domain, 2, 0))
        self.face_edges = sub_entities(domain, 2, 1)
        closes = self.edge_vertices[self.face_edges] == self.face_vertices[:, None, [0, 2]]
        self.face_signs = np.where(closes.all(axis=2), -1, 1).astype(np.int8)

    def _rising(self, vertices: np.ndarray) -> np.ndarray:
        order = self.vertices.global_index[vertices].argsort(axis=1)
        return np.take_along_axis(vertices, order, axis=1)

    def face_normals(self, faces: np.ndarray) -> np.ndarray:
        """The oriented areas of faces, as vectors in space."""
        corners = in_space(self.x[self.face_vertices[faces]])
        origin = corners[..., 0, :]
        return np.cross(corners[..., 1, :] - origin, corners[..., 2, :] - origin) / 2

    def facet_edges(self, facets: np.ndarray) -> np.ndarray:
        """A mask of the edges of the given facets. Collective."""
        return self.edges.mark(facets if self.dim == 2 else self.face_edges[facets])

    def curl(self, circulations: np.ndarray) -> np.ndarray:
        """The circulation round each face."""
        return (circulations[self.face_edges] * self.face_signs).sum(axis=1)

    def along_cell_edges(
        self, circulations: np.ndarray, cells: np.ndarray, local_edges: np.ndarray
    ) -> np.ndarray:
        """The circulations along the edges of each cell, in the cell's own directions."""
        edges = sub_entities(self.domain, self.dim, 1)[cells]
        forward = self.edge_vertices[edges, 0] == self.cell_vertices[cells][:, local_edges[:, 0]]
        return np.where(forward, circulations[edges], -circulations[edges])
