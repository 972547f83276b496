"""Krylov methods for operators that PETSc does not hold as one real matrix.

Both take a real, symmetric and positive definite preconditioner, and measure the residual in its
norm. The system may be singular if it is consistent. All is collective.
"""

from collections.abc import Callable
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.parallel.reductions import anywhere, global_sums

type Operator = Callable[[np.ndarray], np.ndarray]

_MOST_ITERATIONS = 3000
_RESTART = 30
_STALLED = 0.999  # the share of the residual that a whole cycle leaves


class Solved(NamedTuple):
    """The result of a solve.

    Attributes:
        x: This rank's part of the solution.
        iterations: How many it took.
        unsolved: The norm of the last residual, over that of the right-hand side.
    """

    x: np.ndarray
    iterations: int
    unsolved: float


def conjugate_gradients(
    comm: MPI.Comm,
    matrix: Operator,
    preconditioner: Operator,
    rhs: np.ndarray,
    tolerance: Tolerance,
) -> Solved:
    """Solve a real symmetric system. As in PETSc's solves, the first step is always taken."""
    x, residual = np.zeros_like(rhs), rhs.copy()
    if not anywhere(comm, rhs):
        return Solved(x, 0, 0.0)
    direction = preconditioner(residual)
    square = first = global_sums(comm, residual @ direction)[0]
    if not first:
        return Solved(x, 0, 0.0)
    goal = max(tolerance.relative**2 * first, tolerance.absolute**2)
    for iteration in range(1, _MOST_ITERATIONS):
        image = matrix(direction)
        step = square / global_sums(comm, direction @ image)[0]
        x += step * direction
        residual -= step * image
        smoothed = preconditioner(residual)
        last, square = square, global_sums(comm, residual @ smoothed)[0]
        if abs(square) <= goal:
            return Solved(x, iteration, float(np.sqrt(abs(square / first))))
        if not 0 < square < np.inf:
            break
        direction = smoothed + square / last * direction
    raise _failure(iteration, np.sqrt(abs(square / first)))


def minimal_residuals(
    comm: MPI.Comm,
    matrix: Operator,
    preconditioner: Operator,
    rhs: np.ndarray,
    tolerance: Tolerance,
    shared: int,
    guess: np.ndarray | None = None,
) -> Solved:
    """Solve a complex system by restarted GMRES. A relative tolerance refers to `rhs`.

    Conjugate orthogonal CG would need less memory, but it breaks down on a rotating field. The last
    `shared` entries of each vector are the same on all ranks.
    """
    counted = slice(len(rhs) - (shared if comm.rank else 0))

    def products(rows: np.ndarray, vector: np.ndarray) -> np.ndarray:
        sums = (rows[:, counted] @ vector[counted].conj()).conj()
        comm.Allreduce(MPI.IN_PLACE, sums)
        return sums

    basis, smoothed = np.empty((2, _RESTART + 1, len(rhs)), complex)

    def adopt(row: int, vector: np.ndarray) -> float:
        """Put a vector into the basis with the norm one, and give the norm that it had."""
        image = preconditioner(vector)
        norm = float(np.sqrt(abs(products(image[None], vector)[0])))
        basis[row], smoothed[row] = vector / (norm or 1), image / (norm or 1)
        return norm

    x, iterations = np.zeros_like(rhs), 0
    norm = first = adopt(0, rhs) if anywhere(comm, rhs) else 0.0
    goal = max(tolerance.relative * first, tolerance.absolute)
    if guess is not None:
        x, norm = guess, adopt(0, rhs - matrix(guess))
    last = np.inf
    while goal < norm < _STALLED * last and iterations < _MOST_ITERATIONS:
        last = norm
        hessenberg = np.zeros((_RESTART + 1, _RESTART), complex)
        target = norm * np.eye(_RESTART + 1)[0]
        for size in range(1, _RESTART + 1):
            image, column = matrix(smoothed[size - 1]), hessenberg[:, size - 1]
            column[:size] = products(smoothed[:size], image)
            column[size] = adopt(size, image - column[:size] @ basis[:size])
            if not np.isfinite(column).all():
                raise _failure(iterations + size, np.nan)
            weights = np.linalg.lstsq(hessenberg[:, :size], target)[0]
            if np.linalg.norm(hessenberg[:, :size] @ weights - target) <= goal:
                break
        x += weights @ smoothed[:size]
        norm, iterations = adopt(0, rhs - matrix(x)), iterations + size
    if not norm <= goal:
        raise _failure(iterations, norm / first)
    return Solved(x, iterations, norm / (first or 1))


def _failure(iterations: int, unsolved: float) -> ConvergenceError:
    return ConvergenceError(
        f"The linear solver for the eddy currents stopped after {iterations} iterations, with "
        f"{unsolved:.1e} of its residual left. Raise tol. Or look for very flat cells, and for a "
        "skin depth that is far below the cells' size or a million times above it."
    )


def on_both_parts(operator: Operator) -> Operator:
    """A real operator for complex vectors."""
    return lambda vector: operator(vector.real.copy()) + 1j * operator(vector.imag.copy())
