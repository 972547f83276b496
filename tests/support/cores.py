"""A C-core with two gaps on a coarse mesh, and the errors of its refinements."""

from unittest.mock import patch

import numpy as np

import dolfinx_qn as qn
from dolfinx_qn.results.solution import view_of
from dolfinx_qn.solver.adaptation import passes as solving
from support.devices import drawn

_PLANE = """
Rectangle(1) = {-20, -30, 0, 40, 30}; Rectangle(2) = {-10, -20, 0, 20, 20};
BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}
Rectangle(2) = {-20, gap, 0, 40, 10};
Rectangle(3) = {-8, -19, 0, 16, 6}; Rectangle(4) = {-8, -37, 0, 16, 6};
Rectangle(5) = {-45, -55, 0, 90, 90};
Dilate{{0, 0, 0}, 1e-3}{Surface{:};}
BooleanFragments{Surface{:}; Delete;}{}
air() = Surface{:}; air() -= {1:4};
Physical Surface("core") = 1; Physical Surface("armature") = 2; Physical Surface("go") = 3;
Physical Surface("back") = 4; Physical Surface("air") = air();
"""
_QUARTER = """
Box(1) = {0, 0, -30, 20, 5, 30}; Box(2) = {0, 0, -20, 10, 5, 20};
BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}
Box(2) = {0, 0, gap, 20, 5, 10};
Box(3) = {0, 0, -37, 8, 12, 24}; Box(4) = {0, 0, -31, 8, 6, 12};
BooleanDifference{Volume{3}; Delete;}{Volume{4}; Delete;}
Box(5) = {0, 0, -50, 35, 25, 75};
Dilate{{0, 0, 0}, 1e-3}{Volume{:};}
BooleanFragments{Volume{:}; Delete;}{}
air() = Volume{:}; air() -= {1:3};
Physical Volume("core") = 1; Physical Volume("armature") = 2; Physical Volume("coil") = 3;
Physical Volume("air") = air();
Physical Surface("across") = Surface In BoundingBox{-1e-6, -1, -1, 1e-6, 1, 1};
Physical Surface("along") = Surface In BoundingBox{-1, -1e-6, -1, 1, 1e-6, 1};
"""
LINEAR, SATURATING = qn.Linear(2000), qn.Anhysteretic(qn.Arctan(js=1.6, a=100))


def c_core(dim=2, iron=LINEAR, degree=1, gap=1.0, **options):
    """The gap is in mm. The winding "coil" has 100 turns."""
    domain = drawn(f"gap = {gap};{_PLANE if dim == 2 else _QUARTER}MeshSize{{:}} = 0.012;")
    coil = qn.PlanarCoil("go", "back", 100)
    if dim == 3:
        coil = qn.Winding("coil", 50, axis=(1, 0, 0))
        options |= {
            "boundaries": {"across": "flux-normal", "along": "flux-parallel"},
            "symmetry": 4,
        }
    return qn.Problem(
        domain, {("core", "armature"): iron}, {"coil": coil}, degree=degree, **options
    )


def passes(problem, currents, accuracy, **options):
    """What `adapt` gives, and each solution on the way with its number of unknowns."""
    found, solve_near = [], solving.solve_near

    def recording(solver, *arguments, **place):
        found.append((solver.dofs, solve_near(solver, *arguments, **place)))
        return found[-1][1]

    with patch.object(solving, "solve_near", recording):
        return qn.adapt(problem, currents, accuracy, progress=False, **options), found


def true_error(solution, best, samples=20_000):
    """√(∫ δb·δh / ∫ |b||h|) against a far better solution, at some of its points. On one rank."""
    view = view_of(best)
    chosen = np.random.default_rng(0).permutation(len(view.h))[:samples]
    x, weights = view.space.x[chosen], view.space.weights[chosen] * len(view.h) / len(chosen)
    db, dh = solution.b_at(x) - view.b[chosen], solution.h_at(x) - view.h[chosen]
    size = view.space.weights @ np.linalg.norm([view.b, view.h], axis=2).prod(axis=0)
    return np.sqrt(weights @ (db * dh).sum(axis=1) / size)


def estimates_over_errors(dim, iron, amperes, gap, cells, samples=20_000):
    """For each degree, that ratio on the meshes that `adapt` passes through."""

    def solutions(degree, most):
        problem = c_core(dim, iron, degree, gap)
        return [s for _, s in passes(problem, {"coil": amperes}, 1e-4, max_cells=most)[1]]

    by_degree = solutions(1, cells // 2), solutions(2, cells)
    best = by_degree[1][-1]
    # The reference has an error too, so only far coarser meshes are judged by it.
    judged = ([s for s in found if s.mesh_error > 3 * best.mesh_error] for found in by_degree)
    return [[s.mesh_error / true_error(s, best, samples) for s in found] for found in judged]
