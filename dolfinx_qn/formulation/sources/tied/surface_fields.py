"""The tangential part of an edge field on a patch, and its potential there."""

import basix
import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from dolfinx_qn.fem.coupling.skin import Patch
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.sources.wall_potentials import HalfCirculations, facet_edges
from dolfinx_qn.mesh.surfaces.facets import connected_pieces
from dolfinx_qn.parallel.reductions import gathered


def edge_ends(patch: Patch) -> np.ndarray:
    """The corners at the start and at the end of each edge of a facet, shape (2, edges)."""
    return np.array(basix.topology(patch.element.cell_type)[1]).T


def halves_on(space: Space, patch: Patch, circulations: HalfCirculations) -> np.ndarray:
    """The circulations along both halves of each edge, shape (facets, edges, 2). Collective."""
    of_cells, edges = circulations(space.cells[patch.cells]), facet_edges(space, patch.sides)
    return gathered(space.comm, np.take_along_axis(of_cells, edges[..., None], axis=1))


def outflows(patch: Patch, halves: np.ndarray) -> np.ndarray:
    """The current that leaves the mesh through each facet."""
    corners = patch.facets.corners
    if corners.shape[1] == 2:
        return np.zeros(len(corners))
    spanned = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return halves.sum(axis=2) @ [1, -1, 1] * np.sign((spanned * patch.facets.normals).sum(axis=1))


class SurfaceFit:
    """Fits gradients to tangential fields on a patch, by weighted least squares.

    Args:
        patch: The patch.
        count: The number of nodes in the skin.
        weights: How much each facet counts.

    Attributes:
        piece: The connected piece of the patch that each node is on, or −1.
    """

    def __init__(self, patch: Patch, count: int, weights: np.ndarray | float = 1.0) -> None:
        self._patch, self._slopes = patch, patch.facets.slopes
        facets, dim, _ = self._slopes.shape
        self.piece = connected_pieces(patch.nodes, count)
        rows, columns = np.broadcast_arrays(
            np.arange(facets * dim).reshape(facets, 1, dim), patch.nodes[:, :dim, None]
        )
        entries = self._slopes.ravel(), (rows.ravel(), columns.ravel())
        # The potential is zero at one corner of each piece.
        corners = np.unique(patch.nodes[:, :dim])
        self._unknown = np.delete(corners, np.unique(self.piece[corners], return_index=True)[1])
        self._gradient = csr_array(entries, (facets * dim, count))[:, self._unknown]
        self._weighted = self._gradient.T @ diags_array(
            np.repeat(weights * patch.facets.sizes, dim)
        )
        self._factors = splu((self._weighted @ self._gradient).tocsc())

    def fit(
        self, halves: np.ndarray, less: np.ndarray | float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The potential at all nodes, and on each facet the mean of what its gradient leaves.

        Args:
            halves: The field, as from `halves_on`.
            less: A vector on each facet that is first taken from it.
        """
        nodes, dim = self._patch.nodes, self._slopes.shape[1]
        start, end = edge_ends(self._patch)
        edge_means = (self._slopes[:, end] - self._slopes[:, start]) / dim
        field = np.einsum("fe,fei->fi", halves.sum(axis=2), edge_means) - less
        values = self._factors.solve(self._weighted @ field.ravel())
        potential = np.zeros(len(self.piece))
        potential[self._unknown] = values
        if nodes.shape[1] > dim:  # the middle of an edge makes its two halves alike
            ends = potential[nodes[:, start]] + potential[nodes[:, end]]
            potential[nodes[:, dim:]] = (ends + halves[..., 0] - halves[..., 1]) / 2
        return potential, field - (self._gradient @ values).reshape(field.shape)
