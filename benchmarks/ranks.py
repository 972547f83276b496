"""One against two ranks in time; counts and balance up to eight, oversubscribed if need be.

python benchmarks/ranks.py [speed] [counts]
"""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from mpi4py import MPI

import cases
import dolfinx_qn as qn
from harness import fastest, launch, table

RUNS: dict[str, dict[str, Any]] = {
    "static, BFGS": {"method": "bfgs"},
    "`arctan`, 20 steps, Newton": {"method": "newton", "steps": 20},
    "`steel`, 6 steps, BFGS": {"method": "bfgs", "material": "steel", "steps": 6},
}


def twice_at_once(job: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """The slower of two copies of a job: what the cores can do with no communication at all."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: job(), range(2)), key=lambda run: run["seconds"])


def speed_row(name: str) -> list[object]:
    jobs = [partial(launch, cases.measure, n, device="core", size=3, **RUNS[name]) for n in (1, 2)]
    one, two, both = (run["seconds"] for run in fastest(3, *jobs, partial(twice_at_once, jobs[0])))
    return [name, one, two, f"{one / two:.2f}×", f"{2 * one / both:.2f}×"]


def counted(name: str) -> Callable[..., Any]:
    def call(self: "CountingComm", *arguments: Any, **options: Any) -> Any:
        CountingComm.calls += 1
        return getattr(MPI.Intracomm, name)(self, *arguments, **options)

    return call


class CountingComm(MPI.Intracomm):
    calls = 0
    Allreduce, allreduce, allgather, bcast = map(
        counted, ["Allreduce", "allreduce", "allgather", "bcast"]
    )


def count() -> dict[str, float]:
    world, case = MPI.COMM_WORLD, cases.core(2, 20, "steel")
    solver = qn.Solver(case.problem)
    formulation = solver._formulation
    formulation.comm = formulation.space.comm = CountingComm(formulation.comm)
    history = [entry for step in cases.steps_of(solver, case) for entry in step.history]
    loads = formulation.nonlinear_blocks[0].count, len(formulation.space.x)
    iron, cells = (world.allreduce(n, MPI.MAX) * world.size / world.allreduce(n) for n in loads)
    return {
        "Iterations": len(history),
        "CG iterations": sum(entry.linear_iterations for entry in history),
        "Own collectives per iteration": CountingComm.calls / len(history),
        "Cells, most / mean": cells,
        "Iron cells, most / mean": iron,
        "Ghosts per unknown": world.allreduce(formulation.space.dofs.size) / solver.dofs - 1,
    }


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["speed", "counts"]
    if "speed" in wanted:
        header = ["94,689 unknowns", "1 rank (s)", "2 ranks (s)", "Ratio", "Two separate jobs"]
        table(header, map(speed_row, RUNS))
    if "counts" in wanted:
        runs = {ranks: launch(count, ranks) for ranks in (1, 2, 4, 8)}
        table(["Ranks", *runs[1]], ([ranks, *run.values()] for ranks, run in runs.items()))
