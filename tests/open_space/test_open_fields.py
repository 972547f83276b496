"""Magnets, coils and applied fields with little air round them, against closed forms."""

import numpy as np
import pytest

import dolfinx_qn as qn
from dolfinx_qn.mesh.surfaces.motions import in_space
from support.devices import drawn
from support.machines import grid_domain, polar, subdivided
from support.open_space import (
    RING,
    ball,
    box,
    dipole,
    directions,
    in_air,
    misfit,
    ring_inductance,
    two_magnets_force,
)

pytestmark = pytest.mark.parallel
MU0 = qn.MU0


def solve(domain, materials=None, coils=None, currents=None, degree=2, **options):
    problem = qn.Problem(domain, materials or {}, coils, degree=degree, outside="open", **options)
    return qn.Solver(problem).solve(currents)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("shape", ["ball", "box"])
def test_a_round_magnet_off_the_centre(dim, shape):
    centre, remanence = np.array([0.3, 0.15, 0.1][:dim]), np.array([0.6, 0.8, 0.3][:dim])
    air = ball([0] * dim, 1.8) if shape == "ball" else box([-1.7] * dim, [1.7] * dim)
    domain = in_air(dim, {"magnet": ball(centre, 1)}, air, 0.15 if dim == 2 else 0.45)
    solution = solve(domain, {"magnet": qn.Linear(1, remanence)})
    inside = remanence * (dim - 1) / dim
    assert misfit(solution.mean_b("magnet"), inside) < 5e-3
    assert misfit(solution.b_at([centre]), inside) < 0.01
    for radius in 4, 30, 1e5:
        points = radius * np.vstack([directions(dim), -directions(dim)])
        assert misfit(solution.b_at(points), dipole(points, centre, remanence, 1)) < 5e-3
    if dim == 2:  # on both sides of the boundary
        points = np.outer(np.linspace(1.5, 4, 200), [0.6, -0.8])
        assert misfit(solution.b_at(points), dipole(points, centre, remanence, 1)) < 0.01
        assert solution.h_at(points) == pytest.approx(solution.b_at(points) / MU0)


@pytest.mark.parametrize("dim", [2, 3])
def test_degree_one_between_planes_of_symmetry(dim):
    domain = in_air(dim, {"magnet": ball([0] * dim, 1)}, ball([0] * dim, 1.5), 0.2, "xyz"[:dim])
    remanence = np.eye(dim)[0]
    kinds = dict(zip("xyz"[:dim], ["flux-normal", "flux-parallel", "flux-parallel"], strict=False))
    solution = solve(domain, {"magnet": qn.Linear(1, remanence)}, degree=1, boundaries=kinds)
    assert solution.mean_b("magnet")[0] == pytest.approx((dim - 1) / dim, rel=0.02)
    points = 5 * directions(dim)
    assert misfit(solution.b_at(points), dipole(points, [0] * dim, remanence, 1)) < 0.02
    with pytest.raises(qn.InputError, match="behind a plane of symmetry"):
        solution.b_at(-points)


def test_a_short_air_coil_round_the_axis():
    domain = in_air(
        2, {"coil": box((0.7, -0.15), (1, 0.15))}, box((-1, -0.5), (1.4, 0.5)), 0.07, "x"
    )
    coils = {"coil": qn.PlanarCoil("coil", turns=10)}
    solution = solve(domain, {}, coils, {"coil": 2}, axisymmetric=True)
    exact = 100 * ring_inductance(0.7, 1, 0.3)
    assert solution.inductance("coil") == pytest.approx(exact, rel=2e-3)
    assert solution.flux_linkage("coil") == pytest.approx(2 * exact, rel=2e-3)
    assert [solution.energy, solution.coenergy] == pytest.approx([2 * exact] * 2, rel=2e-3)
    moment = 20 * np.pi * (1 - 0.7**3) / (3 * 0.3)
    points = in_space(200 * directions(2))
    far = dipole(points, [0, 0, 0], [0, MU0 * moment * 3 / (4 * np.pi), 0], 1)
    assert misfit(solution.b_at(points), far[:, :2]) < 2e-3


@pytest.mark.parametrize(("cuts", "turns"), [("xyz", 5), ("y", 10)])
def test_a_short_air_coil_in_three_dimensions(cuts, turns):
    domain = in_air(3, {"coil": RING}, ball((0, 0, 0), 1.5), 0.13 if turns == 5 else 0.16, cuts)
    kinds = {axis: "flux-normal" if axis == "z" else "flux-parallel" for axis in cuts}
    coils = {"coil": qn.CircularCoil("coil", turns)}
    solution = solve(domain, {}, coils, {"coil": 1}, boundaries=kinds, symmetry=2 ** len(cuts))
    assert solution.inductance("coil") == pytest.approx(
        100 * ring_inductance(0.7, 1, 0.3), rel=0.01
    )


