"""Runs a function of a benchmark in fresh processes, and prints tables."""

import importlib
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
_MARK = "result: "


def launch(function: Callable[..., Any], ranks: int = 1, **arguments: Any) -> Any:
    """What `function` returns on rank 0 of a new MPI job. All passes through JSON."""
    module = Path(function.__code__.co_filename).stem
    call = [sys.executable, __file__, module, function.__name__, json.dumps(arguments)]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(str, [ROOT, ROOT / "demos"])),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    if ranks > (os.cpu_count() or 1):
        environment["MPIR_CVAR_ENABLE_HEAVY_YIELD"] = "1"
        environment["PRTE_MCA_rmaps_default_mapping_policy"] = ":oversubscribe"  # Open MPI 5
        environment["OMPI_MCA_rmaps_base_oversubscribe"] = "1"  # Open MPI 4
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    done = subprocess.run([*launcher, *call], env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return json.loads(done.stdout.rpartition(_MARK)[2].splitlines()[0])


def fastest(repeats: int, *jobs: Callable[[], dict[str, Any]]) -> list[dict[str, Any]]:
    """Alternate the jobs, so that noise affects all alike, and return each one's fastest run."""
    rounds = [[job() for job in jobs] for _ in range(repeats)]
    return [min(runs, key=lambda run: run["seconds"]) for runs in zip(*rounds, strict=True)]


def clock() -> float:
    """The time in s, once all ranks are here."""
    from mpi4py import MPI

    MPI.COMM_WORLD.barrier()
    return time.perf_counter()


def peak_bytes() -> list[int]:
    """The peak resident memory of each rank so far."""
    from mpi4py import MPI

    unit = 1 if sys.platform == "darwin" else 1024
    return MPI.COMM_WORLD.allgather(unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as it comes."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    from mpi4py import MPI

    result = getattr(importlib.import_module(sys.argv[1]), sys.argv[2])(**json.loads(sys.argv[3]))
    if MPI.COMM_WORLD.rank == 0:
        print(_MARK + json.dumps(result))
