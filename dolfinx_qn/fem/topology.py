"""The vertices, edges and faces of a mesh, oriented alike on all ranks."""

import numpy as np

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
        nodes = np.zeros(self.vertices.size, np.int32)
        nodes[self.cell_vertices] = domain.mesh.geometry.dofmaps[0][:, : self.dim + 1]
        self.x = domain.mesh.geometry.x.take(nodes, axis=0)[:, : self.dim].copy()
        self.edge_vertices = self._rising(sub_entities(domain, 1, 0))
        self.face_vertices = self._rising(sub_entities(domain, 2, 0))
        self.face_edges = sub_entities(domain, 2, 1)
        # The sum of its ends tells an edge from the other two of a face.
        sums = self.edge_vertices[:, 0] + self.edge_vertices[:, 1]
        first_and_last = self.face_vertices[:, :1] + self.face_vertices[:, 2:]
        self.face_signs = 1 - 2 * (sums.take(self.face_edges) == first_and_last).astype(np.int8)

    def _rising(self, vertices: np.ndarray) -> np.ndarray:
        """Rows of two or three vertices, each sorted by their global numbers."""
        numbers, columns = self.vertices.global_index, list(vertices.T)
        for k in [0] if len(columns) == 2 else [0, 1, 0]:
            first, second = columns[k : k + 2]
            rises = numbers.take(first) < numbers.take(second)
            columns[k : k + 2] = np.where(rises, first, second), np.where(rises, second, first)
        return np.column_stack(columns)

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
        first, second, third = (
            circulations.take(self.face_edges[:, k]) * self.face_signs[:, k] for k in range(3)
        )
        return first + second + third

    def along_cell_edges(
        self, circulations: np.ndarray, cells: np.ndarray, local_edges: np.ndarray
    ) -> np.ndarray:
        """The circulations along the edges of each cell, in the cell's own directions."""
        along = circulations.take(sub_entities(self.domain, self.dim, 1).take(cells, axis=0))
        numbers = self.vertices.global_index.take(self.cell_vertices.take(cells, axis=0))
        start, end = (numbers.take(ends, axis=1) for ends in local_edges.T)
        return along * np.sign(end - start)
