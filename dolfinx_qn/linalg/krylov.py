"""PETSc's conjugate gradients with algebraic multigrid, behind a NumPy interface."""

import itertools
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np
from petsc4py import PETSc

from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.linalg.petsc_options import PREFIX, Options
from dolfinx_qn.linalg.tolerance import Tolerance

_prefixes = (f"{PREFIX}{number}_" for number in itertools.count())
_REASONS = {v: k for k, v in vars(PETSc.KSP.ConvergedReason).items() if k.startswith("DIVERGED")}
_MULTIGRIDS = ("gamg", "mg")
_NORMS = PETSc.KSP.NormType

# Between solves the KSP holds these odd values, so any other is one that the user has set.
_UNSET_RTOL, _UNSET_ATOL, _UNSET_MAX_IT = 1.00001e-5, 1.00001e-50, 10_001
# Only CG with multigrid measures the error itself. Any other residual can hide a far larger one.
_RESIDUAL_RTOL = 1e-6
_LARGEST_UNSOLVED = 0.02
_MAX_IT_WITH_MULTIGRID, _MAX_IT_WITHOUT = 500, 20_000
_TRY_DIRECT = (
    'solve directly with petsc_options={"ksp_type": "preonly", "pc_type": "cholesky", '
    '"pc_factor_mat_solver_type": "mumps"}'
)


