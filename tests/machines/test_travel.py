"""Straight motion, shifted boundaries and flat rotors, against the field of two magnet tracks."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support.machines import grid_domain, polar, subdivided

pytestmark = pytest.mark.parallel
POLE, THICKNESS, GAP, REMANENCE = 0.02, 0.004, 0.002, 1.2
WAVE = np.pi / POLE
# Across the tracks: air, a track, the gap in two halves, the other track, and air.
LEVELS = np.array([-0.035, -0.012, -0.005, -0.001, 0, 0.001, 0.005, 0.012, 0.035])
ACROSS = subdivided(LEVELS, [2, 2, 2, 1, 1, 2, 2, 2])
LAYERS = ["behind", "behind", "mover", "mover_gap", "stator_gap", "stator", "air", "air"]
MOVING = ["behind", "mover", "mover_gap"]
SHIFT = 1.37 * POLE


def layer(across):
    return np.choose(np.searchsorted(LEVELS[1:], across), LAYERS)


def shear(shift):
    """The force per area between two tracks whose remanence is a cosine, from their charges."""
    coupling = np.exp(-WAVE * GAP) * (1 - np.exp(-WAVE * THICKNESS)) ** 2
    return -(REMANENCE**2) / (4 * qn.MU0) * coupling * np.sin(WAVE * shift)


def tracks(domain, along, across, poles=1, **options):
    """`along` gives the distance along the tracks, and `across` is the normal's coordinate."""

    def remanence(x):
        return np.outer(np.eye(domain.dim)[across], REMANENCE * np.cos(WAVE * along(x)))

    options.setdefault("periodic", [qn.Periodic("start", "end", sign=(-1) ** poles)])
    return qn.Problem(domain, {("mover", "stator"): qn.Linear(1, remanence)}, degree=2, **options)


def strip(poles, place=tuple, regions=lambda u: layer(u[1]), more=()):
    axes = [np.linspace(0, poles * POLE, 12 * poles + 1), ACROSS, *more]
    sides = [("start", "end"), ("below", "above"), ("front", "back")]
    return grid_domain(axes, place, regions, sides[: len(axes)])


@pytest.mark.parametrize(("poles", "sense"), [(1, 1), (2, 1), (1, -1)])
def test_a_plane_linear_machine(poles, sense):
    rotor = qn.Rotor(MOVING, direction=(sense, 0))
    problem = tracks(strip(poles), lambda x: x[0], 1, poles, rotor=rotor, depth=0.1, symmetry=3)
    solution = qn.Solver(problem).solve(position=sense * SHIFT)
    area = 3 * poles * POLE * 0.1
    assert solution.position == sense * SHIFT
    assert sense * solution.rotor_force == pytest.approx(area * shear(SHIFT), rel=2e-3)
    assert 3 * solution.force("mover")[0] == pytest.approx(area * shear(SHIFT), rel=0.01)
    x = POLE * np.array([-2.3, 0.4, 5.1])
    each = REMANENCE / 2 * np.exp(-WAVE * GAP / 2) * (1 - np.exp(-WAVE * THICKNESS))
    expected = each * (np.cos(WAVE * x) + np.cos(WAVE * (x - SHIFT)))
    assert solution.b_at(np.column_stack([x, 0 * x]))[:, 1] == pytest.approx(expected, abs=3e-3)


def test_a_wide_tubular_machine_is_a_plane_one():
    domain = strip(1, lambda u: [2 + u[1], u[0]])
    rotor = qn.Rotor(MOVING, direction=(0, 1))
    problem = tracks(domain, lambda x: x[1], 0, rotor=rotor, axisymmetric=True)
    force = qn.Solver(problem).solve(position=SHIFT).rotor_force
    assert force == pytest.approx(4 * np.pi * POLE * shear(SHIFT), rel=2e-3)


@pytest.mark.parametrize("endless", [False, True])
def test_a_linear_machine_in_three_dimensions(endless):
    periodic = [qn.Periodic("start", "end", sign=-1), qn.Periodic("front", "back")][: 1 + endless]
    domain, rotor = (
        strip(1, more=[np.array([0, 0.002, 0.004])]),
        qn.Rotor(MOVING, direction=(1, 0, 0)),
    )
    problem = tracks(domain, lambda x: x[0], 1, rotor=rotor, periodic=periodic)
    force = qn.Solver(problem).solve(position=SHIFT).rotor_force
    assert force == pytest.approx(0.004 * POLE * shear(SHIFT), rel=3e-3)


