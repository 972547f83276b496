"""One load step: its first guess, the iteration, and the state that it leaves."""

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.objective import Iterate, Load, Objective
from dolfinx_qn.nonlinear.acceleration import predictor
from dolfinx_qn.nonlinear.algorithm import Minimiser
from dolfinx_qn.parallel.failures import together, warn
from dolfinx_qn.results.post_processor import PostProcessor
from dolfinx_qn.results.solution import Solution, StepData
from dolfinx_qn.solver.state import PastStep, State

_SWITCHED_OFF = 1e-3


class Stepper:
    """Takes load steps. A step that fails leaves the state and the tensors as they were."""

    def __init__(self, formulation: Formulation, minimiser: Minimiser) -> None:
        self._formulation, self._minimiser = formulation, minimiser
        self._instruments = PostProcessor(formulation)
        self._beyond_range: set[str] = set()
        self.state = State.demagnetised(formulation)
        self._h = np.zeros(formulation.space.x.shape)

    def step(self, load: Load, time: float | None) -> Solution:
        """Solve for this load, and advance the state. Collective."""
        formulation, old = self._formulation, self.state
        objective = Objective(
            formulation, load, old.memories, self._minimiser.tensors.needs_tangents
        )
        mu = formulation.system.changing_mu
        carried = mu.copy()
        try:
            point, history, unsettled = self._minimiser.minimise(
                objective, self._first_guess(objective, time), self._h, old.energy_scale
            )
            memories = [np.asarray(response.memory) for response in point.responses]
            losses = self._account(point, memories)
        except BaseException:
            mu[:] = carried
            raise
        amplitudes = load.amplitudes(point.free)
        linkages = formulation.sources.linkages(amplitudes, point.b)
        past = (*old.past, PastStep(time, amplitudes, linkages, point.psi))[-predictor.DEPTH :]
        self.state = State(past, memories, losses, point.energy_scale, old.steps + 1)
        self._h = point.h
        fields = point.psi, point.h, point.b
        data = StepData(
            *fields, amplitudes, linkages, load.dt, old.memories, losses, old.losses, unsettled
        )
        return Solution(self._instruments, data, old.steps + 1, time, point.coenergy, history)

    def restore(self, state: State, mu: np.ndarray) -> None:
        """Go on from a saved state. The fixed-point method keeps its own tensors."""
        self.state, last = state, state.past[-1]
        sources, space = self._formulation.sources, self._formulation.space
        self._h = sources.field(last.amplitudes) - space.gradient(last.psi)
        if self._minimiser.tensors.changes:
            self._formulation.system.mu[:] = mu

    def _first_guess(self, objective: Objective, time: float | None) -> Iterate:
        load, past = objective.load, self.state.past
        last = past[-1]
        if self._minimiser.accelerate:
            guess = objective.at(*predictor.predict(past, load, time))
        else:
            # The paper keeps the potential that goes with the user's own source fields.
            free = predictor.free_values(load, last.amplitudes)
            change = (load.amplitudes(free) - last.amplitudes) @ self._formulation.sources.offsets
            guess = objective.at(last.psi - change, free)
        # Without remanence, what is left of a far larger field would swamp the new one.
        if np.linalg.norm(load.fixed) < _SWITCHED_OFF * np.linalg.norm(last.amplitudes):
            afresh = objective.at(np.zeros_like(guess.psi), np.zeros_like(guess.free))
            return afresh if afresh.value <= guess.value else guess
        return guess

    def _account(self, point: Iterate, memories: list[np.ndarray]) -> np.ndarray:
        """The losses with this step. Says once if a material has left the range of its data."""
        formulation, losses, notes = self._formulation, self.state.losses.copy(), {}
        with together(formulation.comm, "A material"):
            for part, old, new in zip(
                formulation.nonlinear, self.state.memories, memories, strict=False
            ):
                if part.count and old.size:
                    if not np.isfinite(new.sum()):
                        raise InputError(
                            f"The material of {part.name}, {part.material!r}, gave a memory that "
                            "is not finite."
                        )
                    losses[part.points, 0] += part.placed.hysteresis_loss(old, new)
                    losses[part.points, 1] += part.placed.eddy_loss(old, new)
                h = point.h[part.points]
                if (
                    part.count
                    and part.name not in self._beyond_range
                    and (note := part.placed.range_warning(h))
                ):
                    notes[part.name] = (float(np.linalg.norm(h, axis=1).max()), note)
        if formulation.comm.allreduce(len(notes)):
            found = formulation.comm.allgather(notes)
            for name in sorted(set().union(*found)):
                self._beyond_range.add(name)
                warn(formulation.comm, f"In {name}: {max(n[name] for n in found if name in n)[1]}")
        return losses
