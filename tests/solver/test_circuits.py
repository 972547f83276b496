"""Windings fed by voltages, against the closed forms of linear circuits."""

import numpy as np
import pytest
from scipy.linalg import expm

import dolfinx_qn as qn
from support.devices import METHODS, SOFT, small_core, three_limb

pytestmark = pytest.mark.parallel

LINEAR = qn.Linear(1000)


def currents(steps, *names):
    return np.array([[step.currents[name] for name in names] for step in steps])


@pytest.mark.parametrize(("rule", "order"), [("backward-euler", 1), ("bdf2", 2)])
def test_the_step_response_converges_at_the_order_of_the_rule(rule, order):
    problem = small_core(LINEAR, circuits={"rl": qn.Circuit("coil", resistance=3, inductance=0.01)})
    constant = (qn.Solver(problem).solve().inductance("coil") + 0.01) / 4

    def error(count):
        times = np.linspace(0, 2 * constant, count + 1)
        *_, last = qn.Solver(problem, tol=1e-9).run(times, voltages={"rl": 8}, time_rule=rule)
        return abs(last.currents["rl"] - 2 * (1 - np.exp(-2)))

    assert np.log2(error(40) / error(80)) == pytest.approx(order, abs=0.1)


def test_a_loaded_secondary_follows_the_circuit_equations():
    circuits = {"load": qn.Circuit("right", resistance=40, inductance=0.1)}
    problem = three_limb(LINEAR, resistance=10, circuits=circuits)
    henries = qn.Solver(problem).solve().inductance_matrix() + np.diag([0, 0.1])
    times = 0.05 * np.linspace(0, 1, 121) ** 1.5
    steps = qn.Solver(problem).run(times, voltages={"left": 5}, time_rule="bdf2")
    final = np.array([0.5, 0])
    exact = [final - expm(-np.linalg.solve(henries, np.diag([10, 50])) * t) @ final for t in times]
    assert currents(steps, "left", "load") == pytest.approx(np.array(exact), abs=2e-4)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("method", METHODS)
def test_voltages_hold_and_currents_give_the_same_field(method, degree):
    problem = small_core(circuits={"fed": qn.Circuit({"coil": -1}, resistance=1)}, degree=degree)
    times = np.linspace(0, 1, 9)
    volts = 40 * np.sin(2 * np.pi * times)
    steps = list(qn.Solver(problem, method, tol=1e-7).run(times, voltages={"fed": volts}))
    amperes, linkages = currents(steps, "fed")[:, 0], [step.flux_linkage("fed") for step in steps]
    assert np.diff(linkages) / np.diff(times) + 2 * amperes[1:] == pytest.approx(
        volts[1:], abs=1e-3
    )
    assert currents(steps, "coil")[:, 0] == pytest.approx(-amperes)
    again = qn.Solver(problem, "newton", tol=1e-7).run(times, {"fed": amperes})
    assert [step.flux_linkage("fed") for step in again] == pytest.approx(linkages, abs=1e-5)


def test_a_short_circuit_holds_its_flux_against_a_fed_current():
    problem = three_limb(SOFT, circuits={"short": qn.Circuit("right")})
    *_, last = qn.Solver(problem, tol=1e-7).run([0, 1, 2], {"left": [0, 1, 2]})
    assert last.flux_linkage("short") == pytest.approx(0, abs=1e-5)
    assert last.currents["short"] > 0.1


def test_a_run_continues_the_last_one():
    problem, times = small_core(), np.linspace(0, 0.1, 7)
    whole = currents(qn.Solver(problem, tol=1e-8).run(times, voltages={"coil": 5}), "coil")
    solver = qn.Solver(problem, tol=1e-8)
    parts = [
        step for part in (times[:3], times[3:]) for step in solver.run(part, voltages={"coil": 5})
    ]
    assert whole[0] == 0
    assert currents(parts, "coil") == pytest.approx(whole, abs=1e-6)


def test_an_applied_field_induces_a_current_in_a_closed_coil():
    air = small_core(qn.Linear(1))
    coils = {**air.coils, "outside": qn.AppliedField((0, 1))}
    problem = qn.Problem(air.domain, {}, coils, circuits={"ring": qn.Circuit("coil")})
    solver = qn.Solver(problem, tol=1e-8)
    assert solver.solve({"outside": 1000}).flux_linkage("coil") == pytest.approx(
        qn.MU0 * 1000 * 100 * 0.625
    )
    solver.solve()
    *_, last = solver.run([0, 1e-9], {"outside": [0, 1000]})
    assert last.currents["ring"] * last.inductance("ring") == pytest.approx(
        -qn.MU0 * 1000 * 62.5, rel=1e-5
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"currents": {"left": 1}}, "feed the circuit"),
        ({"currents": {"both": 1}, "voltages": {"both": 1}}, "both a current and a voltage"),
        ({"voltages": {"Both": 1}}, "Unknown coil or circuit 'Both'"),
        ({"voltages": {"both": [1, 2]}}, "there are 3 times"),
        ({"voltages": {"both": lambda t: 1 / t}}, "ZeroDivisionError"),
        ({"voltages": {"both": lambda t: np.nan}}, "at t = 0 s"),
        ({"voltages": [1, 2, 3]}, "must be a dict"),
        ({"times": [0, 2, 2]}, "times must rise"),
        ({"time_rule": "euler"}, "time_rule"),
        ({"resume": True}, "needs the checkpoint"),
    ],
)
def test_a_bad_run_is_refused_before_any_step(arguments, message):
    solver = qn.Solver(three_limb(circuits={"both": qn.Circuit(["left", "right"])}))
    with pytest.raises(qn.InputError, match=message):
        solver.run(**{"times": [0, 1, 2], **arguments})
