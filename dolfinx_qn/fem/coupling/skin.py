"""The degrees of freedom on the mesh's boundary and a rotor's interface, known to all ranks.

Facets that are tied to each other lie far apart, and for a rotor the pairs keep changing. So each
rank holds these surfaces whole. They grow more slowly than the mesh.
"""

from functools import cache
from typing import NamedTuple

import basix
import numpy as np

from dolfinx_qn.fem.cell_maps import barycentric
from dolfinx_qn.fem.space import Space
from dolfinx_qn.mesh.surfaces.facets import Facets, gather_facets
from dolfinx_qn.parallel.reductions import gathered


@cache
def facet_element(dim: int, degree: int) -> basix.finite_element.FiniteElement:
    """The element on a facet of a cell of this dimension."""
    cell = basix.CellType.interval if dim == 2 else basix.CellType.triangle
    return basix.create_element(basix.ElementFamily.P, cell, degree)


class Patch(NamedTuple):
    """Some facets of all ranks, each seen from one side.

    Attributes:
        facets: Their geometry.
        nodes: For each, its nodes in the skin: the corners, and then the middles of the edges.
        element: The element with these nodes.
        cells: For this rank's share of the facets, the cell as a position in the space's order.
        sides: Likewise, the facet's number within that cell.
    """

    facets: Facets
    nodes: np.ndarray
    element: basix.finite_element.FiniteElement
    cells: np.ndarray
    sides: np.ndarray

    @property
    def x(self) -> np.ndarray:
        """The place of each entry of `nodes`, on the straight facets."""
        return barycentric(self.element.points) @ self.facets.corners

    def basis(self, coordinates: np.ndarray) -> np.ndarray:
        """The nodes' basis functions at barycentric coordinates, which lie along the last axis."""
        flat = np.ascontiguousarray(coordinates[..., 1:]).reshape(-1, coordinates.shape[-1] - 1)
        values = self.element.tabulate(0, flat) if len(flat) else np.empty(0)
        return values.reshape(*coordinates.shape[:-1], self.element.dim)


class Skin:
    """Numbers the degrees of freedom on some facets from zero, as *nodes*. All is collective.

    Attributes:
        numbers: The global number of each node's degree of freedom.
        size: The number of nodes.
        local_dofs: The owned and ghost degrees of freedom that are nodes.
        local_nodes: The node of each.
    """

    def __init__(self, space: Space, facets: np.ndarray) -> None:
        self._space, dofs = space, space.dofs
        self.local_dofs = np.flatnonzero(space.facet_dofs(facets))
        self.numbers = np.unique(gathered(space.comm, dofs.global_index[self.local_dofs]))
        self.size = len(self.numbers)
        self.local_nodes = np.searchsorted(self.numbers, dofs.global_index[self.local_dofs])

    def patch(self, facets: np.ndarray, among: np.ndarray | None = None) -> Patch:
        """The sides of some facets, of all cells or those in a mask in the space's order."""
        space = self._space
        cells, sides = space.facet_sides(facets)
        kept = slice(None) if among is None else among[cells]
        numbers = space.dofs.global_index[space.dofs_of_facets(facets)[kept]]
        return Patch(
            gather_facets(space.domain.mesh, space.cells[cells[kept]], sides[kept]),
            np.searchsorted(self.numbers, gathered(space.comm, numbers)),
            facet_element(space.dim, space.degree),
            cells[kept],
            sides[kept],
        )

    def mask(self, *patches: Patch) -> np.ndarray:
        """A mask of the nodes on any of the patches. It does not communicate."""
        mask = np.zeros(self.size, bool)
        for patch in patches:
            mask[patch.nodes] = True
        return mask

    def at_nodes(self, dof_values: np.ndarray) -> np.ndarray:
        """The values at all nodes, from each rank's at its degrees of freedom."""
        owned = self.local_dofs[self.local_dofs < self._space.dofs.owned]
        return gathered(self._space.comm, dof_values[owned])

    def at_dofs(self, node_values: np.ndarray) -> np.ndarray:
        """The values at this rank's degrees of freedom, zero off the skin. Does not communicate."""
        values = np.zeros(self._space.dofs.size, node_values.dtype)
        values[self.local_dofs] = node_values[self.local_nodes]
        return values
