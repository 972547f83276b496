"""Rotors that turn or travel, against closed forms and against the balance of energy."""

import numpy as np
import pytest

import dolfinx_qn as qn
import machine as demo
from support.machines import (
    CURRENTS,
    LOSSY_STEEL,
    MOVING,
    PITCH,
    STEEL,
    grid_domain,
    machine,
    machine_domain,
    polar,
    results,
    subdivided,
)

pytestmark = pytest.mark.parallel
RADIUS, FIELD = 0.01, 4e4


def disc(rotor_regions, material, coils=None, centre=(0, 0), **options):
    """A round rod in a wide space, with a ring of air round it that may turn too."""
    levels = RADIUS * np.array([0, 1, 1.5, 2, 4, 12, 40])

    def regions(u):
        return np.choose(np.searchsorted(levels[1:3], u[0]), ["rod", "ring", "air"])

    axes = [subdivided(levels, [2, 2, 2, 3, 4, 3]), np.linspace(0, 2 * np.pi, 49)]
    domain = grid_domain(axes, lambda u: polar(u) + np.array(centre)[:, None], regions, [])
    rotor = qn.Rotor(rotor_regions, centre=centre)
    return qn.Problem(domain, {"rod": material}, coils, rotor=rotor, degree=2, **options)


def rod_area(problem):
    return 24 * RADIUS**2 * np.sin(2 * np.pi / 48)


@pytest.mark.parametrize("moving", [["rod", "ring"], "rod"])
def test_a_magnet_turns_with_the_rotor_and_feels_m_cross_b(moving):
    centre, angle = np.array([0.1, -0.05]), 0.7
    problem = disc(moving, qn.Linear(1, (1.2, 0)), centre=centre, applied_field=(FIELD, 0))
    solution = qn.Solver(problem, tol=1e-7).solve(angle=angle)
    torque = -1.2 * rod_area(problem) * FIELD * np.sin(angle)
    assert solution.rotor_torque == pytest.approx(torque, rel=3e-3)
    assert solution.torque("rod", centre) == pytest.approx(torque, rel=3e-3)
    inside = 0.6 * np.array([np.cos(angle), np.sin(angle)]) + [qn.MU0 * FIELD, 0]
    assert solution.mean_b("rod") == pytest.approx(inside, abs=2e-3)
    assert solution.b_at(centre + 0.002)[0] == pytest.approx(inside, abs=2e-3)


def test_anisotropy_turns_with_the_rotor():
    mu, angle = np.array([20, 2]), 0.5
    problem = disc(["rod", "ring"], qn.Linear(mu), applied_field=(FIELD, 0))
    along, across = 2 * (mu - 1) / (mu + 1)
    torque = -qn.MU0 * FIELD**2 * rod_area(problem) * (along - across) * np.sin(2 * angle) / 2
    assert qn.Solver(problem).solve(angle=angle).rotor_torque == pytest.approx(torque, rel=3e-3)


@pytest.mark.parametrize("what_turns", ["field", "rotor"])
def test_a_hysteretic_rotor_feels_its_loss_per_turn_over_two_pi(what_turns):
    steel = qn.Hysteretic(qn.Arctan(js=1.5, a=2e4), chi=[0, 8e3], weights=[0.3, 0.7])
    coils = {"x": qn.AppliedField((1, 0)), "y": qn.AppliedField((0, 1))}
    solver, phases = qn.Solver(disc(["rod", "ring"], steel, coils)), np.linspace(0, 3 * np.pi, 121)
    if what_turns == "field":
        run = solver.run(phases, {"x": 4e5 * np.cos(phases), "y": 4e5 * np.sin(phases)})
    else:
        run = solver.run(phases, {"x": 4e5}, angle=-phases)
    period = qn.Period(run, start=np.pi)
    loss_per_turn = 2 * np.pi * period.iron_loss("rod")
    assert loss_per_turn > 1
    assert period.mean_torque == pytest.approx(loss_per_turn / (2 * np.pi), rel=0.005)


