"""Uniform refinement that depends on each cell alone, and so not on the number of ranks."""

from functools import cache
from itertools import combinations

import basix
import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_qn.mesh.building import with_edge_nodes
from dolfinx_qn.mesh.raw import SIMPLEX, entities
from dolfinx_qn.mesh.splitting import Simplices
from dolfinx_qn.mesh.topology import global_nodes


def quadratic_element(dim: int) -> basix.finite_element.FiniteElement:
    """The element of a curved simplex. Its nodes are the corners, then the edges' midpoints."""
    return basix.create_element(basix.ElementFamily.P, basix.CellType[SIMPLEX[dim]], 2)


@cache
def _patterns(dim: int) -> np.ndarray:
    """The parent's nodes at the corners of each child, for each choice of the inner diagonal."""
    vertices, edges = entities(SIMPLEX[dim])[:2]
    nodes = [set(entity) for entity in vertices + edges]

    def between(a: int, b: int) -> int:
        return nodes.index({a, b})

    outer = [[between(a, b) for b in range(dim + 1)] for a in range(dim + 1)]
    if dim == 2:
        return np.array([[*outer, [between(1, 2), between(0, 2), between(0, 1)]]])
    patterns = []
    for a, b, c, d in ((0, 1, 2, 3), (0, 2, 3, 1), (0, 3, 1, 2)):
        ring = [between(a, c), between(a, d), between(b, d), between(b, c)]
        inner = [[between(a, b), between(c, d), ring[k - 1], ring[k]] for k in range(4)]
        patterns.append(outer + inner)
    return np.array(patterns)


@cache
def _parent_facets(dim: int) -> np.ndarray:
    """The parent's facet on which each facet of each child lies, or −1 inside the parent."""
    topology = entities(SIMPLEX[dim])
    nodes = topology[0] + topology[1]  # the parent's vertices that each node lies between
    facets = topology[dim - 1]
    table = np.full(_patterns(dim).shape, -1)
    for choice, child, side in np.ndindex(table.shape):
        spanned = {v for node in _patterns(dim)[choice, child, facets[side]] for v in nodes[node]}
        if len(spanned) == dim:
            table[choice, child, side] = facets.index(sorted(spanned))
    return table


def _shortest_diagonal(x: np.ndarray) -> np.ndarray:
    """The pattern for each cell with nodes `x`. Ties, within round-off, go to the first."""
    if x.shape[2] == 2:
        return np.zeros(len(x), int)
    diagonals = _patterns(3)[:, -1, :2]
    lengths = ((x[:, diagonals[:, 0]] - x[:, diagonals[:, 1]]) ** 2).sum(axis=2)
    return (lengths <= (1 + 1e-8) * lengths.min(axis=1, keepdims=True)).argmax(axis=1)


def _curved_midpoints(x: np.ndarray, choice: np.ndarray) -> np.ndarray:
    """The midpoints of the children's edges, on the curved parents with nodes `x`."""
    dim, count = x.shape[2], x.shape[1]
    element = quadratic_element(dim)
    edges = np.array(entities(SIMPLEX[dim])[1])
    pairs = np.array(list(combinations(range(count), 2)))
    # The exact values are multiples of 1/8.
    weights = np.round(8 * element.tabulate(0, element.points[pairs].mean(axis=1))[0, ..., 0]) / 8
    column = np.zeros((count, count), int)
    column[pairs[:, 0], pairs[:, 1]] = column[pairs[:, 1], pairs[:, 0]] = np.arange(len(pairs))
    # Not a matrix product, whose round-off could depend on a cell's place in the array.
    middles = np.zeros((len(x), len(pairs), dim))
    for pair, node in zip(*np.nonzero(weights), strict=True):
        middles[:, pair] += weights[pair, node] * x[:, node]
    wanted = column[_patterns(dim)[..., edges[:, 0]], _patterns(dim)[..., edges[:, 1]]]
    return middles[np.arange(len(x))[:, None, None], wanted[choice]].reshape(-1, len(edges), dim)


def split_uniformly(mesh: Mesh) -> tuple[Simplices, np.ndarray]:
    """The children of the owned cells, those of one parent together. Collective.

    Returns:
        The children, and for each parent the pattern by which it was split.
    """
    dim, geometry = mesh.topology.dim, mesh.geometry
    local = geometry.dofmaps[0][: mesh.topology.index_map(dim).size_local]
    points = geometry.x[: geometry.index_map().size_local, :dim]
    nodes = global_nodes(mesh)[local]
    x = geometry.x[local, :dim]
    curved = geometry.cmaps[0].degree == 2
    if not curved:
        first, second = np.array(entities(SIMPLEX[dim])[1]).T
        midpoints = (x[:, first] + x[:, second]) / 2
        points, nodes = with_edge_nodes(mesh.comm, Simplices(points, nodes, midpoints))
        x = np.hstack([x, midpoints])
    choice = _shortest_diagonal(x)
    corners = nodes[np.arange(len(x))[:, None, None], _patterns(dim)[choice]].reshape(-1, dim + 1)
    return Simplices(points, corners, _curved_midpoints(x, choice) if curved else None), choice


def inherit_facet_labels(labels: np.ndarray, choice: np.ndarray) -> np.ndarray:
    """The label of each facet of each child, from the `labels` of the parents' facets."""
    sides = labels.shape[1]
    padded = np.pad(labels, ((0, 0), (0, 1)))  # column −1 has no group
    parents = np.arange(len(labels))[:, None, None]
    return padded[parents, _parent_facets(sides - 1)[choice]].reshape(-1, sides)
