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
    found = np.array([mask if isinstance(mask, bool) else np.any(mask)], np.intc)
    comm.Allreduce(MPI.IN_PLACE, found, op=MPI.MAX)  # `allreduce` pickles, which takes far longer
    return bool(found[0])


def gathered(comm: MPI.Comm, rows: np.ndarray) -> np.ndarray:
    """The rows of all ranks, on all ranks."""
    return np.concatenate(comm.allgather(rows))
