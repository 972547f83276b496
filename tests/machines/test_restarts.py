"""Checkpoints hold the rotor's motion and the network's state."""

import json
from itertools import islice

import numpy as np
import pytest

import dolfinx_qn as qn
from support import ROOT
from support.machines import LEVELS, PITCH, grid_domain, machine_regions, polar

STORED = ROOT / "tests/data/checkpoints_v2"
TIMES, SAVED_STEPS = 5e-4 * np.arange(6), 3
MOVING = ["core", "magnets", "rotor_gap"]
FREE = {"mechanics": qn.Mechanics(2e-5, 1e-4, lambda t, angle, speed: 40 * t, speed=200)}
PRESCRIBED = {"angle": lambda t: 200 * t + 1e4 * t**2}


def network(capacitor="cap", ohms=1.0, end=0):
    return qn.Network(
        {"a": (1, 2), "b": (2, end)},
        resistors={"r": (2, 3, ohms)},
        inductors={"l": (3, 0, 1e-3)},
        capacitors={capacitor: (2, 0, 2e-4, 3.0)},
        sources={"supply": (1, 0)},
    )


def solver_for(**options):
    """One pole of a small machine. The stored checkpoint is of it, so it must stay as it is."""
    axes = [LEVELS, np.linspace(0, PITCH, 13)]
    steel = qn.Hysteretic(qn.Arctan(js=1.8, a=200), chi=[0, 300], weights=[0.3, 0.7])
    given = {
        "materials": {"yoke": steel, "core": steel, "magnets": qn.Linear(1.05, (0.8, 0.8))},
        "coils": {
            "a": qn.PlanarCoil("slot_0", turns=30, resistance=0.5),
            "b": qn.PlanarCoil("slot_2", turns=30, resistance=0.5),
        },
        "depth": 0.02,
        "periodic": qn.Periodic("start", "end", sign=-1),
        "rotor": qn.Rotor(MOVING),
        "network": network(),
    }
    domain = grid_domain(axes, polar, machine_regions, [None, ("start", "end")])
    return qn.Solver(qn.Problem(domain, **given | options), tol=1e-9)


def steps_of(solver, times, motion=FREE, rule="bdf2", **options):
    return solver.run(times, voltages={"supply": 10}, time_rule=rule, **motion, **options)


def answers(steps):
    return np.array(
        [
            [s.angle, s.speed, s.rotor_torque, s.hysteresis_loss(since="start")]
            + [values[name] for values in (s.currents, s.voltages) for name in ("a", "l", "cap")]
            for s in steps
        ]
    )


@pytest.mark.parametrize(
    ("motion", "rule"), [(FREE, "backward-euler"), (FREE, "bdf2"), (PRESCRIBED, "bdf2")]
)
def test_an_interrupted_run_ends_as_the_whole_one(folder, motion, rule):
    solver, path = solver_for(), folder / "saved.qn"
    steps = steps_of(solver, TIMES, motion, rule)
    next(steps)
    solver.save(folder / "first.qn")  # some voltages are still unknown
    second, _ = islice(steps, 2)
    solver.save(path)
    expected = answers(steps)
    assert np.abs(np.diff(expected, axis=0)).min() > 1e-5

    solver = solver_for()
    solver.load(path)
    assert answers(steps_of(solver, TIMES[3:], motion, rule)) == pytest.approx(expected, rel=1e-6)
    solver.load(folder / "first.qn")
    found = answers(steps_of(solver, TIMES[1:2], motion, rule))
    assert found == pytest.approx(answers([second]), rel=1e-6)

    options = {"checkpoint": folder / "run.qn", "checkpoint_interval": 0, "resume": True}
    interrupted = steps_of(solver_for(), TIMES, motion, rule, **options)
    assert len([*islice(interrupted, 4)]) == 4  # a step is saved as the next is asked for
    interrupted.close()
    resumed = steps_of(solver_for(), TIMES, motion, rule, **options)
    assert answers(resumed) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parallel
def test_a_stored_run_goes_on_with_its_rotor_and_network():
    solver = solver_for()
    assert (STORED / "machine.qn").read_bytes()[16] == 2
    solver.load(STORED / "machine.qn")
    expected = np.array(json.loads((STORED / "machine.json").read_text()))
    assert answers(steps_of(solver, TIMES[SAVED_STEPS:])) == pytest.approx(expected, rel=1e-6)


def test_a_checkpoint_goes_on_with_other_values_and_nodes_in_the_network():
    solver = solver_for(network=network(ohms=1e12, end=1))
    solver.load(STORED / "machine.qn")
    (step,) = steps_of(solver, TIMES[SAVED_STEPS:][:1])
    assert step.currents["l"] == pytest.approx(0, abs=1e-6)
    assert step.currents["a"] == pytest.approx(step.currents["b"] + step.currents["cap"])


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"rotor": None}, "rotor"),
        ({"rotor": qn.Rotor([*MOVING, "stator_gap"])}, "rotor"),
        ({"periodic": qn.Periodic("start", "end", sign=1)}, "periodic"),
        ({"periodic": (), "rotor": None, "symmetry": 4}, "periodic"),
        ({"network": None}, "network"),
        ({"network": network(capacitor="other")}, "network"),
    ],
)
def test_a_checkpoint_of_another_machine_is_refused_by_name(folder, options, name):
    other = solver_for(**options)
    other.save(folder / "other.qn")
    for solver, path in (other, STORED / "machine.qn"), (solver_for(), folder / "other.qn"):
        with pytest.raises(qn.InputError, match=f"another problem, with {name} "):
            solver.load(path)
        assert solver.steps == 0


def test_a_second_run_at_other_angles_is_not_taken_for_the_first(folder):
    options = {"checkpoint": folder / "run.qn", "resume": True}
    solver = solver_for()
    for angle in 0.1, 0.2:
        steps = steps_of(solver, TIMES[:2], {"angle": angle}, **options)
        assert [step.angle for step in steps] == [angle] * 2
