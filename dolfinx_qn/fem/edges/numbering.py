"""Unknowns on the edges and faces of some cells, and the matrices between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from dolfinx_qn.fem.edges.copies import Copies
from dolfinx_qn.parallel.communicators import petsc_comm
from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.reductions import gathered
from dolfinx_qn.parallel.rows import fetch_rows, row_starts


class Carriers(NamedTuple):
    """The entities of one dimension that carry unknowns.

    Attributes:
        entities: All of that dimension.
        copies: Which of them are periodic copies.
        is_free: A mask of those that carry some. Copies share theirs if all are free.
        of_cells: Those of each cell, in the order of its functions.
        per_entity: The number of unknowns on each.
    """

    entities: GhostExchange
    copies: Copies
    is_free: np.ndarray
    of_cells: np.ndarray
    per_entity: int = 1


class Numbering:
    """Vectors hold a rank's own unknowns alone. Making it and all methods are collective.

    Args:
        carriers: The kinds of entities. Each rank numbers its unknowns in this order.
        senses: A further factor for each function of each cell.

    Attributes:
        owned: The number of this rank's unknowns.
        global_size: That on all ranks.
        owners: For each kind, the local entities that hold this rank's unknowns.
        of_cells: The global unknown of each function of each cell, or −1.
        signs: The factor from that unknown to the function's coefficient.
    """

    def __init__(self, carriers: Sequence[Carriers], senses: np.ndarray | float = 1.0) -> None:
        self.comm = comm = carriers[0].entities.comm
        self.owners = [_originals(kind) for kind in carriers]
        counts = [
            kind.per_entity * len(own) for kind, own in zip(carriers, self.owners, strict=True)
        ]
        self.owned, starts = sum(counts), row_starts(comm, sum(counts))
        self.global_size, self.first = int(starts[-1]), int(starts[comm.rank])

        numbers, signs, start = [], [], self.first
        for kind, own in zip(carriers, self.owners, strict=True):
            table = np.full(kind.entities.owned, -1)
            table[own] = start + kind.per_entity * np.arange(len(own))
            start += kind.per_entity * len(own)
            firsts = fetch_rows(comm, table, kind.copies.original[kind.of_cells])
            firsts = np.repeat(firsts, kind.per_entity, axis=1)
            steps = np.arange(firsts.shape[1]) % kind.per_entity
            numbers.append(np.where(firsts < 0, -1, firsts + steps))
            signs.append(np.repeat(kind.copies.sign[kind.of_cells], kind.per_entity, axis=1))
        self.of_cells = np.hstack(numbers).astype(PETSc.IntType)
        self.signs = np.hstack(signs) * senses * (self.of_cells >= 0)

        first_row = np.arange(self.of_cells.size + 1, dtype=PETSc.IntType)
        is_used = self.of_cells.ravel() >= 0
        first_row[1:] = np.cumsum(is_used)
        self._map = PETSc.Mat().createAIJ(
            [(self.of_cells.size, PETSc.DETERMINE), (self.owned, self.global_size)],
            csr=(first_row, self.of_cells.ravel()[is_used], self.signs.ravel()[is_used]),
            comm=petsc_comm(comm),
        )
        self._unknowns, self._coefficients = self._map.createVecs()

    def to_cells(self, unknowns: np.ndarray) -> np.ndarray:
        """The coefficient of each function of each cell."""
        self._unknowns.array[:] = unknowns
        self._map.mult(self._unknowns, self._coefficients)
        return self._coefficients.array_r.reshape(self.of_cells.shape).copy()

    def from_cells(self, values: np.ndarray) -> np.ndarray:
        """The transpose of `to_cells`."""
        self._coefficients.array[:] = values.ravel()
        self._map.multTranspose(self._coefficients, self._unknowns)
        return self._unknowns.array_r.copy()


def _originals(kind: Carriers) -> np.ndarray:
    """The owned entities that stand for their copies, if all of these are free."""
    entities, copies = kind.entities, kind.copies
    is_original = copies.original == entities.global_index
    held = gathered(entities.comm, copies.original[~is_original & ~kind.is_free])
    is_free = kind.is_free & ~np.isin(entities.global_index, held)
    return np.flatnonzero((is_free & is_original & (copies.sign != 0))[: entities.owned])
