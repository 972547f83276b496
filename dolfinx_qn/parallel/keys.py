"""Keys that name a vertex or cell on any number of ranks, and exchanges of rows by key."""

from mpi4py import MPI

import numpy as np


def hash_rows(rows: np.ndarray) -> np.ndarray:
    """A 64-bit key for each row of 8-byte numbers. Part of the checkpoint format: keep it."""
    key = np.zeros(len(rows), np.uint64)
    for column in rows.view(np.uint64).T:
        # The mixing constants are those of SplitMix64.
        key = (key ^ column) + np.uint64(0x9E3779B97F4A7C15)
        key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        key ^= key >> np.uint64(31)
    return key


def key_sum(comm: MPI.Comm, keys: np.ndarray) -> str:
    """A digest of all ranks' keys that does not depend on their order. Collective."""
    return f"{comm.allreduce(int(keys.sum())) % 2**64:016x}"


def position_keys(coordinates: np.ndarray, resolution: float) -> np.ndarray:
    """A key for each row of coordinates, the same for rows that agree within round-off."""
    # The odd offset keeps round coordinates away from the borders of the bins.
    return hash_rows(np.floor(coordinates / resolution + 0.3819660112501051).astype(np.int64))


def vertex_keys(x: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """A key for each of some vertices of a mesh. Part of the checkpoint format: keep it."""
    # A power of two near 1e-9 of the mesh's size. The offset keeps round sizes off its steps.
    return position_keys(x, 2.0 ** np.floor(np.log2(np.abs(bounds).max()) + 0.123 - 30))


class Rendezvous:
    """Sends each row to the rank that its key picks, so that equal keys meet. Collective."""

    def __init__(self, comm: MPI.Comm, keys: np.ndarray) -> None:
        self._comm = comm
        rank = (keys % np.uint64(comm.size)).astype(np.int64)
        self._order = np.argsort(rank, kind="stable")
        self._sent = np.bincount(rank, minlength=comm.size)
        self._received = np.array(comm.alltoall(self._sent.tolist()))

    def _exchange(self, rows: np.ndarray, sent: np.ndarray, received: np.ndarray) -> np.ndarray:
        width = int(np.prod(rows.shape[1:]))
        result = np.empty((received.sum(), *rows.shape[1:]), rows.dtype)
        self._comm.Alltoallv([np.ascontiguousarray(rows), sent * width], [result, received * width])
        return result

    def send(self, rows: np.ndarray) -> np.ndarray:
        """Send one row per key, and return the rows that meet here."""
        return self._exchange(rows[self._order], self._sent, self._received)

    def reply(self, rows: np.ndarray) -> np.ndarray:
        """Answer each row that met here, and return the answers in the order of the keys."""
        answers = self._exchange(rows, self._received, self._sent)
        return answers[np.argsort(self._order)]
