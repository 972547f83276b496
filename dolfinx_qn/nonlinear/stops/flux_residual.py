"""How far the law's flux density is from that of the linear problem, after a full step."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_qn.compiled import kernel
from dolfinx_qn.formulation.protocol import Direction, Iterate
from dolfinx_qn.nonlinear.small_matrices import solve_at
from dolfinx_qn.parallel.reductions import global_sums

Array = np.ndarray


class FluxResidual(NamedTuple):
    """Norms of r = (bⁿ + μ δh) − bⁿ⁺¹.

    The first term is free of divergence, so r alone drives the next linear problem.

    Attributes:
        energy: ∫ r·μ⁻¹r, which bounds the decrement of the next step.
        b_square: ∫|r|².
    """

    energy: float
    b_square: float


def flux_residual(
    comm: MPI.Comm, weights: Array, mu: Array, old: Iterate, direction: Direction, new: Iterate
) -> FluxResidual:
    """The residual at the points of `mu`. In linear materials it is zero. Collective."""
    norms = _norms_kernel(mu.shape[1])(weights, mu, old.b, direction.b, new.b)
    return FluxResidual(*global_sums(comm, *norms))


@cache
def _norms_kernel(dim: int) -> Callable[..., tuple[float, float]]:
    def norms(
        weights: Array, mu: Array, old_b: Array, b_change: Array, b: Array
    ) -> tuple[float, float]:
        residual, field = np.empty(dim), np.empty(dim)
        energy = b_square = 0.0
        for p in range(len(mu)):
            for i in range(dim):
                residual[i] = old_b[p, i] + b_change[p, i] - b[p, i]
            solve_at(mu, p, residual, field, dim)
            for i in range(dim):
                energy += weights[p] * residual[i] * field[i]
                b_square += weights[p] * residual[i] * residual[i]
        return energy, b_square

    return kernel(norms, dim)
