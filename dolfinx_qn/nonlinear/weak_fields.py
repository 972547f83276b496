"""Fields in air that are too weak for a stop that looks at the whole device, as behind a shield."""

import numpy as np

from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.objective import Direction, Iterate

_WEAK = 3  # times tol, as a share of the root mean square of h in the air
_SETTLED = 0.01  # the share by which a step may still change a weak field


class WeakFields:
    """Watches the points of air, and of materials that are nearly air."""

    def __init__(self, formulation: Formulation) -> None:
        self._space = formulation.space
        self._air = [part.points for part in formulation.parts if part.is_nearly_air]

    def unsettled(self, point: Iterate, direction: Direction, tol: float) -> np.ndarray | None:
        """A mask of the weak fields that `direction` changes, if any rank has one. Collective."""
        squares = [_squares(point.h[air]) for air in self._air]
        total, count = self._space.total(sum(s.sum() for s in squares), sum(map(len, squares)))
        limit = (_WEAK * tol) ** 2 * total / max(count, 1)
        mask = np.zeros(len(point.h), bool)
        for air, square in zip(self._air, squares, strict=True):
            weak = np.flatnonzero(square < limit)
            mask[air][weak] = _squares(direction.h[air][weak]) > _SETTLED**2 * square[weak]
        return mask if self._space.total(mask.sum())[0] else None


def _squares(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("pi,pi->p", vectors, vectors)
