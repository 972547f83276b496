"""The solver that users hold: it keeps the state between load steps."""
import os
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from petsc4py import PETSc

from dolfinx_qn.errors import (
    ConvergenceError,
    InputError,
    finite_array,
    finite_number,
    one_of,
    positive_number,
    whole_number,
)
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.objective import Iterate, Load, Objective
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.model.problem import Problem
from dolfinx_qn.parallel.failures import together, warn
from dolfinx_qn.solver import predictor
from dolfinx_qn.solver.directions import Directions
from dolfinx_qn.solver.iteration import Minimiser
from dolfinx_qn.solver.line_search import Armijo, ConstantStep
from dolfinx_qn.solver.loads import TIME_RULES, Network, Waveform, named_values, sample
from dolfinx_qn.solver.state import PastStep, State
from dolfinx_qn.solver.stops import STOPS
from dolfinx_qn.solver.tensors import METHODS
K=lambda n,d: float(os.environ.get(n,d))


class Solver:
    def __init__(
        self,
        problem: Problem,
        method: str = "bfgs",
        tol: float | None = None,
        petsc_options: Mapping[str, Any] | None = None,
        *,
        max_iterations: int | None = None,
        line_search: Armijo | ConstantStep | None = None,
        safeguard: str = "project",
        stop: str = "field",
        mu_bar: float | None = None,
        accelerate: bool = True,
    ) -> None:
        self.problem, self.method = problem, method
        self._stop = STOPS[stop]
        self.tol = tol or self._stop.default_tol
        self._formulation = Formulation(problem, min(self.tol,1e-4), mu_bar, petsc_options)
        self._minimiser = Minimiser(METHODS[method](self._formulation, safeguard), Directions(self._formulation), line_search or Armijo(), max_iterations or 2000, accelerate)
        self._network = Network(self._formulation)
        self._state = State.demagnetised(self._formulation)

    def solve(self, currents):
        load = self._network.load(currents, {}, self._state.past, None, "")
        state = self._state
        m = self._minimiser
        objective = Objective(self._formulation, load, state.memories, m.tensors.needs_tangents)
        if m.accelerate:
            point = objective.at(*predictor.predict(state.past, load, None))
        else:
            point = objective.at(state.past[-1].psi-(load.fixed-state.past[-1].amplitudes)@self._formulation.sources.offsets, np.zeros(0))
        m.tensors.start(point)
        if state.steps and m.accelerate:
            if K("L0",0) and not m.tensors.needs_tangents: m.tensors.learn(self._last, point)
            if K("A0",0) and len(self._bs)==len(state.past):
                w=predictor.shares(np.array([*(s.amplitudes for s in state.past), load.fixed]))
                m.tensors.aim(objective, point, np.tensordot(w,np.array(self._bs),1))
        point, history = m.minimise(objective, point, self._stop(self.tol, point, state.energy_scale))
        a=load.amplitudes(point.free)
        self._last=point; self._bs=[*getattr(self,"_bs",[0*point.b]),point.b][-4:]
        self._state = State((*state.past, PastStep(None,a,a,point.psi))[-4:], [r.memory for r in point.responses], state.losses, point.energy_scale, state.steps+1)
        return point, history
