"""Conjugate gradients for operators that PETSc does not hold as one real matrix.

With complex vectors and no conjugation in the products, the same recurrence is conjugate orthogonal
CG, which solves complex symmetric systems. With a transpose it is the biconjugate method.
"""

from collections.abc import Callable
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.linalg.tolerance import Tolerance

type Operator = Callable[[np.ndarray], np.ndarray]

_MOST_ITERATIONS = 3000


class Solved(NamedTuple):
    """The result of a solve.

    Attributes:
        x: This rank's part of the solution.
        iterations: How many it took.
        first_norm: The norm of the right-hand side.
        unsolved: That of the last residual, over the first.
    """

    x: np.ndarray
    iterations: int
    first_norm: float
    unsolved: float


def conjugate_gradients(
    comm: MPI.Comm,
    matrix: Operator,
    preconditioner: Operator,
    rhs: np.ndarray,
    tolerance: Tolerance,
    *,
    transposed: Operator | None = None,
    shared: int = 0,
) -> Solved:
    """Solve a system, which may be singular if it is consistent. Collective.

    Args:
        comm: The ranks that share the vectors.
        matrix: The product with the matrix.
        preconditioner: That with a real, symmetric and positive definite approximate inverse.
        rhs: The right-hand side.
        tolerance: For the residual, in the norm of the preconditioner.
        transposed: The product with the transposed matrix, unless that is the same.
        shared: How many entries at the end of each vector are the same on all ranks.
    """
    counted = len(rhs) - (shared if comm.rank else 0)

    def dots(*pairs: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        sums = np.array([first[:counted] @ second[:counted] for first, second in pairs])
        comm.Allreduce(MPI.IN_PLACE, sums)
        return sums

    x, residual = np.zeros_like(rhs), rhs.copy()
    if not comm.allreduce(bool(rhs.any()), op=MPI.LOR):
        return Solved(x, 0, 0.0, 0.0)
    shadow = residual if transposed is None else rhs.conj()
    direction = shadow_direction = np.zeros_like(rhs)
    last_product, first_norm = 1.0, 0.0
    for iteration in range(_MOST_ITERATIONS):
        smoothed = preconditioner(residual)
        product, square = dots((shadow, smoothed), (residual.conj(), smoothed))
        norm = float(np.sqrt(abs(square)))
        first_norm = first_norm or norm
        # As in PETSc's solves, the first step is always taken.
        goal = max(tolerance.relative * first_norm, tolerance.absolute) if iteration else 0.0
        if norm <= goal:
            return Solved(x, iteration, first_norm, norm / (first_norm or 1.0))
        if not (np.isfinite(norm) and square.real > 0 and product):
            break

        direction = smoothed + product / last_product * direction
        if transposed is None:
            shadow_direction = direction
        else:
            shadow_direction = preconditioner(shadow) + product / last_product * shadow_direction
        image = matrix(direction)
        step, last_product = product / dots((shadow_direction, image))[0], product
        x += step * direction
        residual -= step * image
        if transposed is not None:
            shadow = shadow - step * transposed(shadow_direction)
    raise ConvergenceError(
        f"The linear solver for the eddy currents stopped after {iteration} iterations, with "
        f"{norm / first_norm:.1e} of its residual left. Look for very flat cells, and for "
        "conductors whose cells are far thicker than the skin depth."
    )


def on_both_parts(operator: Operator) -> Operator:
    """A real operator for complex vectors."""
    return lambda vector: operator(vector.real.copy()) + 1j * operator(vector.imag.copy())
