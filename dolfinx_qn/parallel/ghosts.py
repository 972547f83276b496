"""Values on mesh entities or degrees of freedom that several ranks hold."""

from functools import cached_property

from mpi4py import MPI

import numpy as np
from dolfinx.common import IndexMap
from petsc4py import PETSc
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dolfinx_qn.parallel.communicators import petsc_comm
from dolfinx_qn.parallel.reductions import anywhere, gathered


def global_numbers(index_map: IndexMap) -> np.ndarray:
    """The global number of each owned and ghost entry."""
    return np.concatenate([np.arange(*index_map.local_range), index_map.ghosts])


class GhostExchange:
    """Combines the copies of the entries of an index map. Arrays list owned entries, then ghosts.

    Attributes:
        owned: Number of entries that this rank owns.
        size: Number of owned and ghost entries.
        global_size: Number of entries on all ranks together.
        global_index: The global number of each entry.
    """

    def __init__(self, index_map: IndexMap, comm: MPI.Comm) -> None:
        self.comm = comm
        self.owned: int = index_map.size_local
        self.size: int = self.owned + index_map.num_ghosts
        self.global_size: int = index_map.size_global
        self.global_index = global_numbers(index_map)
        self._buffer = np.zeros(self.size)
        self._vector = PETSc.Vec().createGhostWithArray(
            index_map.ghosts.astype(PETSc.IntType),
            self._buffer,
            size=(self.owned, self.global_size),
            comm=petsc_comm(comm),
        )

    def _exchange(self, values: np.ndarray, combine: int | None) -> np.ndarray:
        self._buffer[: len(values)] = values
        self._exchange_buffer(combine)
        return self._buffer.copy()

    def _exchange_buffer(self, combine: int | None) -> None:
        if combine is not None:
            self._vector.ghostUpdate(combine, PETSc.ScatterMode.REVERSE)
        self._vector.ghostUpdate(PETSc.InsertMode.INSERT, PETSc.ScatterMode.FORWARD)

    @cached_property
    def shared(self) -> np.ndarray:
        """The entries that another rank holds too. Collective."""
        return np.flatnonzero(self.sum(np.ones(self.size)) > 1)

    def _exchange_shared(self, values: np.ndarray, combine: int) -> np.ndarray:
        shared = self.shared
        self._buffer[shared] = values
        self._exchange_buffer(combine)
        return self._buffer[shared]

    def shared_sum(self, values: np.ndarray) -> np.ndarray:
        """As `sum`, for values at the `shared` entries alone. Collective."""
        return self._exchange_shared(values, PETSc.InsertMode.ADD)

    def shared_min(self, values: np.ndarray) -> np.ndarray:
        """As `min`, for values at the `shared` entries alone. Collective."""
        return -self._exchange_shared(-values, PETSc.InsertMode.MAX)

    def from_owners(self, values: np.ndarray) -> np.ndarray:
        """The owner's value on every copy; `values` may leave out the ghosts. Collective."""
        return self._exchange(values, None)

    def sum(self, values: np.ndarray) -> np.ndarray:
        """The sum over all copies, on every copy. Collective."""
        return self._exchange(values, PETSc.InsertMode.ADD)

    def max(self, values: np.ndarray) -> np.ndarray:
        """The largest value of all copies, on every copy. Collective."""
        return self._exchange(values, PETSc.InsertMode.MAX)

    def min(self, values: np.ndarray) -> np.ndarray:
        """The smallest value of all copies, on every copy. Collective."""
        return -self.max(-values)

    def mark(self, indices: np.ndarray) -> np.ndarray:
        """A mask of the entries that any rank lists in `indices`. Collective."""
        marks = np.zeros(self.size)
        marks[indices] = 1
        return self.max(marks) > 0

    def extremes(self, indices: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each entry, the least and greatest value of the rows that list it. Collective."""
        lowest, highest = np.full(self.size, np.inf), np.full(self.size, -np.inf)
        for bound, ufunc in (lowest, np.minimum), (highest, np.maximum):
            ufunc.at(bound, indices.ravel(), np.repeat(1.0 * values, indices.shape[1]))
        return self.min(lowest), self.max(highest)

    def components(self, groups: np.ndarray) -> tuple[np.ndarray, int]:
        """Connected components, where each row of `groups` joins its entries. Collective.

        Returns:
            The component of each entry, from 0 and alike on all ranks (−1 for entries in no
            row), and the number of components.
        """
        first, others = np.repeat(groups[:, 0], groups.shape[1] - 1), groups[:, 1:].ravel()
        graph = coo_array((np.ones(len(first), bool), (first, others)), shape=(self.size,) * 2)
        count, piece = connected_components(graph, directed=False)
        used = self.mark(groups)
        label = self.global_index.astype(float)
        while True:
            lowest = np.full(count, np.inf)
            np.minimum.at(lowest, piece, label)
            previous, label = label, self.min(lowest[piece])
            if not anywhere(self.comm, label != previous):
                break
        roots = np.unique(gathered(self.comm, np.unique(label[used])))
        return np.where(used, np.searchsorted(roots, label), -1), len(roots)
