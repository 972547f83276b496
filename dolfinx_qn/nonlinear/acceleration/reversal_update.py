"""Update μ once before the first iteration, with the way from the last solution to the guess.

Where the field has just reversed, a hysteretic material changes from slipping to sticking, and
the tensor that the last load step left is far too large. This update corrects that at once.
"""

import numpy as np

from dolfinx_qn.formulation.protocol import Iterate, LoadStep
from dolfinx_qn.nonlinear.methods import Method
from dolfinx_qn.nonlinear.tensors import Fields, Tensors
from dolfinx_qn.parallel.failures import together


def reversal_update(
    objective: LoadStep, method: Method, tensors: Tensors, last_solution: np.ndarray, guess: Iterate
) -> None:
    """Apply the method's quasi-Newton formula, if it has one. Collective."""
    if method.formula is None:
        return
    last_h = objective.field(last_solution)
    with together(objective.comm, "A material"):
        for number, block in enumerate(tensors.blocks):
            h = last_h[block.points]
            # The last step's own b would not do: a law with a rate gives another in this step.
            last = Fields(h, objective.rough_b(number, h))
            tensors.update_block(method.formula, block, last, Fields.of(guess, block))
