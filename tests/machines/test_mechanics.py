"""The rotor's equation of motion, against closed forms and against the balance of energy."""

from contextlib import nullcontext
from functools import cache

import numpy as np
import pytest
from scipy.special import ellipj, ellipk

import dolfinx_qn as qn
from support.machines import WORLD, grid_domain, machine, machine_domain, polar, subdivided

pytestmark = pytest.mark.filterwarnings("error:The steps are too long")
RADIUS, FIELD, INERTIA = 0.01, 4e4, 1e-3


@cache
def compass(remanence=1.2):
    """A round magnet that can turn in an applied field."""
    levels = RADIUS * np.array([0, 1, 1.5, 2, 8])

    def regions(u):
        return np.choose(np.searchsorted(levels[1:3], u[0]), ["rod", "ring", "air"])

    axes = [subdivided(levels, [1, 1, 1, 3]), np.linspace(0, 2 * np.pi, 33)]

    def staggered(u):
        """Isosceles cells prefer no sense of turning."""
        return np.array([u[0], u[1] - np.pi / 32 * np.searchsorted(axes[0], u[0])])

    return qn.Problem(
        grid_domain(axes, polar, regions, [], staggered),
        {"rod": qn.Linear(1, (remanence, 0))},
        applied_field=(FIELD, 0) if remanence else None,
        rotor=qn.Rotor(["rod", "ring"]),
    )


@cache
def largest_torque():
    return -qn.Solver(compass(), tol=1e-8).solve(angle=np.pi / 2).rotor_torque


def motion(problem, times, mechanics, **options):
    """The angles and the speeds."""
    steps = qn.Solver(problem, tol=1e-7).run(times, mechanics=mechanics, **options)
    return np.transpose([(step.angle, step.speed) for step in steps])


@pytest.mark.parametrize("as_function", [False, True])
def test_a_rotor_coasts_against_friction_and_load_at_second_order(as_function):
    mechanics = qn.Mechanics(2.0, friction=3.0, load=1.5, speed=4.0)
    if as_function:
        mechanics = qn.Mechanics(2.0, load=lambda t, angle, speed: 1.5 + 3 * speed, speed=4.0)
    exact = [0.2 - 0.5 + 3 * (1 - np.exp(-1.5)), 4.5 * np.exp(-1.5) - 0.5]

    def error(count):
        times = np.linspace(0, 1, count + 1) ** 1.2
        return np.abs(motion(compass(0), times, mechanics, angle=0.2)[:, -1] - exact)

    coarse, fine = error(12), error(24)
    assert fine.max() < 3e-3
    assert np.log2(coarse / fine) == pytest.approx([2, 2], abs=0.15)


@pytest.mark.parametrize("stiffness", [2.5, 1e3])
def test_a_stiff_load_is_as_stable_as_friction(stiffness):
    load = qn.Mechanics(1.0, load=lambda t, angle, speed: stiffness * speed, speed=1.0)
    friction = qn.Mechanics(1.0, friction=stiffness, speed=1.0)
    angles, speeds = motion(compass(0), np.arange(6.0), load)
    assert (np.diff(np.abs(speeds)) < 0).all()
    assert angles == pytest.approx(motion(compass(0), np.arange(6.0), friction)[0])


@pytest.mark.serial
def test_a_rotor_that_runs_away_gets_a_warning_or_an_error():
    with pytest.warns(qn.InputWarning, match="quarter of the mesh"):
        motion(compass(), [0, 1], qn.Mechanics(1e-9), angle=1.0)
    with pytest.raises(qn.InputError, match="runs away"):
        motion(compass(0), [0, 1], qn.Mechanics(1.0, load=lambda t, a, speed: -2 * speed, speed=1))


def test_a_load_gets_the_time_and_the_angle():
    driven = qn.Mechanics(1.0, load=lambda t, angle, speed: angle - t)
    times = np.linspace(0, 2, 21)
    exact = np.array([times - np.sin(times), 1 - np.cos(times)])
    assert motion(compass(0), times, driven) == pytest.approx(exact, abs=3e-3)


@pytest.mark.parallel
def test_a_magnet_swings_as_a_pendulum_at_second_order_and_keeps_its_energy():
    assert largest_torque() == pytest.approx(1.2 * np.pi * RADIUS**2 * FIELD, rel=0.03)
    omega, k = np.sqrt(largest_torque() / INERTIA), np.sin(0.5)
    quarter = ellipk(k**2)

    def errors(count):
        times = np.linspace(0, 4 * quarter / omega, count + 1)
        angles, speeds = motion(compass(), times, qn.Mechanics(INERTIA), angle=1.0)
        exact = 2 * np.arcsin(k * ellipj(quarter + omega * times, k**2)[0])
        energies = (speeds / omega) ** 2 / 2 + 1 - np.cos(angles)
        return np.array([np.abs(angles - exact).max(), np.ptp(energies) / energies[0]])

    coarse, fine = errors(16), errors(32)
    assert fine.max() < 0.012
    assert np.log2(coarse / fine) == pytest.approx([2, 2], abs=0.15)


