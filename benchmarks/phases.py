"""One nonlinear iteration by phase, in ms and in products with the system matrix.

The time of a whole run is divided by its iterations, so first guesses and stop tests are in it.

python benchmarks/phases.py
"""

import cProfile
import pstats
from typing import Any

from mpi4py import MPI

from petsc4py import PETSc

import cases
import dolfinx_qn as qn
from harness import clock, fastest, launch, table

# Each phase is the time in these functions, and in all that they call.
PHASES = {
    "matrix": [("system.py", "assemble")],
    "residual": [("forms.py", "residual")],
    "linear solver": [("preconditioner_reuse.py", "solve")],
    "materials and energy": [("objective.py", "_evaluate")],
    "tensors": [
        ("methods.py", "initialise"),
        ("methods.py", "update"),
        ("reversal_update.py", "reversal_update"),
        ("secant_correction.py", "secant_correction"),
    ],
}
RUNS: dict[str, dict[str, Any]] = {
    "static, Newton": {"method": "newton"},
    "static, BFGS": {"method": "bfgs"},
    "`steel` cycle, Newton": {"method": "newton", "material": "steel", "steps": 20},
    "`steel` cycle, BFGS": {"method": "bfgs", "material": "steel", "steps": 20},
}


def product_seconds(matrix: PETSc.Mat) -> float:
    x, y = matrix.createVecs()
    start = clock()
    for _ in range(500):
        matrix.mult(x, y)
    return (clock() - start) / 500


def profile(method: str, **options: Any) -> dict[str, float]:
    cases.warm_up("core", method, **options)
    case = cases.core(3, **options)
    solver = qn.Solver(case.problem, method)
    start = clock()
    with cProfile.Profile() as profiler:
        count = sum(step.iterations for step in cases.steps_of(solver, case))
    total = clock() - start
    entries = pstats.Stats(profiler).stats.items()
    seconds = {
        phase: sum(
            entry[3]
            for (file, _, name), entry in entries
            if any(file.endswith(end) and name == wanted for end, wanted in functions)
        )
        for phase, functions in PHASES.items()
    }
    world = MPI.COMM_WORLD
    means = {phase: world.allreduce(spent) / world.size / count for phase, spent in seconds.items()}
    means |= {"other": total / count - sum(means.values()), "seconds": total / count}
    return means | {"product": product_seconds(solver.ksp.getOperators()[0])}


if __name__ == "__main__":
    runs = fastest(2, *(lambda run=run: launch(profile, 2, **run) for run in RUNS.values()))
    table(
        ["ms (products)", *RUNS],
        (
            [
                "**all**" if phase == "seconds" else phase,
                *(f"{1e3 * run[phase]:.1f} ({run[phase] / run['product']:.0f})" for run in runs),
            ]
            for phase in [*PHASES, "other", "seconds"]
        ),
    )
