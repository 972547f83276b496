"""Time and peak memory from 1e4 to 1e6 unknowns, for a static solve by BFGS on two ranks.

python benchmarks/scaling.py [core] [pot]
"""

import sys
from typing import Any

import cases
from harness import fastest, launch, peak_bytes, table

SIZES = {"core": [1, 3, 4, 5], "pot": [2, 5, 7, 10]}


def measure(device: str, size: int) -> dict[str, Any]:
    cases.warm_up(device, "bfgs")
    idle = sum(peak_bytes())
    figures = cases.measure(device, "bfgs", size=size)
    return figures | {"idle": idle, "peak": sum(peak_bytes())}


def row(device: str, size: int) -> list[object]:
    repeats = 1 if size >= SIZES[device][-2] else 3
    (run,) = fastest(repeats, lambda: launch(measure, 2, device=device, size=size))
    return [
        *("2-D" if device == "core" else "3-D", run["dofs"], run["iterations"], run["linear"]),
        *(run["set_up"], run["seconds"], 1e6 * run["seconds"] / run["iterations"] / run["dofs"]),
        *(run["peak"] / 1e9, (run["peak"] - run["idle"]) / run["dofs"] / 1e3),
    ]


if __name__ == "__main__":
    header = ["Mesh", "Unknowns", "Iterations", "CG iterations", "Set-up (s)", "Solving (s)"]
    table(
        [*header, "µs per unknown and iteration", "Peak (GB)", "kB per unknown above idle"],
        (row(device, size) for device in sys.argv[1:] or SIZES for size in SIZES[device]),
    )
