"""Sums, logical tests and lists over all ranks. All are collective."""

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike


def global_sums(comm: MPI.Comm, *values: ArrayLike) -> np.ndarray:
    """The sum of each value over the ranks, in one reduction. The values have one shape."""
    sums = np.array(values, float)
    comm.Allreduce(MPI.IN_PLACE, sums)
    return sums


def anywhere(comm: MPI.Comm, mask: ArrayLike) -> bool:
    """Whether any entry is true on any rank."""
    return comm.allreduce(bool(np.any(mask)), op=MPI.LOR)


def gathered(comm: MPI.Comm, rows: np.ndarray) -> np.ndarray:
    """The rows of all ranks, on all ranks."""
    return np.concatenate(comm.allgather(rows))
