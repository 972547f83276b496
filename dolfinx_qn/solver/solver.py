"""The solver that users hold."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike
from petsc4py import PETSc

from dolfinx_qn.errors import (
    InputError,
    finite_array,
    finite_number,
    one_of,
    positive_number,
    whole_number,
)
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.materials.phasors.permeability import has_loss_tangent
from dolfinx_qn.model.conductors.conductivity import Conductivity
from dolfinx_qn.model.motion.mechanics import Mechanics
from dolfinx_qn.model.problem import Problem, omission_of
from dolfinx_qn.nonlinear.line_search import Armijo, ConstantStep
from dolfinx_qn.nonlinear.options import checked_options
from dolfinx_qn.nonlinear.tensors import SAFEGUARDS
from dolfinx_qn.parallel.failures import on_root, refuse_singletons, require_same, together, warn
from dolfinx_qn.parallel.files import common_path
from dolfinx_qn.results.harmonic_solution import HarmonicSolution
from dolfinx_qn.results.solution import Solution
from dolfinx_qn.solver.checkpoint.autosave import AutosavedRun
from dolfinx_qn.solver.checkpoint.runs import RunsOnFile, Schedule
from dolfinx_qn.solver.checkpoint.store import Checkpoints
from dolfinx_qn.solver.circuits.networks import Feed
from dolfinx_qn.solver.eddy.heat import changed_resistivity
from dolfinx_qn.solver.magnets.temperature import Temperature, heated
from dolfinx_qn.solver.motion import Move, given_position, planned_motion, steady_speed
from dolfinx_qn.solver.periodic.circuits import PhasorFeed
from dolfinx_qn.solver.periodic.harmonic import HarmonicSolver, phasors
from dolfinx_qn.solver.periodic.periodic_loads import PeriodicLoads
from dolfinx_qn.solver.periodic.shooting import Shooting
from dolfinx_qn.solver.simulation import Simulation
from dolfinx_qn.solver.stepper import NearbyField
from dolfinx_qn.solver.time_rules import TIME_RULES
from dolfinx_qn.solver.waveforms import Waveform, constants, rising_times, sample, times_up_to


class Solver:
    """Solves a problem step by step from the demagnetised state. All methods are collective.

    Currents are in A, voltages in V and times in s. Times, and waveforms that are arrays, have the
    shape (times,).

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
        accelerate: `True` for all additions to the paper's method, `False` for none, or the names
            of those to use: `"predictor"`, `"reversal-update"`, `"secant-correction"`,
            `"inexact-solves"` and `"soft-start"`.

    Attributes:
        problem: The problem.
        method: The name of the method.
        tol: The relative tolerance, without unit.

    Examples:
        >>> iron = {("limbs", "yokes"): qn.Anhysteretic(qn.Arctan(js=1.57, a=90.0))}
        >>> coils = {"left": qn.PlanarCoil(positive="left_out", negative="left_in", turns=90)}
        >>> problem = qn.Problem(qn.read_mesh("meshes/team32.msh"), iron, coils, depth=0.0024)
        >>> solver = qn.Solver(problem)
        >>> print(f"{solver.solve({'left': 1.0}).flux_linkage('left'):.2g} Wb")
        0.0083 Wb
        >>> steps = solver.run([0.0, 0.01, 0.02], currents={"left": [0.0, 1.0, 2.0]})
        >>> [f"{step.flux_linkage('left'):.2g}" for step in steps]
        ['0', '0.0083', '0.0093']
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
        accelerate: bool | Collection[str] = True,
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be a Problem, not {problem!r:.80}.")
        self.problem, self.method, self._comm = problem, method, problem.domain.comm
        with together(self._comm, "Setting up the solver"):
            options = checked_options(method, tol, max_iterations, line_search, stop, accelerate)
            one_of("safeguard", safeguard, SAFEGUARDS)
            mu_bar = None if mu_bar is None else positive_number("mu_bar", mu_bar)
            if not isinstance(petsc_options, Mapping | None):
                raise InputError(f"petsc_options must be a dict, not {petsc_options!r:.80}.")
            if options.method.needs_tangents:
                _require_tangents(problem)
        self.tol = options.tol
        choices = method, self.tol, options.max_iterations, safeguard, stop, mu_bar
        require_same(self._comm, "The solver's options", (choices, options.accelerations))

        self._formulation = Formulation(problem, mu_bar, petsc_options)
        self._simulation = Simulation(self._formulation, options, safeguard)
        self._stepper = self._simulation.stepper
        self._runs: dict[Path, RunsOnFile] = {}
        self._asked_until: float | None = None  # the end of the last run or of what was loaded

    @classmethod
    def as_in_paper(cls, problem: Problem, method: str = "bfgs", **options: Any) -> Self:
        """A solver with the paper's rules: its stop, plain halving and no acceleration.

        The fixed-point method gets μ̄ = μ0. For the others the paper names no μ̄.

        Args:
            problem: The problem.
            method: As for `Solver`.
            **options: Other arguments of `Solver`, which take precedence.
        """
        papers_rules: dict[str, Any] = {
            "stop": "paper",
            "line_search": Armijo(interpolate=False),
            "mu_bar": MU0 if method == "fixed-point" else None,
            "accelerate": False,
        }
        return cls(problem, method, **(papers_rules | options))

    @property
    def ksp(self) -> PETSc.KSP:
        """The linear solver. Its type, preconditioner and tolerances may be changed."""
        krylov = self._formulation.system.krylov
        if not self.steps:
            krylov.rebuild()  # it was built for the source fields, before the caller's settings
        return krylov.ksp

    @property
    def dofs(self) -> int:
        """The degrees of freedom on all ranks: of the potential, and of the eddy currents."""
        eddy = self._formulation.eddy
        of_currents = 0 if eddy is None else eddy.conduction.edges.numbering.global_size
        return self._formulation.space.dofs.global_size + of_currents

    @property
    def steps(self) -> int:
        """How many load steps have converged, those before a loaded checkpoint included."""
        return self._stepper.state.steps

    @property
    def time(self) -> float | None:
        """The time of the last step in s; `None` at the start and after a static step."""
        return self._stepper.state.past[-1].time

    def solve(
        self,
        currents: Mapping[str, float] | None = None,
        *,
        angle: float | None = None,
        position: float | None = None,
    ) -> Solution:
        """Take one static load step. The materials' memory advances only if it converges.

        Args:
            currents: In A, by the name of a coil, a circuit or a network's source. Those left out
                carry none.
            angle: The rotor's, in radians, counterclockwise from the mesh as drawn. By default the
                rotor stays where it is.
            position: Likewise in m, for a rotor that travels.
        """
        return self._solve(currents, angle, position)

    def _solve(
        self,
        currents: Mapping[str, float] | None,
        angle: float | None = None,
        position: float | None = None,
        nearby: NearbyField | None = None,
    ) -> Solution:
        with together(self._comm, "Reading the currents"):
            feed = Feed(None, constants("currents", currents), {})
            self._simulation.circuits.check_names([*feed.currents], [])
            self._simulation.circuits.check_values([feed])
            move = Move(self._position(angle, position))
        require_same(self._comm, "currents", sorted(feed.currents.items()))
        if self.problem.rotor is not None:
            require_same(self._comm, given_position(self.problem, angle, position)[0], move)
        return self._simulation.step(
            feed, self._simulation.time_step(TIME_RULES[0], None), move, nearby
        )

    def run(
        self,
        times: ArrayLike,
        currents: Mapping[str, Waveform] | None = None,
        voltages: Mapping[str, Waveform] | None = None,
        *,
        angle: Waveform | None = None,
        position: Waveform | None = None,
        mechanics: Mechanics | None = None,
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
            times: Rising times in s, of shape (times,).
            currents: Waveforms in A, by the name of a coil, a circuit or a network's source.
            voltages: Waveforms in V, likewise. A coil that is not fed is open; a `Circuit` that is
                not fed is closed.
            angle: The rotor's, as a waveform in radians. By default it stays where it is.
            position: Likewise in m, for a rotor that travels.
            mechanics: The rotor's equation of motion. `angle` or `position` is then a number, which
                like its `speed` holds for the initial state, and not for a run that continues.
            time_rule: For circuits and conductors: `"backward-euler"`, or `"bdf2"` of second order.
            checkpoint: A file to save to at intervals, on SIGUSR1, when a step fails and at the
                end. On SIGTERM or SIGUSR2 the run saves it and exits with status 143.
            checkpoint_interval: In seconds of wall time.
            resume: Whether to load `checkpoint`, if it exists, and skip the times that it covers.
                A later run of this solver may use the same file. It skips no time if other steps
                came in between, or if it has other loads at the earlier run's times.
        """
        refuse_singletons()
        with together(self._comm, "Evaluating the waveforms"):
            grid = rising_times(times)
            amperes, volts = sample("currents", currents, grid), sample("voltages", voltages, grid)
            feeds = list(map(Feed, grid.tolist(), amperes, volts))
            self._simulation.circuits.check_names([*(currents or {})], [*(voltages or {})])
            self._simulation.circuits.check_values(feeds)
            motion = planned_motion(self.problem, grid, angle, position, mechanics)
            one_of("time_rule", time_rule, TIME_RULES)
            interval = positive_number("checkpoint_interval", checkpoint_interval, or_zero=True)
            if resume and checkpoint is None:
                raise InputError("resume=True needs the checkpoint to resume from.")
        require_same(self._comm, "times, currents and voltages", (grid.tolist(), amperes, volts))
        require_same(self._comm, "The rotor's motion", motion.description)
        choices = time_rule, checkpoint is None, bool(resume)
        require_same(self._comm, "time_rule, checkpoint and resume", choices)
        _warn_of_omissions_in_time(self.problem)

        def steps_from(first: int) -> Iterator[Solution]:
            for k in range(first, len(grid)):
                step = self._simulation.time_step(time_rule, feeds[k].time)
                move = motion.move(k, self._stepper.state, step.dt)
                yield self._simulation.step(feeds[k], step, move)
            self._simulation.run_check.check()

        if checkpoint is None:
            return steps_from(0)
        path = common_path(self._comm, "checkpoint", checkpoint)
        schedule = Schedule(grid, amperes, volts, motion.positions)
        settings, of_earlier_runs = self._simulation.settings, times_up_to(grid, self._asked_until)
        is_loaded = self._open_checkpoint(path, resume, schedule)
        done = times_up_to(grid, self.time) if is_loaded else 0
        # What was set after the file's last step is newer than the file, unless this run wrote it.
        if is_loaded and self.steps == settings.state.steps and done <= of_earlier_runs:
            self._simulation.apply(settings)
        if len(grid):
            self._asked_until = float(grid[-1])
        return AutosavedRun(self._comm, steps_from(done), lambda: self.save(path), interval)

    def steady_state(
        self,
        times: ArrayLike,
        currents: Mapping[str, Waveform] | None = None,
        voltages: Mapping[str, Waveform] | None = None,
        *,
        angle: Waveform | None = None,
        position: Waveform | None = None,
        time_rule: str = "backward-euler",
        tol: float = 1e-3,
        max_periods: int = 50,
    ) -> list[Solution]:
        """One period of the periodic state, found without waiting for transients to die away.

        It sets out from the solver's state, and leaves the solver at the end of that period.
        A `Magnet` loses what the periodic state costs it, and nothing on the way there.

        Args:
            times: Those of one period in s, with both its ends, of shape (times,).
            currents: As in `run`.
            voltages: As in `run`.
            angle: As in `run`. The rotor goes on by the same angle in each period.
            position: Likewise.
            time_rule: As in `run`.
            tol: The error of the state, as a share of its swing within the period.
            max_periods: How many periods to try.

        Returns:
            A solution for each time.
        """
        with together(self._comm, "Evaluating the waveforms"):
            loads = PeriodicLoads(self.problem, times, currents, voltages, angle, position)
            tol = positive_number("tol", tol)
            most = whole_number("max_periods", max_periods, least=3)
        require_same(self._comm, "tol and max_periods", (tol, most))
        loads.warn_unless_closed()
        run = partial(self.run, time_rule=time_rule)
        with self._stepper.undone_on_failure():
            return Shooting(self._formulation, self._stepper, loads, run, tol).steady_period(most)

    @overload
    def solve_harmonic(
        self,
        frequency: float,
        currents: Mapping[str, complex] | None = None,
        voltages: Mapping[str, complex] | None = None,
        *,
        speed: float = 0.0,
        angle: float | None = None,
        position: float | None = None,
    ) -> HarmonicSolution: ...

    @overload
    def solve_harmonic(
        self,
        frequency: Sequence[float] | np.ndarray,
        currents: Mapping[str, complex] | None = None,
        voltages: Mapping[str, complex] | None = None,
        *,
        speed: float = 0.0,
        angle: float | None = None,
        position: float | None = None,
    ) -> list[HarmonicSolution]: ...

    def solve_harmonic(
        self,
        frequency: float | Sequence[float] | np.ndarray,
        currents: Mapping[str, complex] | None = None,
        voltages: Mapping[str, complex] | None = None,
        *,
        speed: float = 0.0,
        angle: float | None = None,
        position: float | None = None,
    ) -> HarmonicSolution | list[HarmonicSolution]:
        """The sinusoidal steady state. It leaves the solver's steps and memory as they are.

        A material that saturates gets an effective curve, which is an approximation. Magnets count
        with their recoil permeability alone.

        Args:
            frequency: In Hz. Several, of shape (frequencies,), give a list of solutions.
            currents: Peak phasors of exp(+jωt) in A, by name as in `run`.
            voltages: Likewise in V.
            speed: That of a smooth rotor, in rad/s, or in m/s if it travels.
            angle: The rotor's, in radians. By default it stays where it is.
            position: Likewise in m, for a rotor that travels.
        """
        refuse_singletons()
        circuits = self._simulation.circuits
        with together(self._comm, "Reading the phasors"):
            frequencies = finite_array("frequency", frequency)
            sweep = [positive_number("frequency", value) for value in frequencies.ravel()]
            feed = PhasorFeed(phasors("currents", currents), phasors("voltages", voltages))
            circuits.check_names([*feed.currents], [*feed.voltages])
            circuits.check_values([Feed(0.0, *feed)])  # type: ignore[arg-type]
            move = Move(self._position(angle, position), steady_speed(self.problem, speed))
        require_same(self._comm, "frequency, currents, voltages and motion", (sweep, feed, move))
        solutions = [self._harmonic.solve(circuits, feed, value, move) for value in sweep]
        return solutions if frequencies.ndim else solutions[0]

    @cached_property
    def _harmonic(self) -> HarmonicSolver:
        return HarmonicSolver(self._simulation.post_processor, self._stepper.options)

    def _position(self, angle: float | None, position: float | None) -> float:
        label, given = given_position(self.problem, angle, position)
        last = self._stepper.state.past[-1].position
        return last if given is None else finite_number(label, given)

    def set_conductivity(self, conductivity: Mapping[Any, Conductivity]) -> None:
        """Change the conductivity of some conducting regions, for all later steps and solutions.

        Args:
            conductivity: In S/m, by region, in any of the forms that `Problem` takes.
        """
        self._simulation.set_resistivity(changed_resistivity(self._formulation, conductivity))

    def set_temperature(self, temperature: Mapping[Any, Temperature]) -> None:
        """Change the temperature of the `Magnet`s in some regions, from the next step on.

        What a magnet has lost stays lost as it cools. Checkpoints hold the temperatures.

        Args:
            temperature: In °C, by region: a number, a function of the position in the mesh as
                drawn, a scalar DOLFINx function, or an array for `domain.cells(region)`.
        """
        memories = heated(self._formulation, self._stepper.state.memories, temperature)
        self._simulation.set_memories(memories)

    def _open_checkpoint(self, path: Path, resume: bool, schedule: Schedule) -> bool:
        """Load a run's checkpoint and return `True`, or else check that it can be written."""
        if not on_root(self._comm, f"Looking for {path}", path.exists):
            self._checkpoints.save(path, self._stepper.state, self._stepper.tensors.mu, trial=True)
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

    @cached_property
    def _checkpoints(self) -> Checkpoints:
        return Checkpoints(self._formulation)

    def save(self, path: str | PathLike[str]) -> None:
        """Write all that the next step needs to one file, which is replaced whole or not at all."""
        file, state = common_path(self._comm, "path", path), self._stepper.state
        runs = self._runs.get(file.absolute()) or RunsOnFile(self._comm, file)
        self._checkpoints.save(file, state, self._stepper.tensors.mu, run=runs.number)
        runs.note_saved(state)

    def load(self, path: str | PathLike[str]) -> None:
        """Go on from a file that `save` wrote for the same problem, on any number of ranks."""
        state, mu, resistivity = self._checkpoints.load(common_path(self._comm, "path", path))
        if resistivity is not None:
            self._simulation.set_resistivity(resistivity)
        self._stepper.restore(state, mu)
        self._simulation.restarts.loaded_steps = state.steps
        self._asked_until = self.time

    def __repr__(self) -> str:
        progress = f"{self.dofs} unknowns, {self.steps} steps taken"
        return f"Solver({self.method}, tol={self.tol:g}, {progress})"


def formulation_of(solver: Solver) -> Formulation:
    """Its discrete problem. It is no member of `Solver`, whose members stay for good."""
    return solver._formulation  # noqa: SLF001


def solve_near(
    solver: Solver, nearby: NearbyField | None, currents: Mapping[str, float] | None, **place: float
) -> Solution:
    """`solver.solve`, started from a field of another mesh if there is one."""
    return solver._solve(currents, **place, nearby=nearby)  # noqa: SLF001


def _warn_of_omissions_in_time(problem: Problem) -> None:
    if omission := omission_of(problem):
        warn(problem.domain.comm, omission)
    lossy = [region for region, material in problem.materials.items() if has_loss_tangent(material)]
    if lossy:
        warn(
            problem.domain.comm,
            f"Steps in time leave out the loss of the complex permeability in {lossy}. Use "
            "solve_harmonic, or a Hysteretic or Laminated material.",
        )


def _require_tangents(problem: Problem) -> None:
    for region, material in problem.materials.items():
        if not material.has_tangent:
            raise InputError(
                f"Newton's method needs a tangent, which the material of {region!r}, "
                f'{material!r}, does not have. Use method="bfgs".'
            )
