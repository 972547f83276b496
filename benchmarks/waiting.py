"""The whole wait for the import and for the TEAM 32 demo, over that for importing DOLFINx.

python benchmarks/waiting.py [FOLDER]    (with another version checked out in FOLDER, that too)
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

from harness import ROOT, fastest, table

CORES = 2


def wait(root: Path, *arguments: str, ranks: int = 1, cold: bool = False) -> dict[str, float]:
    """The wall time of a command, and for the demo that of one iteration."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(root), "OMP_NUM_THREADS": "1"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        if cold:
            environment |= {"XDG_CACHE_HOME": folder, "NUMBA_CACHE_DIR": folder}
        launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
        call = [*launcher, sys.executable, *arguments]
        start = time.perf_counter()
        subprocess.run(call, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
        figures = {"seconds": time.perf_counter() - start}
        for file in Path(folder).glob("results/*/summary.json"):
            summary = json.loads(file.read_text())
            figures["solving"] = summary["seconds"]
            figures["iteration"] = summary["seconds"] / sum(summary["iterations"])
    return figures


def demo(root: Path, *arguments: str, cold: bool = False) -> dict[str, float]:
    return wait(root, str(root / "demos/team32.py"), *arguments, ranks=CORES, cold=cold)


def importing(root: Path, module: str) -> dict[str, float]:
    return wait(root, "-c", f"from mpi4py import MPI; import {module}")


def rows(roots: list[Path]) -> list[list[Any]]:
    imports = [partial(importing, root, "dolfinx_qn") for root in roots]
    dolfinx, *packages = fastest(10, partial(importing, ROOT, "dolfinx.fem.petsc"), *imports)
    fitted = "--material", "fitted", "--drive", "voltage"
    runs = fastest(3, *(partial(demo, root, *flags) for flags in ((), fitted) for root in roots))
    default, sheets = runs[: len(roots)], runs[len(roots) :]
    first = fastest(2, *(partial(demo, root, cold=True) for root in roots))
    unit = dolfinx["seconds"]
    return [
        ["`import dolfinx_qn`", *(run["seconds"] / unit for run in packages)],
        ["the default demo", *(run["seconds"] / unit for run in default)],
        ["of that, its solving", *(run["solving"] / unit for run in default)],
        ["the demo with cold caches", *(run["seconds"] / unit for run in first)],
        [
            "an iteration with `fitted` and a voltage, over a default one",
            *(a["iteration"] / b["iteration"] for a, b in zip(sheets, default, strict=True)),
        ],
    ]


if __name__ == "__main__":
    folders = sys.argv[1:]
    table(["Wait", "This version", *folders], rows([ROOT, *(Path(f).resolve() for f in folders)]))
