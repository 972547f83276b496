"""The local permeability tensors μ, one for each point of a nonlinear material."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dolfinx_qn.formulation.blocks import MaterialBlock
from dolfinx_qn.formulation.protocol import Iterate
from dolfinx_qn.nonlinear.updates import Formula, update_kernel

SAFEGUARDS = ("project", "reset")


class Fields(NamedTuple):
    """h and b at the points of one block."""

    h: np.ndarray
    b: np.ndarray

    @classmethod
    def of(cls, point: Iterate, block: MaterialBlock) -> "Fields":
        return cls(point.h[block.points], point.b[block.points])


class Tensors:
    """This rank's tensors. No method communicates.

    Args:
        mu: Their values, shape (points, dim, dim), which are changed in place.
        blocks: The nonlinear materials, whose points they belong to.
        safeguard: What becomes of a tensor outside the bounds (20): one of `SAFEGUARDS`.
    """

    def __init__(self, mu: np.ndarray, blocks: Sequence[MaterialBlock], safeguard: str) -> None:
        self.mu, self.blocks = mu, blocks
        self._resets = safeguard == "reset"

    def set_to_tangents(self, point: Iterate) -> None:
        """Set μ = ∂b/∂h."""
        for block, response in zip(self.blocks, point.responses, strict=False):
            self.mu[block.points] = response.tangent

    def update(self, formula: Formula, old: Iterate, new: Iterate) -> int:
        """Update all tensors with a step, and count those that needed the safeguard."""
        return sum(
            self.update_block(formula, block, Fields.of(old, block), Fields.of(new, block))
            for block in self.blocks
        )

    def update_block(self, formula: Formula, block: MaterialBlock, old: Fields, new: Fields) -> int:
        """As `update`, for one block and any two pairs of its fields."""
        mu = self.mu[block.points]
        bounds = float(block.low), float(block.high)
        update = update_kernel(dim=mu.shape[1])
        # Numba takes a tenth of a millisecond to recognise an enum, so it gets the number.
        return update(mu, *old, *new, formula.value, *bounds, self._resets, float(block.mu_bar))
