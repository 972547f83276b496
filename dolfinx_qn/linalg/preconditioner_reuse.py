"""When to renew the multigrid preconditioner of a matrix that keeps changing."""

import numpy as np

from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.linalg.krylov import Krylov, Tolerance

_REFRESH_COST = 5  # in linear iterations: new coarse matrices
_REBUILD_COST = 25  # new aggregates as well
_LARGEST_DRIFT = 0.3  # RMS of the logarithm of the diagonal's change


class PreconditionerReuse:
    """Keeps a multigrid preconditioner for as long as that is cheaper than renewing it.

    It counts iterations and never time, so that runs repeat exactly and all ranks agree.
    """

    def __init__(self, krylov: Krylov) -> None:
        self._krylov = krylov
        self._best_pace = self._fresh_pace = 0.0  # iterations per factor of ten
        self._lost_to_values = self._lost_to_aggregates = 0.0
        self._diagonal, self._fresh_diagonal = krylov.matrix.createVecs()
        self._keeps = False

    def note_change(self) -> None:
        """Drop the preconditioner if the matrix has drifted far from it. Collective."""
        if self._keeps:
            drift = self._krylov.matrix.getDiagonal(self._diagonal)
            drift.array[:] = np.log(drift.array_r / self._fresh_diagonal.array_r)
            self._keeps = drift.norm() <= _LARGEST_DRIFT * np.sqrt(drift.size)

    def solve(self, rhs: np.ndarray, tolerance: Tolerance) -> tuple[np.ndarray, int]:
        """As `Krylov.solve`."""
        if not self._krylov.is_multigrid:
            return self._krylov.solve(rhs, tolerance)
        if self._lost_to_aggregates > _REBUILD_COST:
            self._krylov.rebuild()
            self._keeps, self._best_pace, self._lost_to_aggregates = False, 0.0, 0.0
        keep = self._keeps and self._lost_to_values <= _REFRESH_COST
        try:
            solution, iterations = self._krylov.solve(rhs, tolerance, keep=keep)
        except ConvergenceError:  # perhaps only because the preconditioner was old
            keep, self._keeps, self._best_pace = False, False, 0.0
            solution, iterations = self._krylov.solve(rhs, tolerance)
        if not keep and iterations:
            self._keeps, self._fresh_pace, self._lost_to_values = True, 0.0, 0.0
            self._krylov.matrix.getDiagonal(self._fresh_diagonal)
        if iterations > 1 and 0 < self._krylov.unsolved < 1:
            self._account(iterations, -np.log10(self._krylov.unsolved))
        return solution, iterations

    def _account(self, iterations: int, digits: float) -> None:
        self._fresh_pace = self._fresh_pace or iterations / digits
        self._best_pace = self._best_pace or self._fresh_pace
        self._lost_to_values += max(iterations - digits * self._fresh_pace, 0)
        self._lost_to_aggregates += max(iterations - 1.3 * digits * self._best_pace, 0)
