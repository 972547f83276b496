"""This package beside NGSolve: one mesh, one accuracy, two cores each.

python benchmarks/against_ngsolve.py [static] [cycle] [3d]
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from harness import fastest, launch, table

CORES, REPEATS = 2, 3
CASES: dict[str, dict[str, Any]] = {
    "static": {"device": "core", "size": 3},
    "cycle": {"device": "core", "size": 3, "steps": 20},
    "3d": {"device": "pot", "size": 5},
}


def export(file: str, **options: Any) -> None:
    """Save the discrete problem, and its last field solved to 1e-9."""
    import cases
    import dolfinx_qn as qn

    case = cases.build(**options)
    solver = qn.Solver(case.problem, "newton", tol=1e-9)
    b = solver.solve({name: amperes[-1] for name, amperes in case.currents.items()})._data.b
    formulation = solver._formulation
    space, iron = formulation.space, formulation.nonlinear_blocks[0]
    np.savez(
        file,
        x=space.functions.tabulate_dof_coordinates()[:, : space.dim],
        cells=space.cell_dofs,
        iron_cells=iron.count,
        js=iron.material.curve.js,
        a=iron.material.curve.a,
        source=formulation.sources.fields.sum(axis=0),
        amperes=next(iter(case.currents.values())),
        b=b,
        weights=space.weights,
        b_square=space.local_inner(b, b),
    )


def ours(method: str, **options: Any) -> dict[str, Any]:
    import cases
    import dolfinx_qn as qn

    figures, last = cases.timed(method=method, **options)
    currents = {name: last.currents[name] for name in last.problem.circuits or last.problem.coils}
    exact = qn.Solver(last.problem, "newton", tol=1e-9).solve(currents)._data.b
    space, miss = last._space, last._data.b - exact
    squares = space.total(space.local_inner(miss, miss), space.local_inner(exact, exact))
    return figures | {"error": np.sqrt(squares[0] / squares[1])}


def peer(**options: Any) -> dict[str, Any]:
    import ngsolve_newton

    return ngsolve_newton.run(**options)


def rows(name: str, file: str) -> Iterator[list[object]]:
    launch(export, file=file, **CASES[name])
    linear = "Jacobi" if name == "3d" else "Cholesky"
    jobs = {
        f"NGSolve, {linear}": partial(launch, peer, file=file, threads=CORES, linear_solver=linear)
    }
    for method in "newton", "bfgs":
        jobs[method] = partial(launch, ours, CORES, method=method, **CASES[name])
    results = dict(zip(jobs, fastest(1 if name == "3d" else REPEATS, *jobs.values()), strict=True))
    theirs, dofs = next(iter(results.values())), results["newton"]["dofs"]
    for solver, run in results.items():
        if run["error"] > 1e-3:
            sys.exit(f"{solver} is off by {run['error']:.1e}: the fields do not agree.")
        in_all = (theirs["seconds"] + theirs["set_up"]) / (run["seconds"] + run["set_up"])
        yield [
            *(f"{name}, {dofs}", solver, run["iterations"], f"{run['error']:.0e}", run["seconds"]),
            *(f"{theirs['seconds'] / run['seconds']:.1f}×", run["set_up"], f"{in_all:.1f}×"),
        ]


if __name__ == "__main__":
    header = ["Case, unknowns", "Solver", "Iterations", "Error of b", "Solving (s)", "Ratio"]
    with tempfile.TemporaryDirectory() as folder:
        table(
            [*header, "Set-up (s)", "Ratio with set-up"],
            (row for name in sys.argv[1:] or CASES for row in rows(name, f"{folder}/case.npz")),
        )
