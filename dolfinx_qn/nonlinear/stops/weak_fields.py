"""Fields in air that are too weak for a stop that looks at the whole device, as behind a shield."""

import numpy as np

from dolfinx_qn.formulation.protocol import Direction, Iterate, Objective
from dolfinx_qn.parallel.reductions import anywhere, global_sums

_WEAK = 3  # a field is weak below this times tol times the root mean square of h in the air
_SETTLED = 0.01  # the fraction by which a step may still change a weak field


def unsettled_weak_fields(
    objective: Objective, point: Iterate, direction: Direction, tol: float
) -> np.ndarray | None:
    """A mask of the weak fields that `direction` changes, if any rank has one. Collective."""
    air_blocks = [block.points for block in objective.blocks if block.is_nearly_air]
    squares = [_squares(point.h[air]) for air in air_blocks]
    local_sum = sum(square.sum() for square in squares)
    total, count = global_sums(objective.comm, local_sum, sum(map(len, squares)))
    limit = (_WEAK * tol) ** 2 * total / max(count, 1)

    mask = np.zeros(len(point.h), bool)
    for air, square in zip(air_blocks, squares, strict=True):
        weak = np.flatnonzero(square < limit)
        mask[air][weak] = _squares(direction.h[air][weak]) > _SETTLED**2 * square[weak]
    return mask if anywhere(objective.comm, mask) else None


def _squares(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("pi,pi->p", vectors, vectors)
