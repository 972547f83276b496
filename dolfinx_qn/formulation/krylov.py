"""PETSc's conjugate gradients with algebraic multigrid, behind a NumPy interface."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from dolfinx_qn.errors import ConvergenceError, InputError
from dolfinx_qn.formulation.petsc_options import Options
from dolfinx_qn.parallel.communicators import petsc_comm
from dolfinx_qn.parallel.failures import warn

_prefixes = (f"dolfinx_qn_{number}_" for number in itertools.count())
_REASONS = {v: k for k, v in vars(PETSc.KSP.ConvergedReason).items() if k.startswith("DIVERGED")}


def sparse_matrix(
    comm: MPI.Comm, shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray
) -> PETSc.Mat:
    """A matrix with `shape` owned here, for `setValuesCOO`. Negative indices drop out."""
    matrix = PETSc.Mat().create(petsc_comm(comm))
    matrix.setSizes([(count, PETSc.DETERMINE) for count in shape])
    matrix.setType("aij")
    matrix.setPreallocationCOO(rows.astype(PETSc.IntType), columns.astype(PETSc.IntType))
    return matrix


class Krylov:
    """Solves with a symmetric positive definite matrix whose values may change.

    Args:
        matrix: The matrix.
        options: How to solve.
        prolongation: From degree 1 to the matrix's space, if the options coarsen by degree.
    """

    def __init__(
        self, matrix: PETSc.Mat, options: Options, prolongation: PETSc.Mat | None = None
    ) -> None:
        self._options, self._given, self._prolongation = options, options.given, prolongation
        self.is_multigrid, self._unread = options.is_multigrid, list(options.given)
        self._matrix, self._prefix = matrix, next(_prefixes)
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        self._x, self._rhs = matrix.createVecs()
        self.ksp = PETSc.KSP().create(matrix.comm)
        self.ksp.setOptionsPrefix(self._prefix)
        self.rebuild()

    @contextmanager
    def _with_options(self) -> Iterator[None]:
        """PETSc's database is global and inner solvers read it late, so fill it for a while."""
        database = PETSc.Options(self._prefix)
        for key, value in self._options.values.items():
            database[key] = value
        try:
            yield
        except PETSc.Error as error:
            raise InputError(f"PETSc refuses petsc_options={self._given}: {error}") from None
        finally:
            for key in self._options.values:
                if PETSc.Options().used(self._prefix + key) and key in self._unread:
                    self._unread.remove(key)
                del database[key]

    def rebuild(self) -> None:
        """Build the preconditioner from nothing at the next solve."""
        preconditioner = PETSc.PC().create(self._matrix.comm)
        preconditioner.setOptionsPrefix(self._prefix)
        if self._prolongation is not None:
            preconditioner.setType("mg")
            preconditioner.setMGLevels(2)
            preconditioner.setMGInterpolation(1, self._prolongation)
        self.ksp.setPC(preconditioner)
        self.ksp.setOperators(self._matrix)
        with self._with_options():
            self.ksp.setFromOptions()
        self._is_built = False

    def solve(
        self, rhs: np.ndarray, rtol: float, atol: float = 0.0, *, keep: bool = False
    ) -> tuple[np.ndarray, int]:
        """The owned part of the solution, and the number of iterations.

        Args:
            rhs: The owned part of the right-hand side.
            rtol: Relative tolerance in the energy norm.
            atol: Absolute tolerance in the energy norm.
            keep: Whether to keep the preconditioner although the matrix has changed.
        """
        if not self.is_multigrid:  # the residual of a weak preconditioner hides the error
            rtol, atol = min(rtol, 1e-6), 0.0
        self.ksp.setTolerances(
            rtol=float(self._given.get("ksp_rtol", rtol)),
            atol=float(self._given.get("ksp_atol", atol)),
        )
        self.ksp.getPC().setReusePreconditioner(keep and self._is_built)
        self._rhs.array[:] = rhs
        if not self._rhs.norm(PETSc.NormType.INFINITY):
            return np.zeros_like(rhs), 0
        if self._is_built:
            self.ksp.solve(self._rhs, self._x)
        else:
            with self._with_options():
                self.ksp.solve(self._rhs, self._x)
            self._is_built, unread, self._unread = True, self._unread, []
            self._report(unread)
        reason, iterations = self.ksp.getConvergedReason(), self.ksp.getIterationNumber()
        if reason < 0:
            if reason == PETSc.KSP.ConvergedReason.DIVERGED_INDEFINITE_PC:
                self._options.damp_smoother()
            self.rebuild()
            raise ConvergenceError(
                f"The linear solver stopped with {_REASONS[reason]} after {iterations} iterations. "
                "Raise ksp_max_it, or solve directly with "
                'petsc_options={"ksp_type": "preonly", "pc_type": "cholesky", '
                '"pc_factor_mat_solver_type": "mumps"}.'
            )
        return self._x.array_r.copy(), iterations

    def _report(self, unread: list[str]) -> None:
        """Warn of the user's options that no rank's PETSc has asked for."""
        comm = self._matrix.comm.tompi4py()
        if self._given and (unknown := set(unread).intersection(*comm.allgather(unread))):
            warn(comm, f"PETSc has not used the petsc_options {sorted(unknown)}. Misspelt?")
