"""Steady currents: the problem ⟨ρ curl T, curl T'⟩ in the conductors alone."""

import numpy as np

from dolfinx_qn.fem.edges.space import EdgeSpace
from dolfinx_qn.linalg.edge_matrices import CellMatrix, cell_products
from dolfinx_qn.linalg.edge_preconditioner import edge_preconditioner
from dolfinx_qn.linalg.iterations import conjugate_gradients
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.parallel.reductions import global_sums


class CurlSolver:
    """T is left without a gauge, so only its curl has a meaning. All is collective.

    Args:
        edges: The space of T.
        resistances: The resistivity at each point, times its weight.
    """

    def __init__(self, edges: EdgeSpace, resistances: np.ndarray) -> None:
        self._edges, self._resistances, self._comm = edges, resistances, edges.numbering.comm
        self._matrix = CellMatrix(edges.numbering)
        self._matrix.set_values(cell_products(edges.curls, resistances, edges.curls))
        self._preconditioner = edge_preconditioner(edges, self._matrix)
        self._preconditioner.update(resistances, np.zeros_like(resistances))

    def solve(self, rhs: np.ndarray, tolerance: Tolerance) -> np.ndarray:
        """T for a right-hand side that vanishes on the fields with no curl."""
        parts = self._matrix.times, self._preconditioner
        return conjugate_gradients(self._comm, *parts, rhs, tolerance).x

    def curl_part(self, j: np.ndarray, tolerance: Tolerance) -> np.ndarray:
        """The T for which j − curl T loses the least power."""
        edges = self._edges
        return self.solve(edges.products(edges.curls, self._resistances[:, None] * j), tolerance)

    def powers(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """⟨ρ j, j'⟩ between two lists of current densities."""
        weighted = second * self._resistances[:, None]
        return global_sums(self._comm, np.tensordot(first, weighted, ((1, 2), (1, 2))))[0]
