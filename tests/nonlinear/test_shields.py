"""Fields behind shields, which are far weaker than the tolerance."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support.devices import drawn

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")]

RADII = [0.05, 0.052, 0.065, 0.067, 0.08, 0.082, 0.4]
TUBES = "".join(f"Disk({k}) = {{0, 0, 0, {r}}};\n" for k, r in enumerate(RADII, 1))
TUBES += """BooleanFragments{Surface{:}; Delete;}{}
Physical Surface("shield") = {2, 4, 6}; Physical Surface("inside") = {1};
Physical Surface("air") = {3, 5, 7}; Mesh.MeshSizeFromCurvature = 80;"""
MU_R = 1e5
# The same slope at small fields.
MU_METAL = qn.Anhysteretic(qn.Arctan(js=0.75, a=1.5 / (np.pi * qn.MU0 * (MU_R - 1))))


def inner_share():
    """The field inside over the applied one, from the potential (a r + b / r) cos φ by layers."""
    a, b, mu = 1.0, 0.0, [1, MU_R] * 3 + [1]
    for r, inner, outer in zip(RADII, mu, mu[1:], strict=False):
        value, slope = a + b / r**2, inner / outer * (a - b / r**2)
        a, b = (value + slope) / 2, (value - slope) / 2 * r**2
    return 1 / (a - b / RADII[-1] ** 2)


def uneven(x):
    """A uniform field, and a sextupole that vanishes in the middle."""
    return 1 + 20 * (x[0] ** 2 - x[1] ** 2), -40 * x[0] * x[1]


@pytest.mark.parametrize(
    ("material", "method", "degree", "field"),
    [
        (qn.Linear(MU_R), "bfgs", 2, (1, 0)),
        (qn.Linear(MU_R), "bfgs", 1, (1, 0)),
        (qn.Linear(MU_R), "bfgs", 1, uneven),
        (MU_METAL, "bfgs", 2, (1, 0)),
        (MU_METAL, "newton", 2, uneven),
    ],
)
def test_the_field_in_three_tubes_is_converged(material, method, degree, field):
    problem = qn.Problem(drawn(TUBES, 2), {"shield": material}, applied_field=field, degree=degree)
    h = qn.Solver(problem, method).solve().h_at([(0, 0)])[0]
    assert inner_share() < 1e-8
    assert h / inner_share() == pytest.approx([1, 0], abs=0.02)


def test_a_probe_warns_where_the_iterations_did_not_suffice():
    problem = qn.Problem(drawn(TUBES, 2), {"shield": qn.Linear(MU_R)}, applied_field=(1, 0))
    solution = qn.Solver(problem, max_iterations=1).solve()
    assert solution.h_at([(0.2, 0)])[0, 0] > 1
    for ask in lambda: solution.b_at([(0, 0)]), lambda: solution.mean_b("inside"):
        with pytest.raises(qn.InputError, match="has not converged"):  # raised by the filter
            ask()


CAN = """Rectangle(1) = {0.006, -0.015, 0, 0.004, 0.01}; Rectangle(2) = {0, -0.039, 0, 0.02, 0.078};
Rectangle(3) = {0, -0.04, 0, 0.021, 0.08}; Rectangle(4) = {0, -0.15, 0, 0.15, 0.3};
BooleanFragments{Surface{:}; Delete;}{}
Physical Surface("coil") = {1}; Physical Surface("can") = {3}; Physical Surface("air") = {2, 4};
MeshSize{:} = 0.03; MeshSize{PointsOf{Surface{1:3};}} = 0.001;"""


@pytest.mark.parametrize("degree", [1, 2])
def test_a_pick_up_coil_in_a_can_links_the_field_that_is_there(degree):
    problem = qn.Problem(
        drawn(CAN),
        {"can": qn.Linear(5e4)},
        {"c": qn.PlanarCoil("coil", turns=100)},
        applied_field=(0, 40),
        axisymmetric=True,
        degree=degree,
    )
    solution = qn.Solver(problem).solve({"c": 0})
    radii = (np.arange(20) + 0.5) * 5e-4
    turns_round = 100 * np.clip((0.01 - radii) / 0.004, 0, 1)
    b_z = [solution.b_at([(r, z) for r in radii])[:, 1] for z in (-0.0135, -0.01, -0.0065)]
    from_b = np.mean(b_z, axis=0) @ (2 * np.pi * radii * 5e-4 * turns_round)
    assert np.abs(b_z).max() < 0.01 * qn.MU0 * 40
    assert solution.flux_linkage("c") == pytest.approx(from_b, rel=0.01)


@pytest.mark.parametrize(
    ("field", "axisymmetric", "flaw"),
    [
        (lambda x: (0, 1 + 9 * x[1]), False, "divergence"),
        (lambda x: (0, 1 + 9 * x[0]), False, "curl"),
        (lambda x: (-9 * x[0], 1 + 9 * x[1]), True, "divergence"),
    ],
)
def test_an_impossible_applied_field_is_pointed_out(field, axisymmetric, flaw):
    def solver(function):
        options = {"applied_field": function, "axisymmetric": axisymmetric}
        return qn.Solver(qn.Problem(drawn(CAN), {"can": qn.Linear(100)}, **options))

    with pytest.raises(qn.InputError, match=f"has a {flaw}"):  # raised by the filter
        solver(field)
    solver(lambda x: (-9 * x[0] / (1 + axisymmetric), 1 + 9 * x[1]))


def test_a_probe_on_a_curved_face_gives_the_side_of_the_iron():
    problem = qn.Problem(drawn(TUBES, 2), {"shield": qn.Linear(50)}, applied_field=(1, 0), degree=2)
    solution, angles = qn.Solver(problem).solve(), np.radians([10, 47, 75, 85, 100])
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    for face, in_iron in (0.082, 0.08199), (0.08, 0.08001):
        on_face, inside = (solution.b_at(r * rays) / qn.MU0 for r in (face, in_iron))
        assert on_face == pytest.approx(inside, abs=0.05)
