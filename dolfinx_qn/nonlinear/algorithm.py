"""Algorithm 1 of the paper, the package's one nonlinear loop. The paper's ψ is u here."""

from dolfinx_qn.formulation.protocol import Iterate, Objective
from dolfinx_qn.nonlinear.acceleration.secant_correction import secant_correction
from dolfinx_qn.nonlinear.direction import find_direction
from dolfinx_qn.nonlinear.history import History
from dolfinx_qn.nonlinear.line_search import take_step
from dolfinx_qn.nonlinear.options import Options
from dolfinx_qn.nonlinear.outcome import Minimum, out_of_iterations, reporting_failure
from dolfinx_qn.nonlinear.tensors import Tensors


def minimise(
    objective: Objective,
    point: Iterate,
    tensors: Tensors,
    options: Options,
    last_scale: float,
    has_first_tensors: bool = False,
) -> Minimum:
    """Minimise f, and leave the last μ in `tensors` for the next load step. Collective.

    Args:
        objective: The function f of (16).
        point: The input u⁰, with its fields h⁰ and b⁰.
        tensors: The input μ̄, or the tensors that the last load step left.
        options: The method, the step-size rule, the stop and the accelerations.
        last_scale: The energy scale of the last load step, which sets the level of round-off.
        has_first_tensors: Whether `tensors` is μ⁰ already, for any method.
    """
    method, accelerations = options.method, options.accelerations
    stop = options.stop(options.tol, objective, tensors, point, last_scale)
    history, tau = History(objective.comm), None

    # Initialisation: set μ⁰.
    if not has_first_tensors:
        method.initialise(tensors, point)

    # Iteration: for n ≥ 0.
    with reporting_failure(stop, history):
        while True:
            # Compute δuⁿ by solving the linear problem (19) with the tensors μⁿ.
            if method.changes_tensors:
                objective.assemble(tensors.mu)
            direction = find_direction(objective, point, stop, accelerations.inexact_solves)
            if stop.before_step(point, direction):
                break
            if len(history) == options.max_iterations:
                raise out_of_iterations(options, stop)

            # Determine the step size τⁿ by (24), update uⁿ⁺¹ = uⁿ + τⁿ δuⁿ (18), and set h and b.
            tau, new = take_step(options.line_search, objective, point, direction, tau)

            # Compute μⁿ⁺¹ = QN(μⁿ, hⁿ⁺¹ − hⁿ, bⁿ⁺¹ − bⁿ) (27), symmetric and within (20).
            safeguarded = method.update(tensors, point, new)
            if accelerations.secant_correction:  # not in the paper
                safeguarded += secant_correction(
                    objective, method, tensors, point, direction, new, stop.tol
                )
            history.add(new, direction, tau, safeguarded)

            # If the convergence criteria are met, return uⁿ⁺¹. The paper asks this before the
            # update of μ. We ask after it, because the next load step starts from this μ.
            has_converged = stop.after_step(point, direction, tau, new)
            point = new
            if has_converged:
                break
            del direction  # or it would add to the next solve's peak of memory
    return Minimum(point, history.over_all_ranks(), stop.unsettled)
