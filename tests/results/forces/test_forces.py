"""Forces and torques against closed forms and against the co-energy."""

import numpy as np
import pytest
from scipy.special import ellipe, ellipk

import dolfinx_qn as qn
from support.devices import SOFT, drawn, graded, small_core, tagged_box, within

pytestmark = pytest.mark.parallel

WIRES = """
Disk(1) = {-0.01, 0, 0, 0.003}; Disk(2) = {0.01, 0, 0, 0.003}; Disk(3) = {0, 0, 0, 0.5};
BooleanFragments{Surface{:}; Delete;}{}
Physical Surface("go") = {1}; Physical Surface("back") = {2}; Physical Surface("air") = {3};
""" + graded(0.0006, 0.016, 0.12)
ACTUATOR = """
Rectangle(1) = {-0.03, -0.03, 0, 0.06, 0.03}; Rectangle(2) = {-0.02, -0.02, 0, 0.04, 0.03};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
Rectangle(4) = {-0.026, 0.003, 0, 0.06, 0.008};
Rectangle(5) = {-0.015, -0.017, 0, 0.03, 0.008}; Rectangle(6) = {-0.015, -0.041, 0, 0.03, 0.008};
Disk(7) = {0, 0, 0, 0.6};
BooleanFragments{Surface{:}; Delete;}{}
air() = Surface{:}; air() -= {3:6};
Physical Surface("yoke") = {3}; Physical Surface("armature") = {4};
Physical Surface("in") = {5}; Physical Surface("out") = {6}; Physical Surface("air") = air();
""" + graded(0.0015, 0.045, 0.3)


def actuator(domain, amperes, degree):
    coils = {"coil": qn.PlanarCoil("in", "out", 100)}
    problem = qn.Problem(domain, {("yoke", "armature"): SOFT}, coils, 0.05, degree=degree)
    return qn.Solver(problem, "newton", tol=1e-7).solve({"coil": amperes})


def moved(domain, shift):
    """The same mesh with the armature displaced by `shift(x)`, and the air round it stretched."""
    x = domain.mesh.geometry.x
    outside = np.abs(x[:, :2] - (0.004, 0.007)) - (0.03, 0.004)
    share = np.clip(1 - np.linalg.norm(np.maximum(outside, 0), axis=1) / 0.003, 0, 1)
    x[:, :2] += share[:, None] * shift(x[:, :2])
    return domain


@pytest.mark.parametrize("degree", [1, 2])
def test_two_parallel_wires(degree):
    coils = {"line": qn.PlanarCoil("go", "back")}
    solution = qn.Solver(qn.Problem(drawn(WIRES), {}, coils, 2, degree=degree)).solve({"line": 100})
    push = 2 * qn.MU0 * 100**2 / (2 * np.pi * 0.02)
    assert solution.force("back") == pytest.approx([push, 0], abs=0.02 * push)
    assert solution.force("go") == pytest.approx([-push, 0], abs=0.02 * push)
    assert solution.torque("back", centre=(0, 0.5)) == pytest.approx(0.5 * push, rel=0.02)
    henry = 2 * qn.MU0 / np.pi * (np.log(0.02 / 0.003) + 1 / 4)
    assert solution.inductance("line") == pytest.approx(henry, rel=0.02)
    assert solution.flux_linkage("line") == pytest.approx(100 * henry, rel=0.02)
    assert solution.energy == pytest.approx(solution.coenergy, rel=1e-6)


@pytest.mark.serial
@pytest.mark.parametrize(("degree", "error"), [(1, 0.03), (2, 0.01)])
@pytest.mark.parametrize("amperes", [5, 200])
def test_force_and_torque_are_derivatives_of_the_coenergy(amperes, degree, error):
    def slope(motion):
        ends = [
            moved(drawn(ACTUATOR).refine(), lambda x, s=s: s * motion(x)) for s in (1e-5, -1e-5)
        ]
        return np.subtract(*(actuator(end, amperes, degree).coenergy for end in ends)) / 2e-5

    solution = actuator(drawn(ACTUATOR).refine(), amperes, degree)
    force = solution.force("armature")
    assert amperes < 100 or abs(solution.b_at([(0, 0.007)])[0, 0]) > 1.5
    expected = [slope(lambda x, axis=axis: axis) for axis in np.eye(2)]
    assert force == pytest.approx(expected, abs=error * np.linalg.norm(force))
    turning = slope(lambda x: (x - (0.03, 0))[:, ::-1] * [-1, 1])
    assert solution.torque("armature", (0.03, 0)) == pytest.approx(turning, rel=error)


