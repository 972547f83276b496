"""Counts for eddy currents: linear iterations as the mesh grows, and periods to a steady state.

python benchmarks/eddy_iterations.py [linear] [periods]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from itertools import batched

import numpy as np

import dolfinx_qn as qn
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.solver.solver import formulation_of
from harness import ROOT, table

sys.path += [str(ROOT / "tests"), str(ROOT / "demos")]
import inrush
from support.conductors import FREQUENCY, OMEGA, round_loss, round_part

SPHERES = [("sphere", 1, 0.6, 0.085), ("octant", 2, 0.6, 0.05), ("cylinder", 2, 0.4, 0.04)]
STEPS, MOST_PERIODS, SETTLED = 40, 1000, 0.01


def counts(problem: qn.Problem, mu_r: float) -> tuple[int, int, int, float]:
    """The unknowns, CG iterations to 1e-6 in a step of 1/ω, those by phasors, the loss's error."""
    solver = qn.Solver(problem)
    solution = solver.solve_harmonic(FREQUENCY, {"applied": 1.0})
    formulation = formulation_of(solver)
    system, before = formulation.linear_problem, formulation.linear_problem.iterations
    system.solve(system.flux(formulation.source_field(np.ones(1))), Tolerance(1e-6))
    error = solution.mean_loss() / round_loss(problem.domain.dim, 0.5, mu_r) - 1
    return solver.dofs, system.iterations - before, solution.linear_iterations, error


def linear_rows() -> Iterator[list[object]]:
    for kind, degree, *sizes in SPHERES:
        for mu_r in 1, 1000:
            coarse, fine = (counts(round_part(kind, s, degree, mu_r=mu_r), mu_r) for s in sizes)
            forms = "{:,}", "{}", "{}", "{:+.3%}"
            pairs = zip(forms, coarse, fine, strict=True)
            cells = [f"{form.format(a)} to {form.format(b)}" for form, a, b in pairs]
            yield [f"{kind}, degree {degree}", mu_r, *cells]


def plain_periods(problem: qn.Problem, volts: Callable[[float], float], peak: float) -> str:
    """How many it takes until the current's peak is within `SETTLED` of the steady one."""
    solver, times = qn.Solver(problem), np.arange(MOST_PERIODS * STEPS + 1) / (FREQUENCY * STEPS)
    steps = solver.run(times, voltages={"primary": volts}, time_rule="bdf2")
    for number, period in enumerate(batched(steps, STEPS), 1):
        if max(step.currents["primary"] for step in period) < (1 + SETTLED) * peak:
            return str(number)
    return f"over {MOST_PERIODS}"


def period_rows() -> Iterator[list[object]]:
    domain = qn.read_mesh(ROOT / "meshes/transformer.geo", unit="mm")
    coils = {"primary": qn.PlanarCoil("primary", turns=inrush.TURNS, resistance=inrush.OHMS)}
    times = np.linspace(0, 1 / FREQUENCY, STEPS + 1)
    steels = {"anhysteretic": qn.Anhysteretic(inrush.STEEL.curve), "hysteretic": inrush.STEEL}
    for name, steel in steels.items():
        problem = qn.Problem(domain, {"core": steel}, coils, depth=0.04, symmetry=2)
        for direct in 0.0, 0.08:

            def volts(t: float, direct: float = direct) -> float:
                return direct + inrush.PEAK_VOLTS * np.sin(OMEGA * t)

            solver = qn.Solver(problem)
            steps = solver.steady_state(times, voltages={"primary": volts}, time_rule="bdf2")
            plain = plain_periods(problem, volts, max(s.currents["primary"] for s in steps))
            yield [name, f"{direct:g}", solver.steps // STEPS, plain]


if __name__ == "__main__":
    warnings.simplefilter("ignore", qn.InputWarning)  # the coarsest meshes are meant to be so
    chosen = sys.argv[1:] or ["linear", "periods"]
    if "linear" in chosen:
        table(["Part", "μr", "Unknowns", "CG in time", "GMRES", "Error of the loss"], linear_rows())
    if "periods" in chosen:
        table(["Steel", "Direct voltage (V)", "`steady_state`", "Plain stepping"], period_rows())
