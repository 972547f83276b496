"""Correct μ to the secant from the new iterate to where the solution seems to lie.

The flux density b + μ δh of the linear problem is free of divergence, and in saturating iron it
is a far better guess at the solution than the h that came with it. So each point searches for the
field at which its law gives that flux density, and one more update makes μ the secant to there.
This keeps cold starts on sharp, S-shaped curves short.
"""

from functools import partial

from dolfinx_qn.formulation.protocol import Direction, Iterate, Objective
from dolfinx_qn.nonlinear.acceleration.flux_search import search_for_flux
from dolfinx_qn.nonlinear.methods import Method
from dolfinx_qn.nonlinear.tensors import Fields, Tensors
from dolfinx_qn.nonlinear.updates import Formula
from dolfinx_qn.parallel.failures import together

_TANGENTS_REACH = 1e-3  # over a shorter relative change of h, a tangent is as good as the secant


def secant_correction(
    objective: Objective,
    method: Method,
    tensors: Tensors,
    old: Iterate,
    direction: Direction,
    new: Iterate,
    tol: float,
) -> int:
    """Correct μ after a step, and count this rank's safeguarded points. Collective."""
    if not method.changes_tensors:
        return 0
    least_change = _TANGENTS_REACH if method.needs_tangents else tol / 10
    safeguarded = 0
    with together(objective.comm, "A material"):
        for number, block in enumerate(tensors.blocks):
            here = Fields.of(new, block)
            target_b = old.b[block.points] + direction.b[block.points]
            law = partial(objective.rough_b, number)
            there = search_for_flux(law, tensors.mu[block.points], here, target_b, least_change)
            # This is DFP for every method. Over a long secant BFGS would soften μ in the
            # directions across it, until steps overshoot there.
            safeguarded += tensors.update_block(Formula.DFP, block, here, there)
    return safeguarded