class Krylov:
    """Solves with a symmetric positive definite matrix whose values may change.

    The options are applied once. What the user sets on `ksp` afterwards stays.

    Args:
        matrix: The matrix.
        options: How to solve.
        prolongation: From degree 1 to the matrix's space, if the options coarsen by degree.

    Attributes:
        unsolved: The error that the last solve left, relative to its initial error.
        was_loose: Whether it stopped at the user's tolerance, before the one asked for.
        for_aggregates: If set, it gives the matrix the values from which multigrid is to find its
            interpolation. The coarse matrices still come from the true values.
    """

    def __init__(
        self, matrix: PETSc.Mat, options: Options, prolongation: PETSc.Mat | None = None
    ) -> None:
        self.matrix, self._options, self._prolongation = matrix, options, prolongation
        self._is_built = False
        self.unsolved, self.was_loose = 0.0, False
        self.for_aggregates: Callable[[], AbstractContextManager[None]] | None = None
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        self._x, self._rhs = matrix.createVecs()
        self.ksp = PETSc.KSP().create(matrix.comm)
        self.ksp.setOptionsPrefix(next(_prefixes))
        self.ksp.setOperators(matrix)
        self.ksp.setTolerances(_UNSET_RTOL, _UNSET_ATOL, max_it=_UNSET_MAX_IT)
        if prolongation is not None:
            self.ksp.getPC().setType("mg")
            self.ksp.getPC().setMGLevels(2)
        with self._with_options():
            self.ksp.setFromOptions()
        self._built_as = self._kind

    @property
    def is_multigrid(self) -> bool:
        """Whether the preconditioner is a multigrid cycle."""
        return self.ksp.getPC().getType() in _MULTIGRIDS

    @property
    def _is_multigrid_cg(self) -> bool:
        """Whether the KSP's convergence test measures the error in the energy norm."""
        ksp = self.ksp
        return self.is_multigrid and ksp.getType() == "cg" and ksp.getNormType() == _NORMS.NATURAL

    @property
    def _kind(self) -> tuple[str, str, int]:
        preconditioner = self.ksp.getPC()
        return self.ksp.getType(), preconditioner.getType(), preconditioner.handle

    def _with_options(self) -> AbstractContextManager[None]:
        return self._options.in_database(self.ksp.getOptionsPrefix() or "")

    def rebuild(self) -> None:
        """Build the preconditioner from nothing at the next solve."""
        self._is_built = False

    def _build(self) -> None:
        """Drop all that the preconditioner has computed, and keep its settings."""
        ksp, preconditioner = self.ksp, self.ksp.getPC()
        preconditioner.reset()
        ksp.setOperators(self.matrix, self.matrix)
        if self._prolongation is not None and preconditioner.getType() == "mg":
            preconditioner.setMGInterpolation(1, self._prolongation)
        try:
            ksp.getNormType()
        except PETSc.Error:  # the user has chosen a type that lacks the norm of CG
            ksp.setNormType(_NORMS.DEFAULT)
        if self.for_aggregates is not None and self.is_multigrid:
            with self.for_aggregates():
                preconditioner.setReusePreconditioner(False)
                ksp.setUp()
        self._built_as = self._kind

    def solve(
        self, rhs: np.ndarray, tolerance: Tolerance, *, keep: bool = False
    ) -> tuple[np.ndarray, int]:
        """The owned part of the solution, and the number of iterations.

        Args:
            rhs: The owned part of the right-hand side.
            tolerance: The error that may remain.
            keep: Whether to keep the preconditioner although the matrix has changed.
        """
        self._rhs.array[:] = rhs
        self.unsolved, self.was_loose = 0.0, False
        if not self._rhs.norm(PETSc.NormType.INFINITY):
            return np.zeros_like(rhs), 0
        if self._is_built and self._kind == self._built_as:
            self._run(tolerance, keep)
        else:
            with self._with_options():
                self._build()
                self._run(tolerance, keep=False)
            self._is_built = True
            self._options.warn_of_unused(self.matrix.comm.tompi4py())
        is_indefinite = (
            self.ksp.getConvergedReason() == PETSc.KSP.ConvergedReason.DIVERGED_INDEFINITE_PC
        )
        if is_indefinite and self.is_multigrid and self._options.damp_smoother():
            self.rebuild()
            return self.solve(rhs, tolerance)
        self._check()
        return self._x.array_r.copy(), self.ksp.getIterationNumber()

    def precondition(self, residual: np.ndarray) -> np.ndarray:
        """Apply the preconditioner alone, refreshed for the present matrix. Collective."""
        self._rhs.array[:] = residual
        preconditioner = self.ksp.getPC()
        if self._is_built and self._kind == self._built_as:
            preconditioner.setReusePreconditioner(False)
            preconditioner.apply(self._rhs, self._x)
        else:
            with self._with_options():
                self._build()
                preconditioner.setReusePreconditioner(False)
                preconditioner.apply(self._rhs, self._x)
            self._is_built = True
        return self._x.array_r.copy()

    def _run(self, tolerance: Tolerance, keep: bool) -> None:
        ksp = self.ksp
        if not self._is_multigrid_cg:
            tolerance = _for_residual_norm(tolerance)
        users_tolerances = ksp.getTolerances()
        rtol, atol, _, max_it = users_tolerances
        overridden = tolerance.overridable and (rtol, atol) != (_UNSET_RTOL, _UNSET_ATOL)
        if not overridden:
            rtol, atol = tolerance.relative, tolerance.absolute
        elif rtol == _UNSET_RTOL:
            rtol = tolerance.relative
        if max_it == _UNSET_MAX_IT:
            max_it = _MAX_IT_WITH_MULTIGRID if self.is_multigrid else _MAX_IT_WITHOUT

        ksp.getPC().setReusePreconditioner(keep)
        ksp.setConvergenceHistory(reset=True)
        ksp.setTolerances(rtol, atol, max_it=max_it)
        self._x.zeroEntries()
        try:
            ksp.solve(self._rhs, self._x)
        finally:
            ksp.setTolerances(*users_tolerances)

        norms = ksp.getConvergenceHistory()
        if ksp.getConvergedReason() < 0:
            self.unsolved = 1.0
        elif self._is_multigrid_cg:
            self.unsolved = norms[-1] / norms[0] if norms[0] else 0.0
        else:
            self.unsolved = self._true_residual()
        self.was_loose = overridden and self.unsolved > tolerance.relative

    def _true_residual(self) -> float:
        """The residual over the right-hand side, both in the norm of the preconditioner."""
        residual, smoothed = self.matrix.createVecs()
        self.matrix.mult(self._x, residual)
        residual.axpy(-1.0, self._rhs)
        squares = []
        for vector in residual, self._rhs:
            self.ksp.getPC().apply(vector, smoothed)
            squares.append(abs(vector.dot(smoothed)))
        return float(np.sqrt(squares[0] / squares[1])) if squares[1] else 0.0

    def _check(self) -> None:
        """Refuse a solve that failed, whether PETSc says so or not."""
        reason, iterations = self.ksp.getConvergedReason(), self.ksp.getIterationNumber()
        if reason < 0:
            self.rebuild()
            raise ConvergenceError(
                f"The linear solver stopped with {_REASONS[reason]} after {iterations} iterations. "
                f"Raise ksp_max_it, or {_TRY_DIRECT}."
            )
        if self.unsolved > _LARGEST_UNSOLVED and not (self.was_loose or self._is_multigrid_cg):
            raise ConvergenceError(
                f"The linear solver {self.ksp.getType()} with {self.ksp.getPC().getType()} stopped "
                f"with {self.unsolved:.0%} of its error left. Use CG, or {_TRY_DIRECT}."
            )


def _for_residual_norm(tolerance: Tolerance) -> Tolerance:
    """The tolerance for a solver that measures its residual, and not the energy of its error."""
    # An absolute tolerance would be in the wrong units. Those who give one solve again if need be.
    if tolerance.absolute:
        return Tolerance(_RESIDUAL_RTOL, overridable=tolerance.overridable)
    return tolerance._replace(relative=min(tolerance.relative, _RESIDUAL_RTOL))
