"""The step size τ. The rules see only sums over all ranks, so all ranks take the same step."""

from math import isclose

from dolfinx_qn.errors import ConvergenceError, InputError, positive_number
from dolfinx_qn.formulation.protocol import Direction, Iterate, Objective
from dolfinx_qn.nonlinear.acceleration.cubic_interpolation import interpolated_factor

_SMALLEST_STEP = 1e-14
_ROUND_OFF = 1e-10  # a relative change of f below this has too few digits to be trusted
_DIVERGED = 1e100  # J


class Armijo:
    """Backtracking until f(τ) ≤ f(0) + σ τ f′(0). All its numbers are without unit.

    Args:
        sigma: The fraction σ of the predicted decrease that a step must reach.
        rho: The factor ρ by which a rejected step shrinks.
        tau_max: The first step tried.
        interpolate: Whether the slopes at both ends may shrink a rejected step further than ρ.

    Examples:
        >>> iron = {("limbs", "yokes"): qn.Anhysteretic(qn.Arctan(js=1.57, a=90.0))}
        >>> coils = {"left": qn.PlanarCoil(positive="left_out", negative="left_in", turns=90)}
        >>> problem = qn.Problem(qn.read_mesh("meshes/team32.msh"), iron, coils, depth=0.0024)
        >>> halving = qn.Armijo(rho=0.5, interpolate=False)
        >>> solution = qn.Solver(problem, line_search=halving).solve({"left": 1.0})
        >>> sorted({iteration.step_size for iteration in solution.history})  # no step was halved
        [1.0]
    """

    def __init__(
        self,
        sigma: float = 0.1,
        rho: float = 0.5,
        tau_max: float = 1.0,
        *,
        interpolate: bool = True,
    ) -> None:
        self.sigma, self.rho = positive_number("sigma", sigma), positive_number("rho", rho)
        if max(self.sigma, self.rho) >= 1:
            raise InputError(f"sigma and rho must be below 1, not {sigma} and {rho}.")
        self.tau_max = positive_number("tau_max", tau_max)
        self.interpolate = interpolate

    def __repr__(self) -> str:
        return f"Armijo({', '.join(f'{name}={value}' for name, value in vars(self).items())})"


class ConstantStep:
    """The same step size τ in every iteration. It converges only if τ is small enough.

    Args:
        tau: The step size, as a fraction of the full step: a number without unit.

    Examples:
        >>> iron = {("limbs", "yokes"): qn.Anhysteretic(qn.Arctan(js=1.57, a=90.0))}
        >>> coils = {"left": qn.PlanarCoil(positive="left_out", negative="left_in", turns=90)}
        >>> problem = qn.Problem(qn.read_mesh("meshes/team32.msh"), iron, coils, depth=0.0024)
        >>> solution = qn.Solver(problem, line_search=qn.ConstantStep(0.5)).solve({"left": 0.1})
        >>> {iteration.step_size for iteration in solution.history}
        {0.5}
    """

    def __init__(self, tau: float = 1.0) -> None:
        self.tau = positive_number("tau", tau)

    def __repr__(self) -> str:
        return f"ConstantStep({self.tau})"


def take_step(
    rule: Armijo | ConstantStep,
    objective: Objective,
    start: Iterate,
    direction: Direction,
    last_tau: float | None = None,
) -> tuple[float, Iterate]:
    """The step size τ that the rule gives, and the iterate u + τ δu. Collective.

    The τ of the iteration before may save trials. It does not change the result.
    """
    if isinstance(rule, ConstantStep):
        point = objective.along(start, direction, rule.tau)
        if point.energy_scale > _DIVERGED:
            raise ConvergenceError("The iteration diverges. Lower tau, or use Armijo().")
        return rule.tau, point
    if rule.interpolate or last_tau is None:
        return _backtrack(rule, objective, start, direction, rule.tau_max)

    # As f is convex, all steps up to some length pass the test. So the search may begin anywhere.
    tau, point = _backtrack(rule, objective, start, direction, last_tau)
    if tau < last_tau:
        return tau, point
    return _lengthen(rule, objective, start, direction, tau, point)


def _backtrack(
    rule: Armijo, objective: Objective, start: Iterate, direction: Direction, tau: float
) -> tuple[float, Iterate]:
    """Armijo's rule (24): shrink τ by ρ until f(u + τ δu) ≤ f(u) + τ σ ⟨∇f(u), δu⟩."""
    while tau > _SMALLEST_STEP:
        point = objective.along(start, direction, tau)
        change = _change_of_value(start, point, direction, tau)
        if change <= rule.sigma * tau * direction.slope:
            return tau, point
        if rule.interpolate:  # not in the paper
            tau *= interpolated_factor(tau * direction.slope, change, tau * point.slope, rule.rho)
        else:
            tau *= rule.rho
    raise ConvergenceError(
        "The line search found no lower co-energy. If a material is your own, try "
        "check_material: b may not be the gradient of w*. Otherwise tol is below round-off."
    )


def _lengthen(
    rule: Armijo,
    objective: Objective,
    start: Iterate,
    direction: Direction,
    tau: float,
    point: Iterate,
) -> tuple[float, Iterate]:
    """The longest step τ_max ρᵐ that passes Armijo's test, given one that does."""
    while not isclose(tau, rule.tau_max):
        longer = min(tau / rule.rho, rule.tau_max)
        allowed = rule.sigma * longer * direction.slope
        # f lies above its tangent, which often rules the longer step out without a trial.
        if _change_of_value(start, point, direction, tau) + (longer - tau) * point.slope > allowed:
            break
        trial = objective.along(start, direction, longer)
        if _change_of_value(start, trial, direction, longer) > allowed:
            break
        tau, point = longer, trial
    return tau, point


def _change_of_value(start: Iterate, end: Iterate, direction: Direction, tau: float) -> float:
    """f(u + τ δu) − f(u)."""
    change = end.value - start.value
    noise = _ROUND_OFF * (start.energy_scale + abs(start.value))
    if -tau * direction.slope < noise and abs(change) < noise:
        # The difference drowns in round-off, but the slopes do not: use the trapezoidal rule.
        return tau * (direction.slope + end.slope) / 2
    return change
