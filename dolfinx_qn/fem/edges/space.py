"""The edge field T in the conductors, whose curl is the eddy current.

At degree 1 it has Whitney's function w_ab = λ_a ∇λ_b − λ_b ∇λ_a on each edge. Degree 2 adds two
functions on each triangle. With the gradients that ψ brings, these make up Nédélec's second space.
"""

from collections.abc import Sequence
from itertools import combinations

import basix
import numpy as np

from dolfinx_qn.fem.cell_maps import CellMaps, barycentric, hat_slopes, inverse
from dolfinx_qn.fem.edges.copies import Copies, entities_of, find_copies
from dolfinx_qn.fem.edges.numbering import Carriers, Numbering
from dolfinx_qn.fem.space import heights
from dolfinx_qn.fem.topology import OrientedTopology, sub_entities
from dolfinx_qn.model.motion.periodic import Repeat


class ConductingCells:
    """Some cells, and the facets through which current passes. Making it is collective.

    Args:
        topology: That of the whole mesh.
        cells: Owned cells, by their index in the mesh.
        is_passable: A mask of the facets.
        repeats: In 3-D, the passable facets on their boundaries must match.

    Attributes:
        copies: Those of the vertices, the edges and the triangles.
        order: The local vertices of each cell, in an order that its neighbours and copies share.
    """

    def __init__(
        self,
        topology: OrientedTopology,
        cells: np.ndarray,
        is_passable: np.ndarray,
        repeats: Sequence[Repeat],
    ) -> None:
        self.topology, self.cells, self.is_passable = topology, cells, is_passable
        self.dim, self.maps = topology.dim, CellMaps(topology.domain.mesh)
        self.copies: list[Copies] = [
            find_copies(topology, dim, repeats, is_passable) for dim in range(3)
        ]
        vertices = topology.cell_vertices[cells]
        self.order = np.lexsort((heights(topology.x)[vertices], self.copies[0].height[vertices]))

    def entities(self, dim: int) -> np.ndarray:
        """The vertices, edges or triangles of each cell, as combinations of its `order`."""
        if dim == self.dim:
            return self.cells[:, None]
        by_corners = np.zeros(2 ** (self.dim + 1), int)
        local = self.maps.local_entities(dim)
        by_corners[(2**local).sum(axis=1)] = np.arange(len(local))
        corners = self.order[:, list(combinations(range(self.dim + 1), dim + 1))]
        of_cells = sub_entities(self.topology.domain, self.dim, dim)[self.cells]
        return np.take_along_axis(of_cells, by_corners[(2**corners).sum(axis=2)], axis=1)

    def carriers(self, dim: int, per_entity: int = 1) -> Carriers:
        """The edges or triangles that lie on no insulated facet. Collective."""
        topology, of_cells = self.topology, self.entities(dim)
        entities, _ = entities_of(topology, dim)
        is_free, facets = entities.mark(of_cells), self.entities(self.dim - 1)
        if dim == 1:
            is_free &= ~topology.facet_edges(facets[~self.is_passable[facets]])
        elif dim < self.dim:
            is_free &= self.is_passable
        return Carriers(entities, self.copies[dim], is_free, of_cells, per_entity)


class EdgeSpace:
    """T on some cells, at the points of the potential's space. Making it is collective.

    A curl has as many components as a vector. In 2-D the first is that along z, and the second
    is zero.

    Attributes:
        numbering: That of the unknowns, with each rank's Whitney functions first.
        edges: The edges that carry these.
        sizes: At each point of each cell, the size of a straight cell with the Jacobian there.
        slopes: ∇λ of the vertices in their order, shape (cells, points, vertices, dim).
        values: The functions, shape (cells, functions, points · dim).
        curls: Their curls, likewise.
    """

    def __init__(self, conducting: ConductingCells, degree: int) -> None:
        self.conducting, self.degree, dim = conducting, degree, conducting.dim
        self.edges = conducting.carriers(1)
        on_triangles = [conducting.carriers(2, per_entity=2)] if degree == 2 else []
        self.numbering = Numbering([self.edges, *on_triangles])

        points, _ = basix.make_quadrature(conducting.maps.cell_type, degree)
        inverses, determinants = inverse(conducting.maps.at(conducting.cells, points)[1])
        self.sizes = np.abs(determinants) / (2 if dim == 2 else 6)
        self.slopes = hat_slopes(dim)[conducting.order][:, None] @ inverses
        hats = barycentric(points).T[conducting.order].swapaxes(1, 2)
        self.values, self.curls = _functions(hats, self.slopes, degree)

    def field(self, functions: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """The `values` or the `curls` times coefficients per cell, with the shape (points, dim)."""
        return (coefficients[:, None] @ functions).reshape(-1, self.conducting.dim)

    def curl(self, unknowns: np.ndarray) -> np.ndarray:
        """curl T at the points. Collective."""
        return self.field(self.curls, self.numbering.to_cells(unknowns))

    def products(self, functions: np.ndarray, weighted: np.ndarray) -> np.ndarray:
        """The sums over the points of a field times the `values` or the `curls`. Collective."""
        by_cell = weighted.reshape(len(functions), functions.shape[2], 1)
        return self.numbering.from_cells(functions @ by_cell)


def cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The cross product, laid out as a curl is."""
    if first.shape[-1] == 3:
        return np.cross(first, second)
    along_z = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    return along_z[..., None] * np.array([1.0, 0.0])


def _functions(hats: np.ndarray, slopes: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The values and the curls of the basis."""
    cells, points, corners, dim = slopes.shape
    hat, slope = np.moveaxis(hats, 2, 0)[..., None], np.moveaxis(slopes, 2, 0)
    whitney = {
        (a, b): np.array([hat[a] * slope[b] - hat[b] * slope[a], 2 * cross(slope[a], slope[b])])
        for a, b in combinations(range(corners), 2)
    }

    def times_hat(vertex: int, edge: tuple[int, int]) -> np.ndarray:
        product = hat[vertex] * whitney[edge]
        product[1] += cross(slope[vertex], whitney[edge][0])
        return product

    functions = list(whitney.values())
    for a, b, c in combinations(range(corners), 3) if degree == 2 else []:
        # On an equilateral triangle these two are orthogonal, which helps the smoother.
        functions += [times_hat(c, (a, b)), times_hat(a, (b, c)) + times_hat(b, (a, c))]
    values, curls = np.stack(functions, axis=2).reshape(2, cells, len(functions), points * dim)
    return values, curls
