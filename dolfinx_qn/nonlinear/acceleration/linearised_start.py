"""After a part has moved, find the first guess from the materials linearised about the last step.

The last unknowns no longer fit together then, and under a new load their field drives the iron far
into saturation. The laws at that field say little of the solution, but the last h, b and μ do.
The same holds for the solution on a coarser mesh.
"""

import numpy as np

from dolfinx_qn.formulation.protocol import Iterate, LoadStep
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.nonlinear.acceleration.inexact_solves import FORCING_TERM
from dolfinx_qn.nonlinear.tensors import Tensors
from dolfinx_qn.parallel.failures import together


def linearised_start(
    objective: LoadStep,
    tensors: Tensors,
    last_h: np.ndarray,
    guess: Iterate,
    tolerance: float = FORCING_TERM,
) -> Iterate:
    """The minimum of that linear model. It costs one linear solve. Collective."""
    b = guess.b.copy()
    with together(objective.comm, "A material"):
        for number, block in enumerate(tensors.blocks):
            at = block.points
            change = np.einsum("pij,pj->pi", tensors.mu[at], guess.h[at] - last_h[at])
            b[at] = objective.local_b(number, last_h[at]) + change
    objective.assemble(tensors.mu)
    direction = objective.solve(guess._replace(b=b), Tolerance(tolerance))
    return objective.along(guess, direction, 1.0)
