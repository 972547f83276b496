"""Where the first guess of a cold solve saturates the iron, start from a softer linear device.

The usual guess leaves almost no field strength in the iron. From there saturation has to spread a
few cells at a time. A softer device has too much field strength everywhere, and that recedes at
all points at once.
"""

import numpy as np

from dolfinx_qn.formulation.blocks import MaterialBlock
from dolfinx_qn.formulation.protocol import Iterate, LoadStep
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.nonlinear.acceleration.linearised_start import linearised_start
from dolfinx_qn.nonlinear.tensors import Tensors
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.parallel.reductions import global_sums

_SOFT_MU = 15 * MU0  # about b/h of steel at 2.1 T
_LEAST_EXCESS = 0.1  # of the linear device's flux density over the law's, in the RMS
_WEAK_B = 1.0  # T; below it, a law may fall short of μ̄ h because its curve starts flat


def _is_iron(block: MaterialBlock) -> bool:
    return block.mu_bar > max(_SOFT_MU, block.low)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("pi,pi->p", first, second)


def saturates(objective: LoadStep, tensors: Tensors, guess: Iterate) -> bool:
    """Whether μ̄ h is well above the flux density that the iron gives. Collective."""
    excess_square = b_square = 0.0
    for block in filter(_is_iron, tensors.blocks):
        h, b = guess.h[block.points], guess.b[block.points]
        weights, b_size = objective.weights[block.points], np.sqrt(_dot(b, b))
        excess = block.mu_bar * np.sqrt(_dot(h, h)) - np.maximum(b_size, _WEAK_B)
        excess_square += weights @ np.maximum(excess, 0) ** 2
        b_square += weights @ b_size**2
    excess_square, b_square = global_sums(objective.comm, excess_square, b_square)
    return bool(excess_square > _LEAST_EXCESS**2 * b_square)


def soft_start(objective: LoadStep, tensors: Tensors, guess: Iterate) -> Iterate:
    """The field of the softer device. It leaves μ as the secant from h = 0 to there. Collective."""
    identity = np.eye(guess.h.shape[1])
    for block in filter(_is_iron, tensors.blocks):
        tensors.mu[block.points] = max(_SOFT_MU, block.low) * identity
    start = linearised_start(objective, tensors, np.zeros_like(guess.h), guess)

    with together(objective.comm, "A material"):
        for number, block in enumerate(tensors.blocks):
            if _is_iron(block):
                h = start.h[block.points]
                change = start.b[block.points] - objective.local_b(number, np.zeros_like(h))
                h_square = _dot(h, h)
                secant = np.full(block.count, block.mu_bar)
                np.divide(_dot(change, h), h_square, out=secant, where=h_square > 0)
                secant = secant.clip(block.low, block.high)
                tensors.mu[block.points] = secant[:, None, None] * identity
    return start
