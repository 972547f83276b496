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

from harness import ROOT, fastest, table

CORES, REPEATS = 2, 3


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


def ratios(root: Path) -> dict[str, float]:
    demo = partial(wait, root, str(root / "demos/team32.py"), ranks=CORES)
    imports = [
        partial(wait, root, "-c", f"from mpi4py import MPI; import {module}")
        for module in ("dolfinx.fem.petsc", "dolfinx_qn")
    ]
    fitted = partial(demo, "--material", "fitted", "--drive", "voltage")
    dolfinx, package, default, sheets = fastest(REPEATS, *imports, demo, fitted)
    first = demo(cold=True)
    return {
        "`import dolfinx_qn`": package["seconds"] / dolfinx["seconds"],
        "the default demo": default["seconds"] / dolfinx["seconds"],
        "of that, its solving": default["solving"] / dolfinx["seconds"],
        "what a first run takes more": (first["seconds"] - default["seconds"]) / dolfinx["seconds"],
        "an iteration with `fitted` and a voltage, over a default one": (
            sheets["iteration"] / default["iteration"]
        ),
        "the import of DOLFINx, in s": dolfinx["seconds"],
    }


if __name__ == "__main__":
    roots = {"This version": ROOT} | {name: Path(name).resolve() for name in sys.argv[1:]}
    columns = [ratios(root) for root in roots.values()]
    table(["Wait", *roots], ([name, *(column[name] for column in columns)] for name in columns[0]))