@pytest.mark.parametrize("axis", [0, 2])
def test_a_wide_axial_flux_machine_is_a_plane_one(axis):
    poles, width = 40, 0.004
    radius = poles * POLE / (2 * np.pi)

    def place(u):
        return np.roll(polar([radius + u[2], u[0] / radius, u[1]]), axis + 1, axis=0)

    def along(x):
        return radius * np.arctan2(x[axis - 1], x[axis - 2])

    domain = strip(1, place, more=[width * np.array([-0.5, 0, 0.5])])
    problem = tracks(domain, along, axis, rotor=qn.Rotor(MOVING, axis=np.eye(3)[axis]))
    torque = qn.Solver(problem).solve(angle=SHIFT / radius).rotor_torque
    assert torque == pytest.approx(poles * POLE * width * radius * shear(SHIFT), rel=3e-3)


def with_slots(u):
    """A slot in the middle of each pole of the stator's track."""
    is_slot = (layer(u[1]) == "stator") & (np.abs(u[0] / POLE % 1 - 0.5) < 1 / 6)
    return np.where(is_slot, np.where(u[0] < POLE, "go", "return"), layer(u[1]))


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_the_thrust_is_the_current_times_the_slope_of_the_linkage(axisymmetric):
    def solved(poles):
        place = (lambda u: [0.035 + u[1], u[0]]) if axisymmetric else tuple
        along, across = (1, 0) if axisymmetric else (0, 1)
        magnet = qn.Linear(1, lambda x: np.outer(np.eye(2)[across], np.cos(WAVE * x[along])))
        problem = qn.Problem(
            strip(poles, place, with_slots),
            {"mover": magnet},
            {"coil": qn.PlanarCoil("go", "return" if poles == 2 else None, turns=20)},
            axisymmetric=axisymmetric,
            symmetry=2 / poles,
            degree=2,
            periodic=[qn.Periodic("start", "end", sign=(-1) ** poles)],
            rotor=qn.Rotor(MOVING, direction=np.eye(2)[along]),
        )
        solver = qn.Solver(problem, tol=1e-8)
        return [solver.solve({"coil": 50}, position=SHIFT + k * POLE / 24) for k in (-1, 0, 1)]

    (before, now, after), whole = solved(1), solved(2)[1]
    slope = (after.flux_linkage("coil") - before.flux_linkage("coil")) / (POLE / 12)
    assert now.rotor_force == pytest.approx(50 * slope, rel=0.01)
    assert now.rotor_force == pytest.approx(whole.rotor_force, rel=1e-6)
    assert now.flux_linkage("coil") == pytest.approx(whole.flux_linkage("coil"), rel=1e-6)


@pytest.mark.filterwarnings("ignore:The field there is so much weaker")
def test_an_endless_solenoid_has_no_field_outside():
    def regions(u):
        return np.where(np.abs(u[0] - 0.025) < 0.005, "winding", "air")

    axes = [np.linspace(0, 0.05, 11), np.linspace(0, 0.01, 4)]
    problem = qn.Problem(
        grid_domain(axes, tuple, regions, [None, ("start", "end")]),
        {},
        {"coil": qn.PlanarCoil("winding", turns=30)},
        axisymmetric=True,
        degree=2,
        periodic=[qn.Periodic("start", "end")],
    )
    h = qn.Solver(problem, tol=1e-8).solve({"coil": 1}).h_at([(0.01, 0.3), (0.04, -0.002)])
    assert h == pytest.approx(np.array([(0, 3000), (0, 0)]), abs=0.01)


@pytest.mark.filterwarnings("ignore:The field there is so much weaker")
@pytest.mark.serial
def test_a_net_current_in_a_strip_needs_a_flux_normal_side():
    def field(**options):
        coils = {"sheet": qn.PlanarCoil("stator", turns=20)}
        problem = qn.Problem(strip(1), {}, coils, periodic=[qn.Periodic("start", "end")], **options)
        return qn.Solver(problem, tol=1e-8).solve({"sheet": 1}).h_at([(0, -0.02), (0, 0.02)])[:, 0]

    with pytest.warns(UserWarning, match="net current in each period"):
        assert field() == pytest.approx([500, -500], abs=0.01)
    assert field(boundaries={"below": "flux-normal"}) == pytest.approx([0, -1000], abs=0.01)


@pytest.mark.parametrize("accelerate", [True, False])
def test_potentials_and_applied_fields_drive_a_periodic_laminate(accelerate):
    materials, periodic = {"stator": qn.Linear(50)}, [qn.Periodic("start", "end")]
    across = qn.Problem(
        strip(1), materials, potentials={"below": 70, "above": 0}, periodic=periodic
    )
    solution = qn.Solver(across, tol=1e-8, accelerate=accelerate).solve()
    in_air = 70 / (np.ptp(LEVELS) - THICKNESS * (1 - 1 / 50))
    assert solution.h_at((0.05, 0.02))[0] == pytest.approx([0, in_air], abs=1e-3)
    along = qn.Problem(strip(1), materials, applied_field=(100, 0), periodic=periodic)
    solution = qn.Solver(along, tol=1e-8, accelerate=accelerate).solve()
    assert solution.mean_b("stator") == pytest.approx([5000 * qn.MU0, 0], abs=1e-8)