@pytest.mark.parametrize("geometry", ["planar", "axisymmetric", "3-D"])
def test_the_force_between_two_magnets(geometry):
    dim = 3 if geometry == "3-D" else 2
    up = np.eye(dim)[1]
    parts = {"upper": ball(0.8 * up, 0.5), "lower": ball(-0.8 * up, 0.5)}
    cuts = {"planar": "", "axisymmetric": "x", "3-D": "xz"}[geometry]
    air = box([-0.9, -1.8, -0.9][:dim], [0.9, 1.8, 0.9][:dim])
    options = {"axisymmetric": geometry == "axisymmetric"}
    if dim == 3:
        options = {"boundaries": dict.fromkeys(cuts, "flux-parallel"), "symmetry": 4}
    domain = in_air(dim, parts, air, 0.15, cuts)
    solution = solve(domain, {("upper", "lower"): qn.Linear(1, up)}, **options)
    exact = two_magnets_force(2 if geometry == "planar" else 3, 0.5, 1.6)
    assert solution.problem.symmetry * solution.force("upper")[1] == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("geometry", ["planar", "axisymmetric", "3-D"])
def test_round_iron_in_an_applied_field(geometry):
    dim, mu_r = 3 if geometry == "3-D" else 2, 50
    cuts = {"planar": "", "axisymmetric": "xy", "3-D": "xyz"}[geometry]
    domain = in_air(dim, {"iron": ball([0] * dim, 1)}, box([-1.4] * dim, [1.4] * dim), 0.2, cuts)
    kinds = {axis: "flux-normal" if axis == "y" else "flux-parallel" for axis in cuts}
    coils = {"outside": qn.AppliedField(np.eye(dim)[1] / MU0)}
    options = {"boundaries": kinds, "axisymmetric": geometry == "axisymmetric"}
    solution = solve(domain, {"iron": qn.Linear(mu_r)}, coils, {"outside": 0.1}, **options)
    space_dim = 2 if geometry == "planar" else 3
    h_inside = 0.1 * space_dim / (mu_r + space_dim - 1)
    assert solution.mean_b("iron")[1] == pytest.approx(mu_r * h_inside, rel=2e-3)
    points, up = in_space(3 * directions(dim))[:, :space_dim], np.eye(space_dim)[1]
    own = dipole(points, 0 * up, (mu_r - 1) * h_inside * up, 1)
    assert misfit(solution.b_at(points[:, :dim]) - 0.1 * up[:dim], own[:, :dim]) < 5e-3


def test_an_applied_field_links_a_coil_beside_iron():
    parts = {"iron": ball((0, 0), 0.6), "go": ball((-1, 0), 0.2), "back": ball((1, 0), 0.2)}
    domain = in_air(2, parts, ball((0, 0), 1.6), 0.1)
    coils = {"coil": qn.PlanarCoil("go", "back", 1)}
    solution = solve(domain, {"iron": qn.Linear(9)}, coils, applied_field=(0, 1 / MU0))
    assert solution.flux_linkage("coil") == pytest.approx(2 * (1 + 0.8 * 0.6**2), rel=1e-3)


@pytest.mark.parametrize("offset", [0, 500])
def test_no_flux_escapes_from_poles_at_given_potentials(offset):
    poles = drawn(
        """
        Disk(1) = {0, 0, 0, 2}; Disk(2) = {-0.8, 0, 0, 0.4}; Disk(3) = {0.8, 0, 0, 0.4};
        BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};
        Physical Surface("air") = 4; Mesh.MeshSizeMax = 0.1;
        Physical Curve("north") = Curve In BoundingBox{-1.3, -1, -1, 0, 1, 1};
        Physical Curve("south") = Curve In BoundingBox{0, -1, -1, 1.3, 1, 1};
        """,
        order=2,
    )
    solution = solve(poles, potentials={"north": offset + 100, "south": offset})
    permeance = np.pi * MU0 / np.arccosh(2)
    assert solution.energy == pytest.approx(permeance * 100**2 / 2, rel=1e-3)


