"""The one nonlinear iteration: Algorithm 1 of the paper."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.formulation.objective import Direction, Iterate, Objective
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.results.history import Iteration
from dolfinx_qn.solver.directions import Directions
from dolfinx_qn.solver.flux_match import mismatch
from dolfinx_qn.solver.line_search import Armijo, ConstantStep
from dolfinx_qn.solver.stops import FieldStop, Miss
from dolfinx_qn.solver.tensors import FixedTensors

# The relative tolerances of the linear solves.
_FORCING, _EXACT = 0.02, 1e-4


@dataclass(frozen=True)
class Minimiser:
    """Minimises an objective by steps along the solutions of linear problems."""

    tensors: FixedTensors
    directions: Directions
    line_search: Armijo | ConstantStep
    stop_rule: type[FieldStop]
    tol: float
    max_iterations: int
    accelerate: bool

    def minimise(
        self, objective: Objective, point: Iterate, last_h: np.ndarray, last_scale: float
    ) -> tuple[Iterate, list[Iteration]]:
        """The minimiser from `point` and the history of the search. Collective.

        Args:
            objective: What to minimise.
            point: The first guess.
            last_h: The field of the last load step.
            last_scale: Its energy scale.
        """
        system = objective.formulation.system
        history: list[Iteration] = []
        forcing = _FORCING if self.accelerate else _EXACT
        stop = self.stop_rule(self.tol, point, last_scale)
        try:
            with together(objective.formulation.comm, "A material"):
                self.tensors.start(objective, point, last_h if self.accelerate else None)
            while True:
                if self.tensors.changes:
                    system.assemble()
                spent = system.iterations
                direction = self.directions.find(objective, point, forcing, stop.linear_atol(point))
                if stop.before_step(point, direction):
                    return point, history
                if len(history) == self.max_iterations:
                    raise self._too_slow(stop)

                old, trial = point, partial(objective.along, point, direction)
                tau, point = self.line_search._search(trial, old, direction.slope)
                safeguarded, miss = self._learn(objective, old, direction, point)
                decrement = float(-direction.slope / (point.energy_scale or 1))
                spent = system.iterations - spent
                history.append(Iteration(float(point.value), tau, spent, safeguarded, decrement))
                if stop.after_step(old, point, miss if tau == 1 else None):
                    return point, history
                del old, trial, direction  # or they would add to the next solve's peak of memory
        except ConvergenceError as error:
            raise ConvergenceError(str(error), history) from None

    def _learn(
        self, objective: Objective, old: Iterate, direction: Direction, new: Iterate
    ) -> tuple[int, Miss]:
        """Change μ after a step. Gives the safeguarded points, and what the linear model missed."""
        space, mu = objective.formulation.space, objective.formulation.system.changing_mu
        iron = slice(len(mu))
        balanced = old.b[iron] + direction.b[iron]
        with together(space.comm, "A material"):
            safeguarded = self.tensors.learn(old, new)
            if self.accelerate and self.tensors.changes:
                safeguarded += self.tensors.aim(objective, new, balanced, self.tol)
        missed = mismatch(space.weights[iron], mu, new.b[iron], balanced)
        count, energy, b_square = space.total(safeguarded, *missed)
        return int(count), Miss(energy, b_square, direction.unsolved)

    def _too_slow(self, stop: FieldStop) -> ConvergenceError:
        advice = "Raise max_iterations or tol, or take smaller load steps"
        if not self.tensors.changes:
            advice += '; method="bfgs" needs far fewer iterations'
        if isinstance(self.line_search, ConstantStep):
            advice += "; line_search=Armijo() always converges"
        return ConvergenceError(
            f"No convergence in {self.max_iterations} iterations: the error is about "
            f"{stop.error:.1e}. {advice}."
        )
