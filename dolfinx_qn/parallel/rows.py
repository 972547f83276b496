"""Tables whose rows are dealt out to the ranks in consecutive runs."""

from mpi4py import MPI

import numpy as np

from dolfinx_qn.parallel.keys import Rendezvous


def row_starts(comm: MPI.Comm, count: int) -> np.ndarray:
    """Each rank's first global row, and last the total, from the local counts. Collective."""
    return np.cumsum([0, *comm.allgather(count)])


def even_share(comm: MPI.Comm, total: int) -> slice:
    """This rank's part of `total` rows."""
    return slice(total * comm.rank // comm.size, total * (comm.rank + 1) // comm.size)


def scatter_rows(comm: MPI.Comm, table: np.ndarray | None) -> np.ndarray:
    """Deal out the table that rank 0 holds. Collective."""
    if table is None:
        return comm.scatter(None)
    return table if comm.size == 1 else comm.scatter(np.array_split(table, comm.size))


def fetch_rows(comm: MPI.Comm, table: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`table[rows]` for global `rows`, where each rank holds its part of `table`. Collective."""
    if comm.size == 1:
        return table[rows]
    starts = row_starts(comm, len(table))
    wanted, inverse = np.unique(rows, return_inverse=True)
    post = Rendezvous(comm, (np.searchsorted(starts, wanted, "right") - 1).astype(np.uint64))
    return post.reply(table[post.send(wanted) - starts[comm.rank]])[inverse.reshape(rows.shape)]
