"""The one nonlinear iteration: Algorithm 1 of the paper."""

import os
from dataclasses import dataclass
from functools import partial

from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.formulation.objective import Iterate, Objective
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.results.history import Iteration
from dolfinx_qn.solver.directions import Directions
from dolfinx_qn.solver.line_search import Armijo, ConstantStep
from dolfinx_qn.solver.stops import FieldStop
from dolfinx_qn.solver.tensors import FixedTensors

K = lambda n, d: float(os.environ.get(n, d))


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
        self, objective: Objective, point: Iterate, earlier_scale: float
    ) -> tuple[Iterate, list[Iteration]]:
        """The minimiser from `point` and the history of the search. Collective."""
        system, comm = objective.formulation.system, objective.formulation.comm
        history: list[Iteration] = []
        forcing = K("ETA", 0.05) if self.accelerate else 1e-6
        stop = self.stop_rule(self.tol, point, earlier_scale)
        self.tensors.start(point)
        try:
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
                with together(comm, "A material"):
                    safeguarded = self.tensors.learn(old, point)
                    if self.accelerate and self.tensors.changes and K("AIM", 1):
                        safeguarded += self.tensors.aim(
                            objective, point, old.b + (tau if K("TAU", 0) else 1) * direction.b
                        )
                history.append(
                    Iteration(
                        float(point.value),
                        float(tau),
                        system.iterations - spent,
                        comm.allreduce(safeguarded),
                        float(-direction.slope / (point.energy_scale or 1)),
                    )
                )
                if stop.after_step(old, point):
                    return point, history
        except ConvergenceError as error:
            raise ConvergenceError(str(error), history) from None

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
