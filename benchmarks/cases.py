"""The problems that the benchmarks solve."""

import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np
from dolfinx import mesh

import dolfinx_qn as qn
from harness import ROOT, clock

sys.path.append(str(ROOT / "demos"))
from helpers import team32_device, team32_records


class Case(NamedTuple):
    problem: qn.Problem
    times: np.ndarray
    currents: dict[str, np.ndarray]


def core(size: int, steps: int = 0, material: str = "arctan", paper: bool = False) -> Case:
    """TEAM 32 refined `size` times: the static load, or the first steps of case 2."""
    times = team32_device.PERIOD / 201 * np.arange(max(steps, 1))
    measured = team32_records.record("case2_current")(times)
    amperes = measured if steps else np.array([team32_device.STATIC_AMPERES])
    return Case(team32_device.problem(material, size, paper=paper), times, {"series": amperes})


def pot(size: int, material: str = "arctan") -> Case:
    """A square pot core with a gap and a coil in a box, of 6 (10 size)³ tetrahedra."""
    box = mesh.create_box(MPI.COMM_WORLD, [[-0.05] * 3, [0.05] * 3], [10 * size] * 3)
    cells = np.arange(box.topology.index_map(3).size_local, dtype=np.int32)
    x = 100 * mesh.compute_midpoints(box, 3, cells)
    radius, height = np.abs(x[:, :2]).max(axis=1), np.abs(x[:, 2])
    window = (radius > 1) & (radius < 3) & (height < 3)
    gap = (radius < 1) & (x[:, 2] > 0) & (x[:, 2] < 1)
    iron = (radius < 4) & (height < 4) & ~window & ~gap
    coil = window & (height < 2)
    tags = mesh.meshtags(box, 3, cells, np.select([iron, coil], [1, 2], 3).astype(np.int32))
    problem = qn.Problem(
        qn.Domain(box, tags),
        {1: team32_device.MATERIALS[material]},
        {"coil": qn.Winding(2, axis=(0, 0, 1))},
    )
    return Case(problem, np.zeros(1), {"coil": np.array([8000.0])})


def build(device: str, **options: Any) -> Case:
    return {"core": core, "pot": pot}[device](**options)


def warm_up(device: str, method: str, **options: Any) -> None:
    """Load the compiled forms and kernels, by solving the coarsest mesh."""
    case = build(device, **options | {"size": 0 if device == "core" else 1})
    next(steps_of(qn.Solver(case.problem, method), case))


def steps_of(solver: qn.Solver, case: Case) -> Iterator[qn.Solution]:
    return solver.run(case.times, case.currents)


def timed(device: str, method: str, **options: Any) -> tuple[dict[str, Any], qn.Solution]:
    """Times and counts of a case, and its last solution. Reading and refining are left out."""
    warm_up(device, method, **options)
    case = build(device, **options)
    start = clock()
    solver = (qn.Solver.as_in_paper if options.get("paper") else qn.Solver)(case.problem, method)
    ready, history = clock(), []
    for step in steps_of(solver, case):
        history += step.history
    figures = {
        "seconds": clock() - ready,
        "set_up": ready - start,
        "dofs": solver.dofs,
        "iterations": len(history),
        "linear": sum(iteration.linear_iterations for iteration in history),
    }
    return figures, step


def measure(device: str, method: str, **options: Any) -> dict[str, Any]:
    return timed(device, method, **options)[0]
