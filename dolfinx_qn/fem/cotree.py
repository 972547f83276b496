"""Circulations along edges with a given curl, in linear time and without a linear solver.

The circulation is zero on a spanning tree. Any face with two known edges then gives its third.
"""

from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_qn.compiled import inlined, kernel
from dolfinx_qn.fem.topology import OrientedTopology, incidence
from dolfinx_qn.parallel.reductions import anywhere

Array = np.ndarray


@kernel
def _spread(
    starts: Array, edges: Array, ends: Array, active: Array, distance: Array, seeds: Array
) -> None:
    """Lower the distances, in edges, from those of the `seeds`, as far as this rank can see."""
    count = len(distance)
    queue, queued = np.empty(count, np.int32), np.zeros(count, np.int8)
    head, waiting = 0, len(seeds)
    for k in range(waiting):
        queue[k], queued[seeds[k]] = seeds[k], True
    while waiting:
        vertex = queue[head]
        head, waiting, queued[vertex] = (head + 1) % count, waiting - 1, False
        for edge in edges[starts[vertex] : starts[vertex + 1]]:
            other = ends[edge, 0] + ends[edge, 1] - vertex
            if active[edge] and distance[vertex] + 1 < distance[other]:
                distance[other] = distance[vertex] + 1
                if not queued[other]:
                    queue[(head + waiting) % count], queued[other] = other, True
                    waiting += 1


@kernel
def _peel(
    starts: Array,
    faces: Array,
    edges: Array,
    signs: Array,
    curl: Array,
    values: Array,
    missing: Array,
    news: Array,
) -> int:
    """Fill in the NaN values that follow from this rank's faces, and count them.

    `missing` counts each face's unknown edges, and does not yet allow for the edges in `news`.
    Faces whose curl is NaN are passed over.
    """
    queue, tail = np.empty(len(edges), np.int32), 0
    for edge in news:
        tail = _note_as_known(starts, faces, edge, missing, queue, tail)
    head = found = 0
    while head < tail:
        face = queue[head]
        head += 1
        if missing[face] != 1 or np.isnan(curl[face]):
            continue
        rest, last = curl[face], 0
        for k in range(3):
            if np.isnan(values[edges[face, k]]):
                last = k
            else:
                rest -= signs[face, k] * values[edges[face, k]]
        edge = np.int64(edges[face, last])
        values[edge] = signs[face, last] * rest
        found += 1
        tail = _note_as_known(starts, faces, edge, missing, queue, tail)
    return found


@inlined
def _note_as_known(
    starts: Array, faces: Array, edge: int, missing: Array, queue: Array, tail: int
) -> int:
    """Queue the faces of an edge that now lack just one other, and return the queue's new end."""
    for k in range(starts[edge], starts[edge + 1]):
        missing[faces[k]] -= 1
        if missing[faces[k]] == 1:
            queue[tail] = faces[k]
            tail += 1
    return tail


class Tree(NamedTuple):
    """A breadth-first spanning tree.

    Attributes:
        edges: A mask of its edges.
        depth: The number of edges from each vertex to the root.
    """

    edges: Array
    depth: Array


def spanning_tree(topology: OrientedTopology, active: Array) -> Tree:
    """A tree of the active edges, which must be connected. Collective."""
    comm, vertices, ends = topology.comm, topology.vertices, topology.edge_vertices
    numbers = vertices.global_index[ends[active, 0]]
    root = comm.allreduce(int(numbers.min(initial=2**62)), op=MPI.MIN)
    depth = np.where(vertices.global_index == root, 0, np.inf)
    neighbours = incidence(topology.domain, 0, 1)
    seeds, shared = np.flatnonzero(depth == 0), vertices.shared
    while anywhere(comm, len(seeds)):
        _spread(*neighbours, ends, active, depth, seeds[np.argsort(depth[seeds])])
        lowest = vertices.shared_min(depth[shared])
        seeds = shared[lowest < depth[shared]]
        depth[shared] = lowest

    start, end = depth.take(ends).T
    rising = active & (start != end)
    child, number = np.where(start < end, ends[:, 1], ends[:, 0]), topology.edges.global_index
    parent = np.full(vertices.size, np.inf)
    np.minimum.at(parent, child[rising], number[rising].astype(float))
    return Tree(rising & (vertices.min(parent)[child] == number), depth)


def peel(topology: OrientedTopology, curl: Array, values: Array) -> Array:
    """Fill in every NaN circulation that follows from the faces with a given curl. Collective."""
    links = *incidence(topology.domain, 1, 2), topology.face_edges, topology.face_signs
    values, missing = values.copy(), np.full(len(curl), 3, np.int8)
    news, shared = np.flatnonzero(~np.isnan(values)), topology.edges.shared
    while anywhere(topology.comm, _peel(*links, curl, values, missing, news)):
        agreed = _from_lowest_rank(topology, values[shared])
        news = shared[np.isnan(values[shared]) & ~np.isnan(agreed)]
        values[shared] = agreed
    return values


def _from_lowest_rank(topology: OrientedTopology, values: Array) -> Array:
    """Give each shared edge the circulation of the lowest rank that knows it. Collective.

    Ranks disagree where the faces contradict each other. A choice by rank, unlike one by value,
    keeps `peel` linear, so that its results can be combined.
    """
    edges, rank = topology.edges, topology.comm.rank
    lowest = edges.shared_min(np.where(np.isnan(values), np.inf, rank))
    chosen = edges.shared_sum(np.where(lowest == rank, values, 0.0))
    return np.where(np.isinf(lowest), np.nan, chosen)


def open_edge(topology: OrientedTopology, values: Array) -> int | None:
    """The global number of one edge whose circulation is NaN, if there is any. Collective."""
    numbers = topology.edges.global_index[np.isnan(values)]
    number = topology.comm.allreduce(int(numbers.max(initial=-1)), op=MPI.MAX)
    return None if number < 0 else number


def closing_edges(topology: OrientedTopology, no_curl: Array, values: Array) -> list[int]:
    """The global numbers of edges with which `peel` finds all NaN circulations. Collective.

    There is one for each independent loop, and sometimes more, where peeling gets stuck.
    """
    edges: list[int] = []
    values = peel(topology, no_curl, values)
    while (edge := open_edge(topology, values)) is not None:
        edges.append(edge)
        values = peel(topology, no_curl, np.where(topology.edges.global_index == edge, 0.0, values))
    return edges


def complete(topology: OrientedTopology, curl: Array, values: Array) -> Array:
    """Find by least squares the circulations that are still NaN, as a knot can leave some."""
    edges, owned, comm = topology.edges, topology.faces.owned, topology.comm
    unknown, values = np.isnan(values), np.nan_to_num(values)
    if not anywhere(comm, unknown):
        return values

    def transposed(misfit: Array) -> Array:
        terms = (topology.face_signs * misfit[:, None])[:owned].ravel()
        return unknown * edges.sum(
            np.bincount(topology.face_edges[:owned].ravel(), terms, edges.size)
        )

    def dot(first: Array, second: Array) -> float:
        return comm.allreduce(float(first[: edges.owned] @ second[: edges.owned]))

    direction = residual = transposed(curl - topology.curl(values))
    square = start = dot(residual, residual)
    for _ in range(100_000):
        if square <= 1e-28 * start:
            break
        image = transposed(topology.curl(direction))
        length = square / dot(direction, image)
        values, residual = values + length * direction, residual - length * image
        before, square = square, dot(residual, residual)
        direction = residual + square / before * direction
    return values
