"""The one nonlinear iteration: Algorithm 1 of the paper."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.formulation.directions import Directions
from dolfinx_qn.formulation.objective import Direction, Iterate, Objective
from dolfinx_qn.linalg.krylov import Tolerance
from dolfinx_qn.nonlinear.acceleration.flux_search import mismatch
from dolfinx_qn.nonlinear.methods import FixedTensors
from dolfinx_qn.nonlinear.stops import FieldStop, Miss
from dolfinx_qn.nonlinear.weak_fields import WeakFields
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.results.history import Iteration
from dolfinx_qn.solver.line_search import Armijo, ConstantStep

# The relative tolerances of the linear solves.
_FORCING, _EXACT = 0.02, 1e-4


class Minimum(NamedTuple):
    """What the iteration found.

    Attributes:
        unsettled: A mask of the points whose field is too weak to have converged, if there are any.
    """

    point: Iterate
    history: list[Iteration]
    unsettled: np.ndarray | None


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
    ) -> Minimum:
        """The minimiser from `point`. Collective.

        Args:
            objective: What to minimise.
            point: The first guess.
            last_h: The field of the last load step.
            last_scale: Its energy scale.
        """
        formulation, system = objective.formulation, objective.formulation.system
        history: list[Iteration] = []
        stop = self.stop_rule(self.tol, point, last_scale, WeakFields(formulation))
        try:
            with together(formulation.comm, "A material"):
                self.tensors.start(objective, point, last_h if self.accelerate else None)
            while True:
                if self.tensors.changes:
                    system.assemble()
                spent = system.iterations
                direction = self._direction(objective, point, stop)
                if stop.before_step(point, direction):
                    break
                if len(history) == self.max_iterations:
                    raise self._too_slow(stop)

                old, trial = point, partial(objective.along, point, direction)
                tau, point = self.line_search._search(trial, old, direction.slope)
                safeguarded, miss = self._learn(objective, old, direction, point, stop.tol)
                decrement = float(-direction.slope / (point.energy_scale or 1))
                spent = system.iterations - spent
                history.append(Iteration(float(point.value), tau, spent, safeguarded, decrement))
                if stop.after_step(old, point, direction, miss if tau == 1 else None):
                    break
                del old, trial, direction  # or they would add to the next solve's peak of memory
        except ConvergenceError as error:
            only_weak_fields_left = stop.unsettled is not None and stop.error <= self.tol
            if not only_weak_fields_left:
                raise ConvergenceError(str(error), history) from None
        return Minimum(point, history, stop.unsettled)

    def _direction(self, objective: Objective, point: Iterate, stop: FieldStop) -> Direction:
        """The next direction. One that may end the iteration is solved to our own tolerance."""
        tolerance = Tolerance(_FORCING if self.accelerate else _EXACT, stop.linear_atol(point))
        direction = self.directions.find(objective, point, tolerance._replace(overridable=True))
        if direction.unsolved >= 1 and stop.is_small(point, direction):
            return self.directions.find(objective, point, tolerance)
        return direction

    def _learn(
        self, objective: Objective, old: Iterate, direction: Direction, new: Iterate, tol: float
    ) -> tuple[int, Miss]:
        """Change μ after a step. Gives the safeguarded points, and what the linear model missed."""
        space, mu = objective.formulation.space, objective.formulation.system.changing_mu
        iron = slice(len(mu))
        balanced = old.b[iron] + direction.b[iron]
        with together(space.comm, "A material"):
            safeguarded = self.tensors.learn(old, new)
            if self.accelerate and self.tensors.changes:
                safeguarded += self.tensors.aim(objective, new, balanced, tol)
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
