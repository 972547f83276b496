"""The defaults beside the paper's fixed-point method, on a quarter period of the hysteretic cycle.

python benchmarks/against_paper.py
"""

import cases
from harness import launch, table

CASE = {"device": "core", "size": 1, "steps": 50, "material": "arctan-hysteretic"}
RUNS = [("fixed-point", True), ("bfgs", True), ("bfgs", False), ("dfp", False), ("newton", False)]

if __name__ == "__main__":
    runs = [launch(cases.measure, 2, method=method, paper=paper, **CASE) for method, paper in RUNS]
    table(
        ["Method", "Rules", "Iterations per step", "Solving (s)", "Ratio"],
        (
            [
                *(method, "the paper's" if paper else "default", run["iterations"] / CASE["steps"]),
                *(run["seconds"], f"{runs[0]['seconds'] / run['seconds']:.1f}×"),
            ]
            for (method, paper), run in zip(RUNS, runs, strict=True)
        ),
    )
