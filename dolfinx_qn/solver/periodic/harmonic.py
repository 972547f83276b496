"""Solves a problem by phasors, beside its steps in time and without touching their state."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dolfinx_qn.errors import InputError, finite_number
from dolfinx_qn.formulation.harmonic.motion import require_smooth_rotor
from dolfinx_qn.formulation.harmonic.system import HarmonicSystem, Phasors
from dolfinx_qn.linalg.iterations import on_both_parts
from dolfinx_qn.nonlinear.options import Options
from dolfinx_qn.results.harmonic_solution import HarmonicSolution, PhasorData
from dolfinx_qn.results.post_processor import PostProcessor
from dolfinx_qn.solver.circuits.circuits import Circuits
from dolfinx_qn.solver.eddy.resolution import SkinDepthCheck
from dolfinx_qn.solver.eddy.slip import warn_of_small_slip
from dolfinx_qn.solver.motion import Move
from dolfinx_qn.solver.periodic.circuits import PhasorCircuits, PhasorFeed
from dolfinx_qn.solver.periodic.saturation import Tensors, differs_by_phasors
from dolfinx_qn.solver.range_warnings import RangeWarnings
from dolfinx_qn.solver.waveforms import by_name

_LINEAR_SOLVERS_PART = 0.1  # of the tolerance
_FORCING_TERM = 0.01  # for the solves after the first, which only follow a change of μ


def phasors(kind: str, values: Mapping[str, Any] | None) -> dict[str, complex]:
    """One complex number for each name."""

    def checked(label: str, value: Any) -> complex:
        if callable(value) or isinstance(value, str):
            raise InputError(f"{label} must be a peak phasor, such as 2 - 1j, not {value!r:.80}.")
        return complex(finite_number(label, np.real(value)), finite_number(label, np.imag(value)))

    return {k: checked(f"{kind}[{k!r}]", v) for k, v in sorted(by_name(kind, values).items())}


class HarmonicSolver:
    """All is collective."""

    def __init__(self, post_processor: PostProcessor, options: Options) -> None:
        self._post_processor, self._options = post_processor, options
        self._formulation = formulation = post_processor.formulation
        problem = formulation.problem
        if problem.applied_field is not None or len(set(problem.potentials.values())) > 1:
            raise InputError(
                "applied_field and potentials are constant, and solve_harmonic takes phasors only. "
                "For a field that alternates, give the problem an AppliedField among its coils."
            )
        self._system = HarmonicSystem(formulation, any(map(differs_by_phasors, formulation.blocks)))
        self._smooth_resistivity: np.ndarray | None = None
        self._skin_depths, self._range_warnings = SkinDepthCheck(formulation), RangeWarnings()

    def solve(
        self, circuits: Circuits, feed: PhasorFeed, frequency: float, move: Move
    ) -> HarmonicSolution:
        formulation, system, omega = self._formulation, self._system, 2 * np.pi * frequency
        resistivity = None if formulation.eddy is None else formulation.eddy.resistivity
        if move.speed and (resistivity is None or resistivity is not self._smooth_resistivity):
            require_smooth_rotor(formulation)
            self._smooth_resistivity = resistivity
        equations = PhasorCircuits(formulation, circuits, feed, omega)
        system.prepare(omega, move.position, move.speed)
        latest: Phasors | None = None
        tolerance, linear_iterations = _LINEAR_SOLVERS_PART * self._options.tol, 0

        def solve_with(mu: np.ndarray) -> np.ndarray:
            nonlocal latest, tolerance, linear_iterations
            system.set_mu(mu)
            latest = system.solve(equations.load, tolerance, latest)
            tolerance, linear_iterations = _FORCING_TERM, linear_iterations + latest.iterations
            return latest.h

        limits = self._options.tol, self._options.max_iterations
        iterations = Tensors(formulation, frequency).settle(solve_with, *limits)
        assert latest is not None
        data = self._data(equations, latest, frequency, move)
        self._range_warnings.check(formulation.comm, formulation.nonlinear_blocks, np.abs(data.h))
        if data.j is not None:
            self._skin_depths.check(omega, *(np.abs(f) ** 2 for f in (data.h, data.b, data.j)))
        solution = HarmonicSolution(self._post_processor, data, iterations, linear_iterations)
        if move.speed and data.j is not None:
            warn_of_small_slip(formulation, solution, data)
        return solution

    def _data(
        self,
        equations: PhasorCircuits,
        new: Phasors,
        frequency: float,
        move: Move,
    ) -> PhasorData:
        formulation, eddy = self._formulation, self._formulation.eddy
        sources, whole, omega = formulation.sources, formulation.whole, 2 * np.pi * frequency
        amplitudes, magnetic = formulation.layout.amplitudes(new.unknowns), len(whole.weights)
        linkages = sources.linkages(amplitudes.real, new.b[:magnetic].real).astype(complex)
        linkages.imag = sources.linkages(amplitudes.imag, new.b[:magnetic].imag)
        h, b, j = new.h[whole.in_mesh], new.b[whole.in_mesh], None
        losses = omega / 2 * (h * b.conj()).sum(axis=1).imag
        losses[losses < 1e-14 * omega * np.abs(h * b).sum(axis=1)] = 0  # round-off
        voltages = 1j * omega * linkages
        if eddy is not None:
            j = new.h[magnetic:]
            losses[eddy.conduction.points] += eddy.resistivity * (np.abs(j) ** 2).sum(axis=1) / 2
            voltages += on_both_parts(eddy.resistive_voltages)(j)
        free = new.vector[len(new.vector) - len(equations.load.drive) :]
        currents, by_names = equations.readings(free, voltages)
        return PhasorData(
            frequency=frequency,
            unknowns=new.unknowns,
            h=h,
            b=b,
            outside_h=new.h[whole.outside],
            j=j,
            linkages=linkages,
            mean_losses=losses,
            currents=currents,
            voltages=by_names,
            position=move.position,
            speed=move.speed,
        )
