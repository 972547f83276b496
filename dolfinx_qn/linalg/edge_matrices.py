"""Matrices of an edge space, summed from one dense matrix per cell."""

import numpy as np
from petsc4py import PETSc

from dolfinx_qn.fem.edges.numbering import Numbering
from dolfinx_qn.linalg.matrices import sparse_matrix


class CellMatrix:
    """A PETSc matrix with products on plain arrays. All is collective.

    Args:
        rows: The unknowns of its rows.
        columns: The global columns of each cell and this rank's number of columns, unless they
            are like the rows.
    """

    def __init__(self, rows: Numbering, columns: tuple[np.ndarray, int] | None = None) -> None:
        of_cells, owned = columns or (rows.of_cells, rows.owned)
        places = np.broadcast_arrays(rows.of_cells[:, :, None], of_cells[:, None])
        self._is_used = (places[0] >= 0) & (places[1] >= 0)
        signs = rows.signs.astype(np.int8)
        column_signs = np.ones(of_cells.shape, np.int8) if columns else signs
        self._signs = (signs[:, :, None] * column_signs[:, None])[self._is_used]
        used = (numbers[self._is_used] for numbers in places)
        self.petsc = sparse_matrix(rows.comm, (rows.owned, owned), *used)
        # Rows with one pattern would be smoothed as a block, which may be singular.
        self.petsc.setOption(PETSc.Mat.Option.USE_INODES, False)
        self._columns, self._rows = self.petsc.createVecs()

    def set_values(self, of_cells: np.ndarray) -> None:
        """Take the cells' matrices."""
        self.petsc.setValuesCOO(of_cells[self._is_used] * self._signs)

    def times(self, vector: np.ndarray) -> np.ndarray:
        self._columns.array[:] = vector
        self.petsc.mult(self._columns, self._rows)
        return self._rows.array_r.copy()

    def transposed_times(self, vector: np.ndarray) -> np.ndarray:
        self._rows.array[:] = vector
        self.petsc.multTranspose(self._rows, self._columns)
        return self._columns.array_r.copy()


def cell_products(first: np.ndarray, weights: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each cell, the sum over its points of first · weights · second.

    Args:
        first: Functions, with the shape (cells, functions, points · dim).
        weights: A number or a symmetric tensor for each point of all cells.
        second: Other functions.
    """
    cells, functions, width = second.shape
    if not cells:
        return np.zeros((0, first.shape[1], functions))
    by_point = second.swapaxes(1, 2).reshape(len(weights), -1, functions)
    weighted = weights[:, None, None] * by_point if weights.ndim == 1 else weights @ by_point
    return first @ weighted.reshape(cells, width, functions)
