"""The potential on a graph whose rise along each segment is given."""

from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_qn.compiled import kernel
from dolfinx_qn.parallel.ghosts import GhostExchange

Array = np.ndarray


class LineIntegrals(NamedTuple):
    """Integrals from one node of each connected piece of a graph.

    Attributes:
        potential: The integral up to each node; zero off the graph.
        piece: The piece of each node; −1 off the graph.
        misfits: Per piece, the largest integral round a closed path. Only where that is zero does
            the potential not depend on the path.
    """

    potential: Array
    piece: Array
    misfits: Array


@kernel
def _spread(starts: Array, neighbours: Array, rises: Array, potential: Array) -> int:
    """Fill in the NaN values that this rank's segments lead to, and count them."""
    known = np.flatnonzero(~np.isnan(potential))
    queue = np.empty(len(potential), np.int64)
    queue[: len(known)] = known
    head, tail = 0, len(known)
    while head < tail:
        node = queue[head]
        head += 1
        for link in range(starts[node], starts[node + 1]):
            if np.isnan(potential[neighbours[link]]):
                potential[neighbours[link]] = potential[node] + rises[link]
                queue[tail] = neighbours[link]
                tail += 1
    return tail - len(known)


def integrate(nodes: GhostExchange, segments: Array, rises: Array) -> LineIntegrals:
    """Add up `rises` along `segments`, each a row of its start and its end. Collective."""
    comm = nodes.comm
    piece, count = nodes.components(segments)
    on_graph = piece >= 0
    roots = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(roots, piece[on_graph], nodes.global_index[on_graph])
    comm.Allreduce(MPI.IN_PLACE, roots, op=MPI.MIN)

    both_ways = np.vstack([segments, segments[:, ::-1]]).astype(np.int64)
    order = np.argsort(both_ways[:, 0])
    starts = np.searchsorted(both_ways[order, 0], np.arange(nodes.size + 1))
    links = starts, both_ways[order, 1], np.concatenate([rises, -rises])[order]
    potential = np.where(np.isin(nodes.global_index, roots), 0.0, np.nan)
    while comm.allreduce(_spread(*links, potential)):
        potential = nodes.max(np.where(np.isnan(potential), -np.inf, potential))
        potential[np.isinf(potential)] = np.nan
    potential = np.nan_to_num(potential)

    start, end = segments.T
    misfits = np.zeros(count)
    np.maximum.at(misfits, piece[start], np.abs(potential[end] - potential[start] - rises))
    comm.Allreduce(MPI.IN_PLACE, misfits, op=MPI.MAX)
    return LineIntegrals(potential, piece, misfits)