@pytest.mark.filterwarnings("ignore:The flux through")
@pytest.mark.parametrize("geometry", ["planar", "axisymmetric", "3-D"])
@pytest.mark.parametrize(("height", "reach"), [(0, 4), (0.3, 10), (2, 500)])
def test_the_flux_through_a_loop_far_larger_than_the_mesh(geometry, height, reach):
    dim, cuts = {"planar": (2, "x"), "axisymmetric": (2, "x"), "3-D": (3, "xz")}[geometry]
    domain = in_air(
        dim, {"magnet": ball([0] * dim, 1)}, ball([0] * dim, 1.4), 0.1 * dim - 0.1, cuts
    )
    options = {"boundaries": dict.fromkeys(cuts, "flux-parallel")}
    magnet = {"magnet": qn.Linear(1, np.eye(dim)[1])}
    solution = solve(domain, magnet, axisymmetric=geometry == "axisymmetric", **options)
    corners = [(0, height, 0), (reach, height, 0), (0, height, reach)]
    square = reach**2 + height**2
    exact = {  # the vector potential of a dipole, summed along the rim
        "planar": reach / square / 2,
        "axisymmetric": 2 * np.pi / 3 * reach**2 / square**1.5,
        "3-D": 2 / 3 * reach**2 / square / np.sqrt(square + reach**2),
    }[geometry]
    section = qn.Section(*np.array(corners)[:dim, :dim])
    # Through the mesh, the samples of a jump leave 1 % of the magnet's flux in 3-D.
    allowed = 0.01 * (np.pi / 6 if dim == 3 and height < 1 else exact)
    assert solution.flux(section, np.eye(dim)[1]) == pytest.approx(exact, abs=allowed)


@pytest.mark.serial
def test_a_flux_that_is_lost_in_its_return_warns():
    domain = in_air(2, {"magnet": ball((0, 0), 1)}, ball((0, 0), 1.4), 0.2)
    solution = solve(domain, {"magnet": qn.Linear(1, (0, 1))})
    with pytest.warns(qn.InputWarning, match="passes it both ways"):
        solution.flux(qn.Section((-900, 0), (900, 0)))


@pytest.mark.parametrize("cuts", ["periodic", "mirrors"])
def test_a_sixth_of_the_short_coil(cuts):
    def region(u):
        return np.where((abs(u[0] - 0.85) < 0.15) & (abs(u[2]) < 0.15), "coil", "air")

    radii = subdivided([0, 0.7, 1, 1.4], [5, 3, 3])
    heights = subdivided([-0.7, -0.15, 0.15, 0.7], [4, 3, 4])
    axes = [radii, np.linspace(0, np.pi / 3, 9), heights]
    domain = grid_domain(axes, polar, region, [None, ("start", "end"), None])
    options = {"periodic": qn.Periodic("start", "end")}
    if cuts == "mirrors":
        options = {"boundaries": {("start", "end"): "flux-parallel"}, "symmetry": 6}
    solution = solve(domain, {}, {"coil": qn.CircularCoil("coil", 1)}, {"coil": 1}, **options)
    assert solution.inductance("coil") == pytest.approx(ring_inductance(0.7, 1, 0.3), rel=3e-3)
    far = dipole([(30, 20, 50)], [0, 0, 0], [0, 0, MU0 * (1 - 0.7**3) / 1.2], 1)
    assert misfit(solution.b_at([(30, 20, 50)]), far) < 5e-3


def test_iron_in_a_field_with_a_gradient():
    def field(x):
        return 1e3 * np.array([x[0], -x[1]])

    domain = in_air(2, {"iron": ball((0.2, 0), 0.5)}, box((-1, -1), (1, 1)), 0.1)
    solution = solve(domain, {"iron": qn.Linear(9)}, applied_field=field)
    moment = 2 * np.pi * 0.5**2 * 0.8 * 200
    assert solution.force("iron")[0] == pytest.approx(MU0 * moment * 1e3, rel=1e-3)
    assert solution.h_at([(30, 0)])[0, 0] - 3e4 == pytest.approx(
        moment / (2 * np.pi * 29.8**2), rel=0.05
    )


def test_a_compass_needle_that_turns():
    domain = in_air(2, {"needle": ball((0, 0), 0.5)}, box((-1, -1), (1, 1)), 0.1)
    options = {"rotor": qn.Rotor("needle"), "applied_field": (0, 1e5), "outside": "open"}
    problem = qn.Problem(domain, {"needle": qn.Linear(1, (1, 0))}, degree=2, **options)
    solution = qn.Solver(problem).solve(angle=0.5)
    assert solution.rotor_torque == pytest.approx(np.pi * 0.5**2 * 1e5 * np.cos(0.5), rel=1e-3)
    own = dipole([(2, 1)], (0, 0), (np.cos(0.5), np.sin(0.5)), 0.5)
    assert misfit(solution.b_at([(2, 1)]) - [0, MU0 * 1e5], own) < 1e-3