def test_a_run_goes_on_with_the_speed_of_the_last():
    solver, times = qn.Solver(compass(0)), np.arange(7.0)
    assert [step.speed for step in solver.run(times[:3], angle=lambda t: 0.5 * t)] == [0.5] * 3
    *_, last = solver.run(times[3:5], angle=9.0, mechanics=qn.Mechanics(1.0, speed=9.0))
    assert (last.angle, last.speed) == pytest.approx((2.0, 0.5))
    *_, last = solver.run(times[:2], mechanics=qn.Mechanics(1.0))
    assert (last.angle, last.speed) == pytest.approx((2.5, 0.5))
    assert solver.solve().speed == 0


def test_a_travelling_rotor_is_driven_by_its_force():
    domain = machine_domain(1, place=lambda u: np.array([0.025 * u[1], u[0]]))
    problem = machine(
        domain=domain,
        materials={("core", "yoke"): qn.Linear(1000), "magnets": qn.Linear(1.05, (0, 1.1))},
        rotor=qn.Rotor(["core", "magnets", "rotor_gap"], direction=(1, 0)),
    )
    times, mechanics = np.linspace(0, 2e-3, 5), qn.Mechanics(0.5, load=1.0)
    steps = list(qn.Solver(problem).run(times, {"b": 100}, position=2e-3, mechanics=mechanics))
    forces = np.array([step.rotor_force for step in steps])
    assert np.abs(forces).min() > 5
    assert 0.5 * steps[-1].speed == pytest.approx(np.trapezoid(forces - 1, times))
    assert steps[-1].position - 2e-3 == pytest.approx(steps[-1].speed * 1e-3, rel=0.02)
    with pytest.raises(qn.InputError, match="give its position"):
        qn.Solver(problem).run(times, angle=0, mechanics=mechanics)


@pytest.mark.parametrize("steps_per_swing", [5, 8])
def test_steps_that_are_too_long_for_the_inertia_get_a_warning(steps_per_swing):
    dt = 2 * np.pi * np.sqrt(INERTIA / largest_torque()) / steps_per_swing
    warns = steps_per_swing < 6 and WORLD.rank == 0
    with pytest.warns(qn.InputWarning, match="too long") if warns else nullcontext():
        angles, _ = motion(compass(), dt * np.arange(8), qn.Mechanics(INERTIA), angle=0.1)
    assert np.abs(angles).max() == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inertia": 0}, "inertia"),
        ({"inertia": 1, "friction": -1}, "friction"),
        ({"inertia": 1, "load": [1, 2]}, "load"),
        ({"inertia": 1, "speed": np.inf}, "speed"),
    ],
)
def test_bad_mechanics_are_refused(arguments, message):
    with pytest.raises(qn.InputError, match=message):
        qn.Mechanics(**arguments)


def test_mechanics_need_a_rotor_and_one_angle():
    solver, mechanics = qn.Solver(compass(0)), qn.Mechanics(1.0)
    with pytest.raises(qn.InputError, match=r"must be Mechanics\(\.\.\.\)"):
        solver.run([0, 1], mechanics=1.0)
    with pytest.raises(qn.InputError, match="With mechanics, angle"):
        solver.run([0, 1], angle=[0, 1], mechanics=mechanics)
    with pytest.raises(qn.InputError, match="give its angle"):
        solver.run([0, 1], position=0, mechanics=mechanics)
    with pytest.raises(qn.InputError, match="Nothing moves"):
        qn.Solver(qn.Problem(compass(0).domain, {})).run([0, 1], mechanics=mechanics)


@pytest.mark.parallel
@pytest.mark.parametrize("load", [lambda t: 1.0, lambda t, angle, speed: np.nan])
def test_a_load_that_fails_leaves_the_solver_as_it_was(load):
    solver = qn.Solver(compass(0))
    with pytest.raises(qn.InputError, match="mechanical load at t = 0 s"):
        list(solver.run([0, 1], mechanics=qn.Mechanics(1.0, load=load, speed=1.0)))
    (step,) = solver.run([1], mechanics=qn.Mechanics(1.0))
    assert (step.number, step.angle) == (2, pytest.approx(1.0))
