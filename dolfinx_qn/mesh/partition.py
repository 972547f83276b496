"""A partition that gives each rank its share of every large region, and so of the iron.

A cell of iron costs more than one of air, but the mesh is shared out before its materials are
known. So each large region is partitioned by itself.
"""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np
from dolfinx.cpp.graph import AdjacencyList_int32
from dolfinx.mesh import GhostMode, create_cell_partitioner

from dolfinx_qn.parallel.reductions import global_sums

_FEWEST_RANKS = 5  # on fewer, a plain partition is nearly as even, and has a shorter border
_FEWEST_CELLS_PER_RANK = 200
_LARGE_REGION = 0.1  # of all cells


def balancing_partitioner(comm: MPI.Comm, labels: np.ndarray) -> Callable[..., object] | None:
    """One for DOLFINx's `create_mesh`, or `None` where its own will do. Collective.

    Args:
        comm: The ranks.
        labels: A number from 1 for the regions of each of this rank's cells.
    """
    if comm.size < _FEWEST_RANKS:
        return None
    label_count = comm.allreduce(int(labels.max(initial=0)), op=MPI.MAX) + 1
    sizes = global_sums(comm, np.bincount(labels, minlength=label_count))[0]
    is_large = sizes >= _LARGE_REGION * sizes.sum()
    if sizes.sum() < _FEWEST_CELLS_PER_RANK * comm.size or not is_large.any():
        return None
    # The small regions go together, and with the largest if even their sum is small.
    rest = 0 if sizes[~is_large].sum() >= _LARGE_REGION * sizes.sum() else sizes.argmax()
    kind_of_label = np.where(is_large, np.arange(label_count), rest)

    def partition(_: MPI.Comm, count: int, types: object, nodes: list[np.ndarray]) -> object:
        cut = create_cell_partitioner(GhostMode.none, max_facet_to_cell_links=2)
        (corners,) = nodes
        per_cell = len(corners) // max(len(labels), 1)
        ranks = np.empty(len(labels), np.int32)
        for kind in np.unique(kind_of_label[sizes > 0]):
            chosen = kind_of_label[labels] == kind
            ranks[chosen] = cut(comm, count, types, [corners[np.repeat(chosen, per_cell)]]).array
        return AdjacencyList_int32(ranks[:, None])

    return partition
