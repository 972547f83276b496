"""TEAM 32 with hysteresis beside GetDP's own energy-based law: one mesh, one core each.

python benchmarks/getdp_hysteresis.py    (needs `getdp` 3.2 on the PATH)
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from getdp_machine import ENVIRONMENT, SOLVER, write_constants
from harness import fastest, launch, table

SIZES, STEPS, REPEATS = (0, 1), 60, 2
TOLERANCE, STEP_SIZES = 1e-8, [1, 0.5, 0.25, 0.1, 0.03, 0.01, 0.003, 0.001]
# How GetDP evaluates its law, in the order in which it reads the numbers.
LAW_SETTINGS = {
    "inversion, unused": 1,
    "analytical tangent": 1,
    "exact law, by the angle": 3,
    "minimisation, unused": 77,
    "two Langevin functions": 2,
    "warnings": 0,
    "margin to saturation, unused": 1e-3,
    "what counts as zero": 1e-5,
    "tolerance of the inversion, unused": 1e-7,
    "most iterations for the angle": 200,
    "tolerance of the angle": 1e-6,
    "most iterations of the minimisation, unused": 700,
    "analytical derivatives": 1,
    "tolerance of differences": 1e-5,
    "step of differences in A/m": 1e-3,
    "sum of polarisations": 0,
}


def export(folder: str, size: int) -> None:
    """Write GetDP's mesh and constants, and the last field in the iron solved to 1e-8."""
    import cases
    import dolfinx_qn as qn
    from cases import team32_device as device

    case = cases.core(size, STEPS, "steel")
    solver = qn.Solver(case.problem, "newton", tol=1e-8)
    for step in cases.steps_of(solver, case):
        b = step._data.b
    space, iron = solver._formulation.space, solver._formulation.nonlinear_blocks[0]
    np.savez(f"{folder}/exact.npz", b=b[iron.points], weights=space.weights[iron.points])
    x = space.functions.tabulate_dof_coordinates()
    _write_mesh(Path(folder) / "core.msh", x, space.cell_dofs, iron.count)

    steel = iron.material
    curve = np.column_stack([steel.curve.js, steel.curve.a]).ravel()
    terms = np.column_stack([steel.weights, steel.chi]).ravel()
    constants = {
        "steel()": np.r_[2, len(steel.chi), curve, terms, list(LAW_SETTINGS.values())].tolist(),
        "currents()": np.column_stack([range(STEPS), case.currents["series"]]).ravel().tolist(),
        "step_sizes()": STEP_SIZES,
        "steps": STEPS,
        "tolerance": TOLERANCE,
        "turns": device.TURNS,
        "limb_x": device.LIMB_X,
    }
    write_constants(Path(folder), constants)
    shutil.copy(Path(__file__).with_suffix(".pro"), Path(folder, "core.pro"))


def _write_mesh(file: Path, x: np.ndarray, cells: np.ndarray, iron_cells: int) -> None:
    """Gmsh's format 2.2, with the regions 1 (iron), 2 (air) and 3 (one node)."""
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(x))]
    lines += [f"{n} {point[0]!r} {point[1]!r} 0" for n, point in enumerate(x.tolist(), 1)]
    lines += ["$EndNodes", "$Elements", str(len(cells) + 1)]
    for n, (first, second, third) in enumerate(cells + 1, 1):
        lines.append(f"{n} 2 2 {1 if n <= iron_cells else 2} 1 {first} {second} {third}")
    lines += [f"{len(cells) + 1} 15 2 3 1 1", "$EndElements"]
    file.write_text("\n".join(lines) + "\n")


def _error(folder: str, b: np.ndarray) -> float:
    exact = np.load(f"{folder}/exact.npz")
    miss, size = (exact["weights"] @ (v**2).sum(axis=1) for v in (b - exact["b"], exact["b"]))
    return float(np.sqrt(miss / size))


def ours(folder: str, method: str, size: int) -> dict[str, Any]:
    import cases

    figures, last = cases.timed("core", method, size=size, steps=STEPS, material="steel")
    b = last._data.b[last._formulation.nonlinear_blocks[0].points]
    return figures | {"seconds": figures["seconds"] + figures["set_up"], "error": _error(folder, b)}


def theirs(folder: str) -> dict[str, Any]:
    call = ["getdp", "core.pro", "-msh", "core.msh", "-solve", "Cycle", "-v", "4", *SOLVER.split()]
    start = time.perf_counter()
    done = subprocess.run(
        call, cwd=folder, env=os.environ | ENVIRONMENT, capture_output=True, text=True
    )
    seconds, log = time.perf_counter() - start, done.stdout + done.stderr
    counts = re.findall(r"IterativeLoop converged \((\d+) iteration", log)
    if done.returncode or len(counts) != STEPS:
        sys.exit(f"GetDP has converged in {len(counts)} of {STEPS} steps:\n{log[-3000:]}")
    error = _error(folder, np.loadtxt(f"{folder}/b.txt")[:, -3:-1])
    return {"seconds": seconds, "iterations": sum(map(int, counts)), "error": error}


def rows(folder: str, size: int) -> Iterator[list[object]]:
    launch(export, folder=folder, size=size)
    jobs = {"GetDP, Newton": partial(theirs, folder)}
    for method in "newton", "bfgs":
        jobs[method] = partial(launch, ours, folder=folder, method=method, size=size)
    results = dict(zip(jobs, fastest(REPEATS, *jobs.values()), strict=True))
    for solver, run in results.items():
        if run["error"] > 1e-2:
            sys.exit(f"{solver} is off by {run['error']:.1e}: the fields do not agree.")
        ratio = results["GetDP, Newton"]["seconds"] / run["seconds"]
        figures = run["iterations"] / STEPS, f"{run['error']:.0e}", run["seconds"], f"{ratio:.1f}×"
        yield [results["newton"]["dofs"], solver, *figures]


if __name__ == "__main__":
    header = ["Unknowns", "Solver", "Iterations per step", "Error of b", "Time (s)", "Ratio"]
    with tempfile.TemporaryDirectory() as folder:
        table(header, (row for size in SIZES for row in rows(folder, size)))