def test_forces_on_all_bodies_cancel():
    solution = actuator(drawn(ACTUATOR), 200, 2)
    forces = np.array([solution.force(body) for body in ("yoke", "armature", "in", "out")])
    assert np.abs(forces.sum(axis=0)).max() < 2e-3 * np.abs(forces).max()
    assert solution.force(("yoke", "in", "out")) == pytest.approx(
        -forces[1], abs=2e-3 * np.abs(forces).max()
    )


def test_a_magnet_turns_and_is_pulled_like_a_dipole():
    domain = drawn(
        """
        Sphere(1) = {0, 0, 0, 0.01}; Sphere(2) = {0, 0, 0, 0.05};
        BooleanFragments{Volume{:}; Delete;}{}
        Physical Volume("magnet") = {1}; Physical Volume("air") = {2};
    """
        + graded(0.003, 0.012, 0.3),
        2,
    )
    magnet = {"magnet": qn.Linear(1, remanence=(1, 0, 0))}
    problem = qn.Problem(
        domain, magnet, applied_field=lambda x: (1e7 * x[2], 1e5, 1e7 * x[0]), degree=2
    )
    solution, volume = qn.Solver(problem).solve(), 4 / 3 * np.pi * 1e-6
    assert solution.torque("magnet") == pytest.approx(1e5 * volume, rel=0.01)
    assert solution.force("magnet") == pytest.approx([0, 0, 1e7 * volume], abs=1e5 * volume)


def test_two_coaxial_loops_attract_as_their_mutual_inductance_says():
    def loops(gap):
        domain = drawn(
            f"""
            Rectangle(1) = {{0.02, 0, 0, 0.002, 0.002}};
            Rectangle(2) = {{0.02, {gap}, 0, 0.002, 0.002}};
            Rectangle(3) = {{0, -0.4, 0, 0.4, 0.8}}; BooleanFragments{{Surface{{:}}; Delete;}}{{}}
            Physical Surface("a") = {{1}}; Physical Surface("b") = {{2}};
            Physical Surface("air") = {{3}};
        """
            + graded(0.001, 0.035, 0.2)
        )
        coils = {name: qn.PlanarCoil(name) for name in "ab"}
        problem = qn.Problem(domain, {}, coils, axisymmetric=True, degree=2)
        return qn.Solver(problem).solve({"a": 10, "b": 10})

    def maxwell(gap):
        m = 4 * 0.021**2 / (4 * 0.021**2 + gap**2)
        return qn.MU0 * 0.021 * ((2 - m) * ellipk(m) - 2 * ellipe(m)) / np.sqrt(m)

    solution = loops(0.012)
    assert solution.inductance("a", "b") == pytest.approx(maxwell(0.012), rel=0.005)
    pull = 100 * (maxwell(0.01201) - maxwell(0.01199)) / 2e-5
    assert solution.force("b") == pytest.approx([0, pull], abs=-0.01 * pull)


def test_a_body_cut_by_a_plane_of_symmetry_gets_the_force_on_its_meshed_part():
    def solve(bottom, **options):
        regions = {
            "magnet": within((0.25, 0.375), (-0.125, 0.125)),
            "iron": within((0.5, 0.625), (-0.125, 0.125)),
        }
        box = tagged_box((32, round(32 * (0.5 - bottom))), regions, span=(bottom, 0.5))
        materials = {"magnet": qn.Linear(1, (1, 0)), "iron": qn.Linear(100)}
        return qn.Solver(qn.Problem(box, materials, degree=2, **options)).solve()

    half, whole = solve(0, symmetry=2), solve(-0.5)
    assert half.force("iron")[1] == 0
    assert 2 * half.force("iron")[0] == pytest.approx(whole.force("iron")[0], rel=0.02)
    with pytest.raises(qn.InputError, match="symmetry"):
        half.torque("iron")


def test_an_unknown_body_is_refused_by_name():
    with pytest.raises(qn.InputError, match="rotor"):
        qn.Solver(small_core()).solve().force("rotor")


def test_a_forgotten_material_and_a_depth_in_millimetres_are_pointed_out(recwarn):
    coils = {"line": qn.PlanarCoil("go")}
    qn.Solver(qn.Problem(drawn(WIRES), {}, coils, depth=20)).solve({"line": 1}).force("back")
    depth, air = drawn(WIRES).comm.bcast([str(warning.message) for warning in recwarn])
    assert "depth is 20 m" in depth
    assert "'back' is only air" in air
