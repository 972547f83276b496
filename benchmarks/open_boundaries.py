"""Open against flux-parallel boundaries at degree 2: errors against closed forms, and their cost.

CG iterations are those of one linear solve to 1e-8.

python benchmarks/open_boundaries.py
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import dolfinx_qn as qn
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.solver.solver import formulation_of
from harness import ROOT, table

sys.path.append(str(ROOT / "tests"))
from support.open_space import RING, ball, box, in_air, ring_inductance, two_magnets_force

type Case = tuple[str, dict[str, Any], Callable[[qn.Solution], float]]


def magnets() -> Iterator[Case]:
    """A magnet of radius 1, 0.3 off the centre."""
    for dim in 2, 3:
        along = np.eye(dim)[0]
        airs = {
            "ball of radius 1.6": ball([0] * dim, 1.6),
            "box of width 3.2": box([-1.6] * dim, [1.6] * dim),
            "end of a box of 3.2 by 9.6": box([-8, -1.6, -1.6][:dim], [1.6] * dim),
        }
        for name, air in airs.items():
            domain = in_air(dim, {"magnet": ball(0.3 * along, 1)}, air, 0.1 if dim == 2 else 0.25)
            arguments = {"domain": domain, "materials": {"magnet": qn.Linear(1, along)}}
            exact = 1 - 1 / dim
            yield (
                f"{dim}-D magnet's b, {name}",
                arguments,
                lambda s, b=exact: s.mean_b("magnet")[0] / b,
            )


def coils() -> Iterator[Case]:
    exact = ring_inductance(0.7, 1, 0.3)

    def ratio(solution: qn.Solution) -> float:
        return solution.inductance("coil") / exact

    section = in_air(2, {"coil": box((0.7, -0.15), (1, 0.15))}, ball((0, 0), 1.3), 0.05, "x")
    arguments = {"domain": section, "materials": {}, "coils": {"coil": qn.PlanarCoil("coil")}}
    yield "short coil's inductance, axisymmetric", arguments | {"axisymmetric": True}, ratio
    arguments = {
        "domain": in_air(3, {"coil": RING}, ball((0, 0, 0), 1.3), 0.1, "xyz"),
        "materials": {},
        "coils": {"coil": qn.CircularCoil("coil", 0.5)},
        "boundaries": {"x": "flux-parallel", "y": "flux-parallel", "z": "flux-normal"},
        "symmetry": 8,
    }
    yield "the same, an eighth in 3-D", arguments, ratio


def pairs() -> Iterator[Case]:
    for dim in 2, 3:
        up = np.eye(dim)[1]
        parts = {"upper": ball(0.8 * up, 0.5), "lower": ball(-0.8 * up, 0.5)}
        air = box([-0.9, -1.7, -0.9][:dim], [0.9, 1.7, 0.9][:dim])
        arguments = {
            "domain": in_air(dim, parts, air, 0.15),
            "materials": {("upper", "lower"): qn.Linear(1, up)},
        }
        exact = two_magnets_force(dim, 0.5, 1.6)
        yield f"{dim}-D force of two magnets", arguments, lambda s, f=exact: s.force("upper")[1] / f


def row(name: str, arguments: dict[str, Any], ratio: Callable[[qn.Solution], float]) -> list[str]:
    errors, iterations, dofs = [], [], []
    for outside in "flux-parallel", "open":
        solver = qn.Solver(qn.Problem(**arguments, outside=outside, degree=2))
        errors.append(f"{ratio(solver.solve()) - 1:+.2%}")
        system = formulation_of(solver).system
        before = system.iterations
        system.solve(system.whole.padded(np.sin(3 * system.space.x)), Tolerance(1e-8))
        iterations.append(system.iterations - before)
        dofs.append(solver.dofs)
    return [name, *errors, "{} and {}".format(*iterations), f"{dofs[1] / dofs[0]:.2f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", qn.InputWarning)
    table(
        ["Quantity and air", "Closed", "Open", "CG iterations", "Ratio of unknowns"],
        (row(*case) for cases in (magnets, coils, pairs) for case in cases()),
    )
