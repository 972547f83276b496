"""The estimate of the mesh's error: its cost, and its ratio to the true error.

The cost is that of the first estimate of a solver, with its set-up, over the mean time of a
nonlinear iteration. The true error is √(∫ δb·δh / ∫ |b||h|), against a far finer mesh at degree 2.
The meshes are those that `adapt` passes through.

python benchmarks/mesh_errors.py
"""

import sys
import warnings

import numpy as np

import cases
import dolfinx_qn as qn
from dolfinx_qn.model.problem import on_domain
from harness import ROOT, clock, launch, table

sys.path.append(str(ROOT / "tests"))
from support import cores

COSTS = [("core", 3, 1), ("core", 2, 2), ("pot", 4, 1), ("pot", 2, 2)]
IRONS = {"linear": (cores.LINEAR, 10), "saturated": (cores.SATURATING, 100)}
GAPS = {2: [2, 0.2, 0.05], 3: [1, 0.2]}  # mm
FINEST = {2: 100_000, 3: 400_000}  # cells


def solver_at(case: cases.Case, degree: int) -> qn.Solver:
    """The cases come at degree 1, so the problem is built anew with this one."""
    case.problem.degree = degree
    return qn.Solver(on_domain(case.problem, case.problem.domain))


def cost(device: str, size: int, degree: int, material: str) -> list[object]:
    for level in int(device == "pot"), size:  # the first warms up
        case = cases.build(device, size=level, material=material)
        solver = solver_at(case, degree)
        start = clock()
        solution = next(cases.steps_of(solver, case))
        solved = clock()
        error = solution.mesh_error
        ratio = (clock() - solved) / (solved - start) * solution.iterations
    return [device, material, degree, solver.dofs, f"{error:.1%}", ratio]


def ratios(dim: int, iron: str, gap: float) -> list[object]:
    warnings.simplefilter("ignore", qn.InputWarning)
    by_degree = cores.estimates_over_errors(dim, *IRONS[iron], gap, FINEST[dim], 50_000)
    return [
        f"{dim}-D",
        iron,
        gap,
        *(f"{min(found):.2f} to {max(found):.2f}" for found in by_degree),
    ]


def ratios_with_hysteresis() -> list[str]:
    """TEAM 32, case 2, while the current rises from a quarter of its first peak, and falls back."""
    coarse, fine = (cases.core(size, 25, "steel") for size in (0, 2))
    solvers = qn.Solver(coarse.problem), solver_at(fine, 2)
    steps = zip(*(cases.steps_of(solver, coarse) for solver in solvers), strict=True)
    found = [step.mesh_error / cores.true_error(step, best) for step, best in list(steps)[3:]]
    rising, falling = np.split(found, [coarse.currents["series"][3:].argmax() + 1])
    return [f"{part.min():.1f} to {part.max():.1f}" for part in (rising, falling)]


if __name__ == "__main__":
    table(
        ["Device", "Steel", "Degree", "Unknowns", "Mesh error", "Cost in iterations"],
        (
            launch(cost, device=device, size=size, degree=degree, material=material)
            for device, size, degree in COSTS
            for material in ("arctan", "steel")
        ),
    )
    table(
        ["Core", "Iron", "Gap (mm)", "Degree 1", "Degree 2"],
        (
            launch(ratios, dim=dim, iron=iron, gap=gap)
            for dim, gaps in GAPS.items()
            for iron in IRONS
            for gap in gaps
        ),
    )
    table(["Hysteresis, rising", "After the reversal"], [launch(ratios_with_hysteresis)])
