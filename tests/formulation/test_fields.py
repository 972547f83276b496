"""Fields against closed forms: wires, magnets, applied fields and boundaries."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support import shared
from support.devices import ARCTAN, SOFT, at, drawn, graded, tagged_box, within

pytestmark = pytest.mark.parallel

CYLINDER_AND_WIRE = """
Disk(1) = {0, 0, 0, 0.01}; Disk(2) = {0.03, 0, 0, 0.003}; Disk(3) = {0, 0, 0, 2};
BooleanFragments{Surface{:}; Delete;}{}
Physical Surface("cylinder") = {1}; Physical Surface("wire") = {2}; Physical Surface("air") = {3};
""" + graded(0.001, 0.04, 0.12)
SPHERE = """
Sphere(1) = {0, 0, 0, 0.01}; Sphere(2) = {0, 0, 0, 0.1};
BooleanFragments{Volume{:}; Delete;}{}
Physical Volume("sphere") = {1}; Physical Volume("air") = {2};
""" + graded(0.003, 0.012, 0.35)
HALF_DISKS = """
Disk(1) = {0, 0, 0, 0.01}; Disk(2) = {0, 0, 0, 0.2}; Rectangle(3) = {-1, -1, 0, 1, 2};
BooleanDifference{Surface{1, 2}; Delete;}{Surface{3}; Delete;}
BooleanFragments{Surface{:}; Delete;}{}
Physical Surface("sphere") = {1}; Physical Surface("air") = {2};
MeshSize{:} = 0.03; MeshSize{PointsOf{Surface{1};}} = 0.001;
"""


def solve(problem, **currents):
    return qn.Solver(problem, tol=1e-6).solve(currents)


@pytest.mark.parametrize(("degree", "order"), [(1, 1), (2, 1), (2, 2)])
@pytest.mark.parametrize(("mu_r", "meshed"), [(1e2, True), (1e3, True), (1e5, True), (1e5, False)])
def test_no_cancellation_error_inside_a_cylinder_beside_a_wire(mu_r, meshed, degree, order):
    def field(x):
        u, v = x[0] - 0.03, x[1]
        return np.array([-v, u]) / (2 * np.pi * np.maximum(u * u + v * v, 0.003**2))

    domain = drawn(CYLINDER_AND_WIRE, order)
    coils = {"wire": qn.PlanarCoil("wire") if meshed else qn.SourceField(field)}
    problem = qn.Problem(domain, {"cylinder": qn.Linear(mu_r)}, coils, degree=degree)
    points = np.array([(0, 0), (-0.005, 0.002), (0.003, -0.004)])
    arms = points - (0.03, 0)
    expected = (
        2 / (mu_r + 1) * arms[:, ::-1] * [-1, 1] / (2 * np.pi * (arms**2).sum(1, keepdims=True))
    )
    h = qn.Solver(problem).solve({"wire": 1}).h_at(points)
    assert (np.linalg.norm(h - expected, axis=1) < 0.02 * np.linalg.norm(expected, axis=1)).all()


@pytest.mark.parametrize("remanence", [1.2, 1e-9])
def test_magnetised_sphere(remanence):
    magnet = qn.Linear(1, remanence=(0, 0, remanence))
    solution = qn.Solver(qn.Problem(drawn(SPHERE, 2), {"sphere": magnet}, degree=2)).solve()
    assert solution.mean_b("sphere") / remanence == pytest.approx([0, 0, 2 / 3], abs=3e-3)
    assert solution.b_at([(0, 0, 0.015)])[0, 2] / remanence == pytest.approx(
        2 / 3 / 1.5**3, rel=0.08
    )


@pytest.mark.parametrize("axisymmetric", [False, True])
@pytest.mark.parametrize("material", [qn.Linear(4), qn.Linear(1e5), SOFT], ids=repr)
def test_permeable_sphere_in_a_uniform_field(material, axisymmetric):
    domain = drawn(HALF_DISKS if axisymmetric else SPHERE, 2)
    field = 3e5 * np.eye(domain.dim)[-1]
    options = {"applied_field": field, "axisymmetric": axisymmetric, "degree": 2}
    solution = solve(qn.Problem(domain, {"sphere": material}, **options))
    centre = [np.zeros(domain.dim)]
    h, b = solution.h_at(centre)[0, -1], solution.b_at(centre)[0, -1]
    # The demagnetising factor is 1/3, whatever the law.
    assert h + (b / qn.MU0 - h) / 3 == pytest.approx(3e5, rel=0.01)
    if material.is_linear:
        assert h == pytest.approx(9e5 / (material.mu_r + 2), rel=0.01)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("degree", [1, 2])
def test_a_source_field_without_curl_leaves_no_field(degree, dim):
    def gradient(x):
        """Of (x + 2y − z)⁵."""
        return np.outer([1, 2, -1][:dim], 5 * (x[0] + 2 * x[1] - x[2]) ** 4)

    problem = qn.Problem(tagged_box([3] * dim), {}, {"c": qn.SourceField(gradient)}, degree=degree)
    assert np.abs(solve(problem, c=1).h_at([[0.4, 0.3, 0.8][:dim]])).max() < 1e-8


def test_an_applied_field_follows_its_current():
    domain = tagged_box((4, 4))
    problem = qn.Problem(domain, {}, {"outside": qn.AppliedField(lambda x: (x[1], x[0]))}, degree=2)
    assert solve(problem, outside=5).h_at([(0.3, 0.6)])[0] == pytest.approx([3, 1.5])


def test_a_radial_ring_magnet_has_no_flux():
    domain = drawn(
        """
        Disk(1) = {0, 0, 0, 0.01}; Disk(2) = {0, 0, 0, 0.02}; Disk(3) = {0, 0, 0, 0.04};
        BooleanFragments{Surface{:}; Delete;}{}
        Physical Surface("ring") = {2}; Physical Surface("air") = {1, 3}; MeshSize{:} = 0.002;
    """,
        2,
    )
    magnet = qn.Linear(1.05, remanence=qn.radial(1.2))
    solution = solve(qn.Problem(domain, {"ring": magnet}, degree=2))
    assert solution.h_at([(0.015, 0)])[0] * 1.05 * qn.MU0 == pytest.approx([-1.2, 0], abs=2e-3)
    assert np.abs(solution.b_at([(0, 0), (0, 0.015), (0.03, 0)])).max() < 2e-3


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("accelerate", [True, False])
def test_a_potential_difference_drives_layers_in_series(dim, degree, accelerate):
    regions = {"iron": within((0, 0.5)), "weak": within((0.5, 1))}
    faces = {"in": at(0, 0), "middle": at(0, 0.5), "out": at(0, 1)}
    domain = tagged_box([4] * dim, regions, faces)
    materials = {"iron": SOFT, "weak": qn.Linear(500)}
    problem = qn.Problem(domain, materials, potentials={"in": 1000, "out": 0}, degree=degree)
    solution = qn.Solver(problem, tol=1e-7, accelerate=accelerate).solve()
    points = np.full((2, dim), 0.3)
    points[1, 0] = 0.8
    (h_iron, h_weak), (b_iron, b_weak) = solution.h_at(points)[:, 0], solution.b_at(points)[:, 0]
    assert (h_iron + h_weak) / 2 == pytest.approx(1000, rel=1e-5)
    assert [b_iron, b_weak] == pytest.approx([ARCTAN.b(h_iron)] * 2, rel=1e-5)
    assert solution.flux("out") == pytest.approx(b_iron, rel=1e-5)
    assert solution.flux("in") == pytest.approx(-b_iron, rel=1e-5)
    assert solution.flux("middle", np.eye(dim)[0]) == pytest.approx(b_iron, rel=1e-5)
    assert solution.psi.x.array.max(initial=0) <= 1000 * (1 + 1e-9)
    with pytest.raises(qn.InputError, match="inside the mesh"):
        solution.flux("middle")


def test_no_net_flux_crosses_separate_flux_normal_boundaries():
    domain = tagged_box(
        (8, 8), {"magnet": within((0.25, 0.5), (0, 1))}, {"a": at(0, 0), "b": at(0, 1)}
    )
    magnet = {"magnet": qn.Linear(1, remanence=(1, 0))}
    floating = solve(qn.Problem(domain, magnet, boundaries={("a", "b"): "flux-normal"}))
    assert floating.flux("b") == pytest.approx(0, abs=1e-5)
    shorted = solve(qn.Problem(domain, magnet, potentials={"a": 0, "b": 0}))
    assert shorted.flux("b") == pytest.approx(0.25, rel=1e-5)


def test_the_halbach_sample_approaches_its_published_field_and_force():
    domain = qn.read_mesh(shared("samples/meshes/halbacharray.msh"))
    materials = {(1, 2, 3, 4, 5): qn.Linear(1, (0, qn.MU0 * 800e3)), 6: qn.Linear(1000)}
    errors = []
    for refine, degree in (0, 1), (2, 1), (0, 2):
        solution = solve(qn.Problem(domain.refine(refine), materials, degree=degree))
        h, force = np.linalg.norm(solution.h_at([(0, 0.02)])), solution.force(6)[0]
        errors.append(np.abs([h / 64963.7 - 1, force / -58.3916 - 1]))
    assert (errors[1] < errors[0]).all()
    assert np.max(errors[1:]) < 0.01
