"""The solver that users hold."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

from numpy.typing import ArrayLike
from petsc4py import PETSc

from dolfinx_qn.errors import InputError, one_of, positive_number, whole_number
from dolfinx_qn.formulation.directions import Directions
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.model.problem import Problem
from dolfinx_qn.nonlinear.algorithm import Minimiser
from dolfinx_qn.nonlinear.methods import METHODS
from dolfinx_qn.nonlinear.stops import STOPS
from dolfinx_qn.parallel.failures import on_root, refuse_singletons, require_same, together
from dolfinx_qn.parallel.files import common_path
from dolfinx_qn.results.solution import Solution
from dolfinx_qn.solver.checkpoint.autosave import AutosavedRun
from dolfinx_qn.solver.checkpoint.runs import RunsOnFile, Schedule
from dolfinx_qn.solver.checkpoint.store import Checkpoints
from dolfinx_qn.solver.line_search import Armijo, ConstantStep
from dolfinx_qn.solver.loads import TIME_RULES, Network
from dolfinx_qn.solver.stepper import Stepper
from dolfinx_qn.solver.waveforms import Waveform, constants, rising_times, sample, times_up_to


class Solver:
    """Solves a problem step by step from the demagnetised state. All methods are collective.

    After an `InputError` or a `ConvergenceError` the solver is as it was, and can go on.

    Args:
        problem: The problem.
        method: `"bfgs"`, `"dfp"`, `"newton"` or `"fixed-point"`. Only Newton's method needs the
            derivative of a material.
        tol: The relative error of the field at which a step stops: 1e-4 by default. With
            `stop="paper"`, the relative change of the co-energy: 1e-8 by default.
        petsc_options: PETSc options, without a prefix, that replace those of CG with GAMG.
        max_iterations: Per step: 200 by default, and 20000 for the fixed-point method.
        line_search: `Armijo(...)`, the default, or `ConstantStep(tau)`.
        safeguard: What becomes of a tensor outside the material's bounds: `"project"` clips its
            eigenvalues, and `"reset"` sets it to μ̄.
        stop: `"field"` bounds the error of the field; `"paper"` is the paper's rule.
        mu_bar: The permeability μ̄ in H/m of the fixed-point method and of the first iteration.
            By default each material has its own.
        accelerate: Whether to predict each step from the last ones, to solve the linear problems
            loosely, and to let μ learn from the last step and from the flux of each linear solve.

    Attributes:
        problem: The problem.
        method: The name of the method.
        tol: The tolerance.
    """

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
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be a Problem, not {problem!r:.80}.")
        self.problem, self.method, self._comm = problem, method, problem.domain.comm
        with together(self._comm, "Setting up the solver"):
            tensors = METHODS[one_of("method", method, METHODS)]
            rule = STOPS[one_of("stop", stop, STOPS)]
            self.tol = rule.default_tol if tol is None else positive_number("tol", tol)
            if self.tol >= 1:
                raise InputError(f"tol is a relative error and must be below 1, not {tol}.")
            one_of("safeguard", safeguard, ("project", "reset"))
            limit = tensors.max_iterations if max_iterations is None else max_iterations
            limit = whole_number("max_iterations", limit)
            mu_bar = None if mu_bar is None else positive_number("mu_bar", mu_bar)
            if not isinstance(line_search, Armijo | ConstantStep | None):
                raise InputError("line_search must be Armijo(...) or ConstantStep(tau).")
            if not isinstance(petsc_options, Mapping | None):
                raise InputError(f"petsc_options must be a dict, not {petsc_options!r:.80}.")
            tensors.check(problem)
        rules = method, self.tol, limit, safeguard, stop, mu_bar, bool(accelerate)
        require_same(self._comm, "The solver's options", rules)
        self._formulation = formulation = Formulation(problem, mu_bar, petsc_options)
        minimiser = Minimiser(
            tensors(formulation, safeguard),
            Directions(formulation),
            line_search or Armijo(),
            rule,
            self.tol,
            limit,
            bool(accelerate),
        )
        self._network, self._stepper = Network(formulation), Stepper(formulation, minimiser)
        self._runs: dict[Path, RunsOnFile] = {}

    @classmethod
    def as_in_paper(cls, problem: Problem, method: str = "bfgs", **options: Any) -> Self:
        """A solver with the paper's rules: its stop, plain halving and no acceleration.

        The fixed-point method gets μ̄ = μ0. For the others the paper names no μ̄.

        Args:
            problem: The problem.
            method: As for `Solver`.
            **options: Other arguments of `Solver`, which take precedence.
        """
        mu_bar = MU0 if method == "fixed-point" else None
        rules: dict[str, Any] = {"stop": "paper", "mu_bar": mu_bar, "accelerate": False}
        rules["line_search"] = Armijo(interpolate=False)
        return cls(problem, method, **rules | options)

    @property
    def ksp(self) -> PETSc.KSP:
        """The linear solver. Its type, preconditioner and tolerances may be changed."""
        krylov = self._formulation.system.krylov
        if not self.steps:
            krylov.rebuild()  # it was built for the sources, without what the caller may now set
        return krylov.ksp

    @property
    def dofs(self) -> int:
        """The number of degrees of freedom of the potential on all ranks."""
        return int(self._formulation.system.matrix.size[0])

    @property
    def steps(self) -> int:
        """How many load steps have converged, those before a loaded checkpoint included."""
        return self._stepper.state.steps

    @property
    def time(self) -> float | None:
        """The time of the last step in s; `None` at the start and after a static step."""
        return self._stepper.state.past[-1].time

    def solve(self, currents: Mapping[str, float] | None = None) -> Solution:
        """Take one static load step. The materials' memory advances only if it converges.

        Args:
            currents: In A, by the name of a coil or circuit. Those left out carry none.
        """
        with together(self._comm, "Reading the currents"):
            amperes = constants("currents", currents)
            self._network.check(amperes, {})
        require_same(self._comm, "currents", sorted(amperes.items()))
        return self._step(amperes, {}, None, TIME_RULES[0])

    def run(
        self,
        times: ArrayLike,
        currents: Mapping[str, Waveform] | None = None,
        voltages: Mapping[str, Waveform] | None = None,
        *,
        time_rule: str = "backward-euler",
        checkpoint: str | PathLike[str] | None = None,
        checkpoint_interval: float = 600.0,
        resume: bool = False,
    ) -> Iterator[Solution]:
        """Take one step per time as the result is iterated, and yield each solution.

        A waveform is a number, an array with a value per time, or a function of time. The first
        time is the initial state, in which circuits fed by a voltage keep their current, unless it
        comes after the solver's last `time`: then the run continues from there.

        Args:
            times: Rising times in s.
            currents: Waveforms in A, by the name of a coil or circuit.
            voltages: Waveforms in V, likewise. A coil that is not fed is open; a `Circuit` that is
                not fed is closed.
            time_rule: For circuits: `"backward-euler"`, or `"bdf2"` of second order.
            checkpoint: A file to save to at intervals, on SIGUSR1, when a step fails and at the
                end. On SIGTERM the run saves it and exits with status 143.
            checkpoint_interval: In seconds of wall time.
            resume: Whether to load `checkpoint`, if it exists, and skip the times that it covers.
                If this solver has ended a run with that file, and has since taken other steps or
                now has other loads at its times, the file covers none.
        """
        refuse_singletons()
        with together(self._comm, "Evaluating the waveforms"):
            grid = rising_times(times)
            loads = sample("currents", currents, grid), sample("voltages", voltages, grid)
            self._network.check(currents or {}, voltages or {})
            one_of("time_rule", time_rule, TIME_RULES)
            interval = positive_number("checkpoint_interval", checkpoint_interval, or_zero=True)
            if resume and checkpoint is None:
                raise InputError("resume=True needs the checkpoint to resume from.")
        require_same(self._comm, "times, currents and voltages", (grid.tolist(), loads))
        choices = time_rule, checkpoint is None, bool(resume)
        require_same(self._comm, "time_rule, checkpoint and resume", choices)

        path = None if checkpoint is None else common_path(self._comm, "checkpoint", checkpoint)
        is_loaded = path is not None and self._open_checkpoint(path, resume, Schedule(grid, *loads))
        first = times_up_to(grid, self.time) if is_loaded else 0
        steps = (
            self._step(amperes, volts, time, time_rule)
            for amperes, volts, time in list(zip(*loads, grid.tolist(), strict=True))[first:]
        )
        if path is None:
            return steps
        return AutosavedRun(self._comm, steps, lambda: self.save(path), interval)

    def _open_checkpoint(self, path: Path, resume: bool, schedule: Schedule) -> bool:
        """Load a run's checkpoint, or else find out at once whether it can be written."""
        if not on_root(self._comm, f"Looking for {path}", path.exists):
            self._checkpoints.save(path, self._stepper.state, trial=True)
            self._runs[path.absolute()] = RunsOnFile(self._comm, path, schedule)
            return False
        if not resume:
            raise InputError(
                f"The checkpoint {path} exists. Pass resume=True to go on from it, or remove it."
            )
        runs = self._runs.setdefault(path.absolute(), RunsOnFile(self._comm, path))
        source = runs.file_to_resume(schedule, self.steps)
        if source is None:
            return False
        self.load(source)
        runs.note_saved(self._stepper.state)
        return True

    def _step(
        self, currents: dict[str, float], voltages: dict[str, float], time: float | None, rule: str
    ) -> Solution:
        refuse_singletons()
        load = self._network.load(currents, voltages, self._stepper.state.past, time, rule)
        return self._stepper.step(load, time)

    @cached_property
    def _checkpoints(self) -> Checkpoints:
        return Checkpoints(self._formulation)

    def save(self, path: str | PathLike[str]) -> None:
        """Write all that the next step needs to one file, which is replaced whole or not at all."""
        file, state = common_path(self._comm, "path", path), self._stepper.state
        runs = self._runs.get(file.absolute()) or RunsOnFile(self._comm, file)
        self._checkpoints.save(file, state, run=runs.number)
        runs.note_saved(state)

    def load(self, path: str | PathLike[str]) -> None:
        """Go on from a file that `save` wrote for the same problem, on any number of ranks."""
        self._stepper.restore(*self._checkpoints.load(common_path(self._comm, "path", path)))

    def __repr__(self) -> str:
        progress = f"{self.dofs} unknowns, {self.steps} steps taken"
        return f"Solver({self.method}, tol={self.tol:g}, {progress})"
