"""Splits cells at the middles of their edges, alike on any number of ranks.

A parent's *nodes* are its corners and then these middles, in the order of Basix.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import basix
import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_qn.mesh.building import with_edge_nodes
from dolfinx_qn.mesh.raw import SIMPLEX, entities
from dolfinx_qn.mesh.splitting import Simplices
from dolfinx_qn.mesh.topology import global_nodes

type Bend = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Gives the new nodes, from both ends of each edge of each owned cell: (cells, edges, dim)."""


class Children(NamedTuple):
    """The cells into which this rank's cells are split.

    Attributes:
        parents: The cell that each comes from.
        nodes: The parent's nodes at its corners.
    """

    parents: np.ndarray
    nodes: np.ndarray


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
        return np.array([[*outer, [between(1, 2), between(0, 2), between(0, 1)]]], np.int8)
    patterns = []
    for a, b, c, d in ((0, 1, 2, 3), (0, 2, 3, 1), (0, 3, 1, 2)):
        ring = [between(a, c), between(a, d), between(b, d), between(b, c)]
        inner = [[between(a, b), between(c, d), ring[k - 1], ring[k]] for k in range(4)]
        patterns.append(outer + inner)
    return np.array(patterns, np.int8)


def _shortest_diagonal(x: np.ndarray) -> np.ndarray:
    """The pattern for each cell with nodes `x`. Ties, within round-off, go to the first."""
    if x.shape[2] == 2:
        return np.zeros(len(x), int)
    diagonals = _patterns(3)[:, -1, :2]
    lengths = ((x[:, diagonals[:, 0]] - x[:, diagonals[:, 1]]) ** 2).sum(axis=2)
    return (lengths <= (1 + 1e-8) * lengths.min(axis=1, keepdims=True)).argmax(axis=1)


def node_places(mesh: Mesh, bend: Bend | None = None) -> np.ndarray:
    """The coordinates of the owned cells' nodes. `bend` may place those of straight cells."""
    dim, geometry = mesh.topology.dim, mesh.geometry
    x = geometry.x[geometry.dofmaps[0][: mesh.topology.index_map(dim).size_local], :dim]
    if geometry.cmaps[0].degree == 2:
        return x
    first, second = (x[:, end] for end in np.array(entities(SIMPLEX[dim])[1]).T)
    return np.hstack([x, (first + second) / 2 if bend is None else bend(first, second)])


def uniform_children(x: np.ndarray) -> Children:
    """Four of each triangle, or eight of each tetrahedron, whose nodes lie at `x`."""
    dim = x.shape[2]
    nodes = _patterns(dim)[_shortest_diagonal(x)].reshape(-1, dim + 1)
    return Children(np.repeat(np.arange(len(x), dtype=np.int32), 2**dim), nodes)


def has_inverted_child(x: np.ndarray, children: Children) -> bool:
    """Whether nodes that were bent have turned a child from bisection against its parent."""
    parents = x[children.parents, : x.shape[2] + 1]
    pieces = x[children.parents[:, None], children.nodes]
    before, after = (np.linalg.det(cells[:, 1:] - cells[:, :1]) for cells in (parents, pieces))
    return bool((before * after <= 0).any())


def _curved_midpoints(x: np.ndarray, children: Children) -> np.ndarray:
    """The midpoints of the children's edges, on the curved parents with nodes `x`."""
    dim, count = x.shape[2], x.shape[1]
    element = quadratic_element(dim)
    pairs = np.array(list(combinations(range(count), 2)))
    # The exact values are multiples of 1/8.
    weights = np.round(8 * element.tabulate(0, element.points[pairs].mean(axis=1))[0, ..., 0]) / 8
    column = np.zeros((count, count), np.int8)
    column[pairs[:, 0], pairs[:, 1]] = column[pairs[:, 1], pairs[:, 0]] = np.arange(len(pairs))
    # Not a matrix product, whose round-off could depend on a cell's place in the array.
    middles = np.zeros((len(x), len(pairs), dim))
    for pair, node in zip(*np.nonzero(weights), strict=True):
        middles[:, pair] += weights[pair, node] * x[:, node]
    first, second = (children.nodes[:, end] for end in np.array(entities(SIMPLEX[dim])[1]).T)
    return middles[children.parents[:, None], column[first, second]]


def as_simplices(mesh: Mesh, x: np.ndarray, children: Children) -> Simplices:
    """The children of the owned cells, whose nodes lie at `x`. Collective."""
    dim, geometry = mesh.topology.dim, mesh.geometry
    points = geometry.x[: geometry.index_map().size_local, :dim]
    nodes = global_nodes(mesh)[geometry.dofmaps[0][: len(x)]]
    curved = geometry.cmaps[0].degree == 2
    if not curved:
        points, nodes = with_edge_nodes(mesh.comm, Simplices(points, nodes, x[:, dim + 1 :]))
    corners = nodes[children.parents[:, None], children.nodes]
    return Simplices(points, corners, _curved_midpoints(x, children) if curved else None)


def inherit_facet_labels(labels: np.ndarray, children: Children) -> np.ndarray:
    """The label of each facet of each child, from the `labels` of the parents' facets."""
    vertices, edges, *_ = topology = entities(SIMPLEX[labels.shape[1] - 1])
    facets = topology[-2]

    def as_bits(entities: list[list[int]]) -> np.ndarray:
        return np.array([sum(1 << vertex for vertex in entity) for entity in entities], np.int8)

    # A child's facet lies on that of the parent whose vertices it spans, or else inside.
    spanned = np.bitwise_or.reduce(as_bits(vertices + edges)[children.nodes[:, facets]], axis=2)
    side = np.full(2 ** len(vertices), -1, np.int8)
    side[as_bits(facets)] = np.arange(len(facets))
    padded = np.pad(labels, ((0, 0), (0, 1)))  # column −1 has no group
    return padded[children.parents[:, None], side[spanned]]
