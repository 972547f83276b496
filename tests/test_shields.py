"""Fields behind shields, which are far weaker than the tolerance."""

import numpy as np
import pytest

import dolfinx_qn as qn
from devices import drawn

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
