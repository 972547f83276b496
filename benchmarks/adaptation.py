"""TEAM 20 from Gmsh's own coarse mesh in open space: `adapt` against even refinement, on two ranks.

The error is the largest of the four forces', against a fine mesh that is graded by hand. Times
hold all passes and the last solves. The last even refinement takes some minutes.

python benchmarks/adaptation.py
"""

import warnings

import numpy as np

import dolfinx_qn as qn
from dolfinx_qn.model.problem import on_domain
from harness import clock, launch, table

FINEST = 2.2
ACCURACIES = [0.1, 0.02]
EVEN_REFINEMENTS = [0, 1, 2, 3]


def solve(
    accuracy: float | None = None, times: int = 0, size: float | None = None
) -> dict[str, object]:
    import team20  # `launch` puts the demos on the path

    warnings.simplefilter("ignore", qn.InputWarning)
    coarse, loads = team20.problem(size), [{"coil": load} for load in team20.AMPERE_TURNS]
    qn.Solver(coarse).solve(loads[0]).force("pole")  # warms up
    start = clock()
    if accuracy is None:
        problem = on_domain(coarse, coarse.domain.refine(times))
    else:
        problem = qn.adapt(coarse, loads, accuracy, quantity=team20.force, progress=False)
    solver = qn.Solver(problem)
    forces = [team20.force(solver.solve(load)) for load in loads]
    return {"dofs": solver.dofs, "seconds": clock() - start, "forces": forces}


if __name__ == "__main__":
    runs = {f"`adapt` to {x:g}": launch(solve, 2, accuracy=x) for x in ACCURACIES}
    limit = np.array(launch(solve, 2, size=FINEST)["forces"])
    runs |= {f"`refine({k})`": launch(solve, 2, times=k) for k in EVEN_REFINEMENTS}
    table(
        ["Mesh", "Unknowns", "Time (s)", "Forces (N)", "Error"],
        (
            [
                name,
                run["dofs"],
                run["seconds"],
                ", ".join(f"{force:.2f}" for force in run["forces"]),
                f"{np.abs(run['forces'] / limit - 1).max():.1%}",
            ]
            for name, run in runs.items()
        ),
    )
