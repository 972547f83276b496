"""When to renew the multigrid preconditioner of a matrix that keeps changing.

There are two ways to renew it. A *refresh* computes new coarse matrices with the old aggregates,
and a *rebuild* finds new aggregates as well.
"""

import numpy as np

from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.linalg.krylov import Krylov
from dolfinx_qn.linalg.tolerance import Tolerance

_REFRESH_COST, _REBUILD_COST = 5, 25  # in linear iterations
_LARGEST_DRIFT = 0.3  # RMS of the change in the logarithm of the diagonal
_TOLERATED_SLOWDOWN = 1.3  # a harder matrix slows even new aggregates by this much


class PreconditionerReuse:
    """Renews a preconditioner once its age has cost more iterations than the renewal would.

    It counts iterations and never time, so that runs repeat exactly and all ranks agree. A *pace*
    is the number of iterations that reduce the error tenfold.
    """

    def __init__(self, krylov: Krylov) -> None:
        self._krylov = krylov
        self._diagonal, self._diagonal_at_refresh = krylov.matrix.createVecs()
        self._is_reusable = False
        self._pace_after_refresh: float | None = None
        self._pace_after_rebuild: float | None = None
        self._lost_since_refresh = 0.0
        self._lost_since_rebuild = 0.0

    def note_change(self) -> None:
        """Drop the preconditioner if the matrix has drifted far from it. Collective."""
        if self._is_reusable:
            drift = self._krylov.matrix.getDiagonal(self._diagonal)
            drift.array[:] = np.log(drift.array_r / self._diagonal_at_refresh.array_r)
            self._is_reusable = drift.norm() <= _LARGEST_DRIFT * np.sqrt(drift.size)

    def solve(self, rhs: np.ndarray, tolerance: Tolerance) -> tuple[np.ndarray, int]:
        """As `Krylov.solve`."""
        if not self._krylov.is_multigrid:
            return self._krylov.solve(rhs, tolerance)
        if self._lost_since_rebuild > _REBUILD_COST:
            self.rebuild()
            self._lost_since_rebuild = 0.0
        keep = self._is_reusable and self._lost_since_refresh <= _REFRESH_COST
        try:
            solution, iterations = self._krylov.solve(rhs, tolerance, keep=keep)
        except ConvergenceError:  # perhaps only because the preconditioner was old
            self.rebuild()
            keep = False
            solution, iterations = self._krylov.solve(rhs, tolerance)
        if not keep and iterations:
            self._note_refresh()
        if iterations > 1 and 0 < self._krylov.unsolved < 1:
            self._count_lost_iterations(iterations, digits=-np.log10(self._krylov.unsolved))
        return solution, iterations

    def rebuild(self) -> None:
        """Build the preconditioner from nothing at the next solve."""
        self._krylov.rebuild()
        self._is_reusable = False
        self._pace_after_rebuild = None

    def _note_refresh(self) -> None:
        self._krylov.matrix.getDiagonal(self._diagonal_at_refresh)
        self._is_reusable = True
        self._pace_after_refresh = None
        self._lost_since_refresh = 0.0

    def _count_lost_iterations(self, iterations: int, digits: float) -> None:
        if self._pace_after_refresh is None:
            self._pace_after_refresh = iterations / digits
        if self._pace_after_rebuild is None:
            self._pace_after_rebuild = self._pace_after_refresh
        if_refreshed = digits * self._pace_after_refresh
        if_rebuilt = _TOLERATED_SLOWDOWN * digits * self._pace_after_rebuild
        self._lost_since_refresh += max(iterations - if_refreshed, 0)
        self._lost_since_rebuild += max(iterations - if_rebuilt, 0)
