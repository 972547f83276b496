"""This checkout beside a release: iterations, time and peak memory.

    python benchmarks/against_release.py FOLDER

FOLDER is a checkout of the release. Each side runs the cases of its own `benchmarks/cases.py`.
"""

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import Any

from harness import ROOT, fastest, launch, peak_bytes, table

CASES: dict[str, dict[str, Any]] = {
    "core, static": {"device": "core", "method": "bfgs", "size": 3},
    "core, hysteresis": {
        "device": "core",
        "method": "bfgs",
        "size": 1,
        "steps": 100,
        "material": "steel",
    },
    "pot, static": {"device": "pot", "method": "bfgs", "size": 3},
}


def measure(checkout: str, **case: Any) -> dict[str, Any]:
    sys.path[:0] = [f"{checkout}/benchmarks", f"{checkout}/demos", checkout]
    import cases
    import dolfinx_qn as qn

    if not Path(qn.__file__).is_relative_to(checkout):
        sys.exit(f"{checkout} holds no checkout of dolfinx_qn.")
    return cases.measure(**case) | {"bytes": max(peak_bytes())}


def compare(release: Path, name: str, ranks: int, repeats: int) -> list[object]:
    jobs = [
        partial(launch, measure, ranks, checkout=str(checkout), **CASES[name])
        for checkout in (ROOT, release.resolve())
    ]
    now, then = fastest(repeats, *jobs)
    counts = [f"{now[key]} / {then[key]}" for key in ("iterations", "linear")]
    ratios = [now[key] / then[key] for key in ("seconds", "set_up", "bytes")]
    return [name, now["dofs"], *counts, *ratios]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path)
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    table(
        ["Case", "Unknowns", "Iterations", "CG iterations", "Solve", "Set-up", "Peak memory"],
        (compare(options.release, name, options.ranks, options.repeats) for name in CASES),
    )