def test_the_torque_is_the_slope_of_the_coenergy():
    problem = machine(domain=machine_domain(1, fine=4), degree=2)
    solver, angles = qn.Solver(problem, "newton", tol=1e-6), np.linspace(0.1, 0.4, 13)
    steps = list(solver.run(angles, CURRENTS, angle=angles))
    work = np.trapezoid([step.rotor_torque for step in steps], angles)
    assert work == pytest.approx(steps[-1].coenergy - steps[0].coenergy, rel=0.02)


@pytest.mark.parametrize("method", ["bfgs", "dfp", "fixed-point"])
@pytest.mark.parametrize("accelerate", [True, False])
def test_every_method_finds_the_same_machine(method, accelerate):
    problem, ends = machine(steel=LOSSY_STEEL), []
    for options in {"method": "newton"}, {"method": method, "accelerate": accelerate}:
        solver = qn.Solver(problem, tol=1e-5, **options)
        *_, last = solver.run([0, 1], CURRENTS, angle=[0.1, -1.9])
        ends.append(results(last))
    assert ends[1] == pytest.approx(ends[0], abs=1e-3)


def test_a_solution_keeps_its_angle_and_the_rotor_stays_where_it_is():
    solver = qn.Solver(machine(), tol=1e-7)
    first, other = solver.solve(CURRENTS, angle=0.3), qn.Solver(machine(), tol=1e-7)
    assert solver.solve().angle == 0.3
    solver.solve(angle=1e30)
    expected = other.solve(CURRENTS, angle=0.3 + 6 * PITCH)
    assert results(first) == pytest.approx(results(expected), rel=1e-5)
    assert first.inductance("a") == pytest.approx(expected.inductance("a"), rel=1e-4)


def test_forces_on_parts_are_in_the_stators_frame():
    def solved(angle):
        magnet = qn.Linear(1.05, lambda x: 1.1 * (x[1] > 0) * (x[0] > 0) * x[:2] / np.hypot(*x[:2]))
        materials = {("core", "yoke"): STEEL, "magnets": magnet}
        return qn.Solver(machine(4, materials=materials, degree=2), tol=1e-7).solve(angle=angle)

    drawn, turned = solved(0), solved(PITCH)  # the slots repeat after a pole
    x, y = drawn.force(MOVING)
    assert np.hypot(x, y) > 10
    assert turned.force(MOVING) == pytest.approx([-y, x], abs=1e-3 * np.hypot(x, y))
    x, y = drawn.force("yoke")
    assert turned.force("yoke") == pytest.approx([-y, x], abs=1e-3 * np.hypot(x, y))


def test_electrical_input_is_work_plus_copper_loss_plus_iron_loss():
    pytest.importorskip("gmsh")
    speed, steps, ohms = 100.0, 72, 0.8
    steel = qn.Hysteretic(demo.CURVE, chi=[0, 600], weights=[0.3, 0.7])
    problem = qn.Problem(
        demo.pole(size=2),
        {("rotor", "stator"): steel, "magnet": demo.MAGNET},
        demo.COILS,
        depth=0.08,
        degree=2,
        periodic=qn.Periodic("start", "end", sign=-1),
        rotor=qn.Rotor(["shaft", "rotor", "magnet", "pockets", "rotor_gap"]),
        circuits={f"phase_{n}": qn.Circuit(n, resistance=ohms) for n in "abc"},
        network=qn.Network(
            {f"phase_{n}": (n, "star") for n in "abc"},
            sources={f"supply_{n}": (n, "neutral") for n in "abc"},
        ),
    )
    phases = 2 * np.pi * np.arange(3 * steps // 2 + 1) / steps
    angles, lags = phases / demo.POLE_PAIRS, 0.95 + 2 * np.pi * np.arange(3) / 3
    volts = {f"supply_{n}": 50 * np.cos(phases - lag) for n, lag in zip("abc", lags, strict=True)}
    run = qn.Solver(problem).run(angles / speed, voltages=volts, angle=angles, time_rule="bdf2")
    period = qn.Period(run, start=angles[-1 - steps] / speed)
    supplied = sum((v[-1 - steps : -1] * period.current(name)).mean() for name, v in volts.items())
    copper = sum(ohms * (period.current(phase) ** 2).mean() for phase in "abc")
    work, iron = speed * period.mean_torque, period.iron_loss()
    assert min(work, copper, iron) > 0.1 * supplied
    assert work + copper + iron == pytest.approx(supplied, rel=0.01)
