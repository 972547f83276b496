"""Error against time for both degrees, on two ranks: the force of TEAM 20 at 3000 ampere-turns.

The error is against degree 2 on a finer mesh. Times hold the set-up but not the meshing.

python benchmarks/degrees.py
"""

import warnings

import dolfinx_qn as qn
from harness import clock, launch, table

FINEST = 2.2
SIZES = {1: [8, 4, 3, 2.2], 2: [12, 8, 6, 4]}


def solve(size: float, degree: int) -> dict[str, float]:
    import team20  # `launch` puts the demos on the path

    warnings.simplefilter("ignore", qn.InputWarning)
    for problem in team20.problem(12, degree), team20.problem(size, degree):  # the first warms up
        start = clock()
        solver = qn.Solver(problem)
        force = team20.force(solver.solve({"coil": 3000}))
    return {"dofs": solver.dofs, "seconds": clock() - start, "force": force}


def row(size: float, degree: int, limit: float) -> list[object]:
    run = launch(solve, 2, size=size, degree=degree)
    return [degree, size, run["dofs"], run["seconds"], f"{run['force'] / limit - 1:+.2%}"]


if __name__ == "__main__":
    limit = launch(solve, 2, size=FINEST, degree=2)["force"]
    table(
        ["Degree", "Size (mm)", "Unknowns", "Time (s)", "Error of the force"],
        (row(size, degree, limit) for degree, sizes in SIZES.items() for size in sizes),
    )
