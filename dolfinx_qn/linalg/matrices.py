"""PETSc matrices from lists of entries, and the matrix of the free unknowns."""

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from dolfinx_qn.fem.constraints import Constraints
from dolfinx_qn.parallel.communicators import petsc_comm

DROPPED = -1
"""PETSc ignores an entry with this row or column."""


def sparse_matrix(
    comm: MPI.Comm, shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray
) -> PETSc.Mat:
    """A matrix with entries at these global positions, to be filled by `setValuesCOO`.

    `shape` counts the rows and columns that this rank owns. Collective.
    """
    matrix = PETSc.Mat().create(petsc_comm(comm))
    matrix.setSizes([(count, PETSc.DETERMINE) for count in shape])
    matrix.setType("aij")
    _place_entries(matrix, rows, columns)
    return matrix


def _place_entries(matrix: PETSc.Mat, rows: np.ndarray, columns: np.ndarray) -> None:
    matrix.setPreallocationCOO(rows.astype(PETSc.IntType), columns.astype(PETSc.IntType))


class ConstrainedMatrix:
    """The matrix PᵀAP, for constraints P and a matrix A that each rank sums over its own cells.

    A constrained degree of freedom keeps its diagonal entry of A, coupled to nothing. So the
    matrix stays definite, and its size does not depend on the constraints. All is collective.

    Args:
        constraints: They hold P.
        row_starts: Where each local row of A starts in `columns`, as in the CSR format.
        columns: The local column of each entry of A.
        further: The local rows and columns of more entries of A, whose values follow the others.

    Attributes:
        petsc: The matrix.
    """

    def __init__(
        self,
        constraints: Constraints,
        row_starts: np.ndarray,
        columns: np.ndarray,
        further: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        self._dofs = dofs = constraints.dofs
        self._row_starts, self._columns, self._further = row_starts, columns, further
        shape, nothing = (dofs.owned, dofs.owned), np.empty(0)
        self.petsc, self._map = (
            sparse_matrix(dofs.comm, shape, nothing, nothing) for _ in range(2)
        )
        self._free_values, self._dof_values = self._map.createVecs()
        self.constrain(constraints)

    def constrain(self, constraints: Constraints) -> None:
        """Take another P. The values must then be set again."""
        dofs, row_starts, columns = self._dofs, self._row_starts, self._columns
        rows = np.repeat(np.arange(dofs.size, dtype=np.int32), np.diff(row_starts))
        if self._further is not None:
            rows, columns = np.r_[rows, self._further[0]], np.r_[columns, self._further[1]]
        # DOLFINx lists further columns, which only the cells of other ranks add to.
        is_used = columns < dofs.size
        columns = np.where(is_used, columns, 0)
        is_free = constraints.is_free[rows] & constraints.is_free[columns]
        stays = is_used & (is_free | (rows == columns))

        # Any other entry A[i, j] adds P[i, k] A[i, j] P[j, l] to the entry (k, l).
        entries = np.flatnonzero(is_used & ~is_free)
        left = constraints.matrix[rows[entries]].tocoo()
        right = constraints.matrix[columns[entries[left.row]]].tocoo()
        self._tied_entries = entries[left.row[right.row]]
        self._tied_weights = left.data[right.row] * right.data

        numbers = dofs.global_index.astype(PETSc.IntType)
        _place_entries(
            self.petsc,
            np.concatenate([np.where(stays, numbers[rows], DROPPED), left.col[right.row]]),
            np.concatenate([numbers[columns], right.col]),
        )

        terms = constraints.matrix[: dofs.owned].tocoo()
        _place_entries(self._map, numbers[terms.row], terms.col)
        self._map.setValuesCOO(terms.data)

    def set_values(self, values: np.ndarray) -> None:
        """Take new values for this rank's entries of A."""
        if len(self._tied_entries):
            values = np.concatenate([values, self._tied_weights * values[self._tied_entries]])
        self.petsc.setValuesCOO(values)

    def times(self, free_values: np.ndarray) -> np.ndarray:
        """The product with the owned part of a vector."""
        self._free_values.array[:] = free_values
        self.petsc.mult(self._free_values, self._dof_values)
        return self._dof_values.array_r.copy()

    def restrict(self, rhs: np.ndarray) -> np.ndarray:
        """The owned part of Pᵀ rhs."""
        self._dof_values.array[:] = rhs[: self._dofs.owned]
        self._map.multTranspose(self._dof_values, self._free_values)
        return self._free_values.array_r.copy()

    def expand_owned(self, free_values: np.ndarray) -> np.ndarray:
        """The owned part of P u, from that of u."""
        self._free_values.array[:] = free_values
        self._map.mult(self._free_values, self._dof_values)
        return self._dof_values.array_r.copy()

    def expand(self, free_values: np.ndarray) -> np.ndarray:
        """P u at the owned and ghost degrees of freedom, from the owned part of u."""
        return self._dofs.from_owners(self.expand_owned(free_values))
