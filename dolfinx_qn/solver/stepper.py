"""One load step: its first guess, the minimisation, and the state that it leaves."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dolfinx_qn.formulation.protocol import Iterate, LoadStep
from dolfinx_qn.nonlinear.acceleration.linearised_start import linearised_start
from dolfinx_qn.nonlinear.acceleration.predictor import predict
from dolfinx_qn.nonlinear.acceleration.reversal_update import reversal_update
from dolfinx_qn.nonlinear.acceleration.soft_start import saturates, soft_start
from dolfinx_qn.nonlinear.algorithm import minimise
from dolfinx_qn.nonlinear.options import Options
from dolfinx_qn.nonlinear.outcome import Minimum
from dolfinx_qn.nonlinear.tensors import Tensors
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.solver.range_warnings import RangeWarnings
from dolfinx_qn.solver.state import KEPT_STEPS, State

# The step's own first guess may be far from a nearby field, so one loose solve is not enough.
_NEARBY_TOLERANCE = 1e-4


class NearbyField(NamedTuple):
    """h and the tensors μ at the mesh's points, from the same load on another mesh."""

    h: np.ndarray
    mu: np.ndarray


class Stepper:
    """Takes load steps. A step that fails leaves the state and the tensors as they were."""

    def __init__(self, state: State, tensors: Tensors, options: Options) -> None:
        self.state, self.tensors, self.options = state, tensors, options
        self._range_warnings = RangeWarnings()

    def step(
        self,
        objective: LoadStep,
        complete: Callable[[State, Iterate], State],
        nearby: NearbyField | None = None,
    ) -> Minimum:
        """Minimise the objective, and advance the state. Collective.

        Args:
            objective: The objective.
            complete: Adds to the new state what follows for the circuits and the rotor.
            nearby: A field to start from, in place of the last steps'.
        """
        scale = self.state.energy_scale
        with self.undone_on_failure():
            if nearby is None:
                start, is_soft = self._start(objective)
            else:
                start, is_soft = self._start_near(objective, nearby), False
            minimum = minimise(
                objective, start, self.tensors, self.options, scale, has_first_tensors=is_soft
            )
            self.state = complete(self._state_after(objective, minimum.point), minimum.point)
        return minimum

    @contextmanager
    def undone_on_failure(self) -> Iterator[None]:
        """Put the state and the tensors back if the block fails."""
        state, mu = self.state, self.tensors.mu.copy()
        try:
            yield
        except BaseException:
            self.state, self.tensors.mu[:] = state, mu
            raise

    @contextmanager
    def tightened(self, tol: float) -> Iterator[None]:
        """Within the block, solve to this tolerance at least."""
        options = self.options
        self.options = replace(options, tol=min(tol, options.tol))
        try:
            yield
        finally:
            self.options = options

    def restore(self, state: State, mu: np.ndarray) -> None:
        """Go on from a saved state. The fixed-point method keeps its own tensors."""
        self.state = state
        if self.options.method.changes_tensors:
            self.tensors.mu[:] = mu

    def _start(self, objective: LoadStep) -> tuple[Iterate, bool]:
        """Give u⁰ and whether it is a soft start, and bring the tensors up to date with it."""
        guess = self._first_guess(objective)
        if self._may_start_soft(objective) and saturates(objective, self.tensors, guess):
            return soft_start(objective, self.tensors, guess), True
        if self.options.accelerations.reversal_update:
            last_solution = self.state.past[-1].unknowns
            reversal_update(objective, self.options.method, self.tensors, last_solution, guess)
        return guess, False

    def _may_start_soft(self, objective: LoadStep) -> bool:
        is_cold = objective.is_static and self.state.energy_scale == 0
        options = self.options
        return is_cold and options.accelerations.soft_start and options.method.changes_tensors

    def _start_near(self, objective: LoadStep, nearby: NearbyField) -> Iterate:
        if self.options.method.changes_tensors:
            self.tensors.mu[:] = nearby.mu[: len(self.tensors.mu)]
        guess = objective.at(np.zeros_like(self.state.past[-1].unknowns))
        return linearised_start(objective, self.tensors, nearby.h, guess, _NEARBY_TOLERANCE)

    def _first_guess(self, objective: LoadStep) -> Iterate:
        past = self.state.past
        if self.options.accelerations.predictor:
            unknowns = predict([step.unknowns for step in past], objective.load_path(past))
        else:
            unknowns = objective.carried_over(past[-1].unknowns)
        guess = objective.at(unknowns)
        if self.options.accelerations.predictor and objective.needs_linearised_start:
            last_h = objective.field(past[-1].unknowns)
            return linearised_start(objective, self.tensors, last_h, guess)

        # Without remanence, what is left of a far larger field would swamp the new one.
        if objective.is_switched_off(past[-1]):
            from_zero = objective.at(np.zeros_like(unknowns))
            if from_zero.value <= guess.value:
                return from_zero
        return guess

    def _state_after(self, objective: LoadStep, point: Iterate) -> State:
        old = self.state
        memories = [np.asarray(response.memory) for response in point.responses]
        with together(objective.comm, "A material"):
            losses = old.losses.after_step(objective.blocks, old.memories, memories)
        self._range_warnings.check(objective.comm, self.tensors.blocks, point.h)
        past = (*old.past, objective.as_past_step(point))
        return replace(
            old,
            past=past[-KEPT_STEPS:],
            memories=memories,
            losses=losses,
            energy_scale=point.energy_scale,
            steps=old.steps + 1,
        )
