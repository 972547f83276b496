"""Straight facets as plain arrays, and searches among them."""

from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy
from dolfinx.mesh import Mesh
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from dolfinx_qn.mesh.raw import SIMPLEX, entities
from dolfinx_qn.mesh.surfaces.motions import Motion
from dolfinx_qn.parallel.reductions import gathered


class Facets(NamedTuple):
    """Lines in 2-D or triangles in 3-D, each seen from one of its cells.

    Attributes:
        corners: Shape (facets, dim, dim).
        normals: The unit vectors out of the cells.
        sizes: The lengths or areas.
    """

    corners: np.ndarray
    normals: np.ndarray
    sizes: np.ndarray

    @property
    def points(self) -> np.ndarray:
        """The corners of all, in one list."""
        return self.corners.reshape(-1, self.corners.shape[2])

    @property
    def centres(self) -> np.ndarray:
        return self.corners.mean(axis=1)

    @property
    def widths(self) -> np.ndarray:
        """The longest edge of each."""
        return np.linalg.norm(self.corners - np.roll(self.corners, 1, axis=1), axis=2).max(axis=1)

    @property
    def slopes(self) -> np.ndarray:
        """The gradient, along the facet, of each corner's hat function: (facets, corners, dim)."""
        edges = self.corners[:, 1:] - self.corners[:, :1]
        dual = np.linalg.solve(edges @ edges.swapaxes(1, 2), edges)
        return np.concatenate([-dual.sum(axis=1, keepdims=True), dual], axis=1)

    def share_of_the_view(self, centre: np.ndarray) -> float:
        """The part of all directions from a point that they fill, if none hides another."""
        rays = self.corners - centre
        rays /= np.linalg.norm(rays, axis=2, keepdims=True)
        cosines = (rays * np.roll(rays, 1, axis=1)).sum(axis=2)
        spans = np.abs(np.linalg.det(rays))
        if rays.shape[1] == 2:
            return float(np.arctan2(spans, cosines[:, 0]).sum() / (2 * np.pi))
        # Half the solid angle of each, by Van Oosterom and Strackee.
        return float(np.arctan2(spans, 1 + cosines.sum(axis=1)).sum() / (2 * np.pi))

    def select(self, which: np.ndarray | slice) -> "Facets":
        return Facets(*(values[which] for values in self))

    def copies(self, motion: Motion, amounts: np.ndarray | list[float]) -> "Facets":
        """These facets moved by each amount, one copy after the other."""
        return Facets(
            np.concatenate([motion.moved(self.corners, amount) for amount in amounts]),
            np.concatenate([motion.turned(self.normals, amount) for amount in amounts]),
            np.tile(self.sizes, len(amounts)),
        )

    def barycentric(self, which: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The coordinates of points (n, points, dim), projected along the normal of one facet."""
        coordinates = (x - self.corners[which, :1]) @ self.slopes[which].swapaxes(1, 2)
        coordinates[..., 0] += 1
        return coordinates


def gather_facets(mesh: Mesh, cells: np.ndarray, sides: np.ndarray) -> Facets:
    """The facets of all ranks, given by owned cells and their local facets. Collective."""
    dim = mesh.topology.dim
    vertices = mesh.geometry.x[mesh.geometry.dofmaps[0][cells, : dim + 1], :dim]
    local = np.array(entities(SIMPLEX[dim])[dim - 1])[sides]
    corners = np.take_along_axis(vertices, local[..., None], axis=1)
    edges = corners[:, 1:] - corners[:, :1]
    areas = edges[:, 0, ::-1] * [1, -1] if dim == 2 else np.cross(edges[:, 0], edges[:, 1]) / 2
    outward = corners.mean(axis=1) - vertices.mean(axis=1)
    areas *= np.sign((areas * outward).sum(axis=1, keepdims=True))
    sizes = np.linalg.norm(areas, axis=1)
    return Facets(*(gathered(mesh.comm, rows) for rows in (corners, areas / sizes[:, None], sizes)))


def connected_pieces(nodes: np.ndarray, count: int) -> np.ndarray:
    """The piece of each of `count` nodes, from 0, where each row joins its nodes; else −1."""
    first = np.repeat(nodes[:, 0], nodes.shape[1])
    graph = coo_array((np.ones(nodes.size, bool), (first, nodes.ravel())), shape=(count, count))
    used, piece = np.unique(nodes), np.full(count, -1)
    piece[used] = np.unique(connected_components(graph, False)[1][used], return_inverse=True)[1]
    return piece


def signed_pieces(
    links: np.ndarray, signs: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The pieces of `count` values, where each link makes its second ± its first.

    Returns:
        The piece of each value, from 0, and its sign against the piece's own value. That is zero
        where a piece is its own negative.
    """
    # In this graph the node 2k is the value k, and 2k + 1 is its negative.
    pairs = np.column_stack([2 * links[:, 0], 2 * links[:, 1] + (signs < 0)])
    every = np.repeat(np.arange(2 * count)[:, None], 2, axis=1)
    plus, minus = connected_pieces(np.vstack([pairs, pairs ^ 1, every]), 2 * count).reshape(-1, 2).T
    return np.unique(np.minimum(plus, minus), return_inverse=True)[1], np.sign(minus - plus)


def indicators(piece: np.ndarray) -> csr_array:
    """A column for each piece, which is one on its nodes."""
    nodes = np.flatnonzero(piece >= 0)
    shape = len(piece), piece.max(initial=-1) + 1
    return csr_array((np.ones(len(nodes)), (nodes, piece[nodes])), shape)


def _within(centres: np.ndarray, radii: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, ...]:
    found = scipy.spatial.KDTree(others).query_ball_point(centres, radii, return_sorted=False)
    counts = np.fromiter(map(len, found), int, len(found))
    return np.repeat(np.arange(len(found)), counts), np.fromiter(chain.from_iterable(found), int)


def near_pairs(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the pairs that may overlap, for two arrays of the corners of simplices."""
    centres = [corners.mean(axis=1) for corners in (first, second)]
    radii = [
        1.05 * np.linalg.norm(corners - centre[:, None], axis=2).max(axis=1)
        for corners, centre in zip((first, second), centres, strict=True)
    ]
    # Each looks for the smaller ones, so that one large facet does not widen every search.
    larger_first, smaller_second = _within(centres[0], 2 * radii[0], centres[1])
    larger_second, smaller_first = _within(centres[1], 2 * radii[1], centres[0])
    pairs = np.concatenate([larger_first, smaller_first]) * len(second)
    i, j = np.divmod(np.unique(pairs + np.r_[smaller_second, larger_second]), len(second))
    is_near = np.linalg.norm(centres[0][i] - centres[1][j], axis=1) <= radii[0][i] + radii[1][j]
    return i[is_near], j[is_near]


class Closest(NamedTuple):
    """For each of some points, the closest place on some facets.

    Attributes:
        facet: The facet.
        barycentric: The place on it.
        distance: How far that is; infinite if no facet is near.
    """

    facet: np.ndarray
    barycentric: np.ndarray
    distance: np.ndarray


def closest(facets: Facets, x: np.ndarray) -> Closest:
    """The places closest to points on or near the facets."""
    facet, point = _within(facets.centres, facets.widths, x)
    coordinates = np.maximum(facets.barycentric(facet, x[point, None])[:, 0], 0)
    coordinates /= coordinates.sum(axis=1, keepdims=True)
    places = np.einsum("pc,pci->pi", coordinates, facets.corners[facet])
    distances = np.linalg.norm(places - x[point], axis=1)
    order = np.argsort(distances)
    found, first = np.unique(point[order], return_index=True)
    best = order[first]
    result = Closest(np.zeros(len(x), int), np.zeros(x.shape), np.full(len(x), np.inf))
    for field, values in zip(result, (facet, coordinates, distances), strict=True):
        field[found] = values[best]
    return result
