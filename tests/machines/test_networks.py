"""Networks, against the closed forms of linear circuits and against Kirchhoff's laws."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import dolfinx_qn as qn
from support.devices import STEEL, small_core
from support.machines import LOSSY_STEEL, machine, plane_coils

LINEAR = qn.Linear(1000)
RULES = [("backward-euler", 1), ("bdf2", 2)]
LAGS = dict(zip("abc", 2 * np.pi * np.arange(3) / 3, strict=True))
STAR = {phase: (phase, "star") for phase in "abc"}
SUPPLY = {f"to_{phase}": (phase, "neutral") for phase in "abc"}
ACROSS = {"coil": (1, 0)}


@cache
def core_domain():
    return small_core().domain


def core(network=None, material=LINEAR, ohms=1.0, **options):
    """`small_core`, with its coil."""
    coils = {"coil": qn.PlanarCoil("up", "down", 100, resistance=ohms)}
    return qn.Problem(core_domain(), {"iron": material}, coils, network=network, **options)


def windings(network=None, ohms=(1.0, 2.0, 3.0), material=LINEAR, **options):
    """The same core with three unlike windings, each of which links flux of its own."""
    sides = {"a": ("up", "down", 100), "b": ("up", None, 60), "c": ("down", "air", 80)}
    coils = {n: qn.PlanarCoil(*sides[n], resistance=r) for n, r in zip(sides, ohms, strict=True)}
    return qn.Problem(core_domain(), {"iron": material}, coils, network=network, **options)


@cache
def henries():
    return qn.Solver(windings()).solve().inductance_matrix()


def currents(steps, *names):
    return np.array([[step.currents[name] for name in names] for step in steps])


def voltages(steps, *names):
    return np.array([[step.voltages[name] for name in names] for step in steps])


def run(problem, *arguments, **options):
    return list(qn.Solver(problem, "newton", tol=1e-9).run(*arguments, **options))


def step_response(inductances, resistances, volts, times):
    """The currents of L di/dt + R i = v, from zero."""
    final, rates = np.linalg.solve(resistances, volts), np.linalg.solve(inductances, resistances)
    return np.array([final - expm(-rates * time) @ final for time in times])


def three_phases(times, volts=10.0):
    return {f"to_{n}": volts * np.cos(2 * np.pi * times - lag) for n, lag in LAGS.items()}


@pytest.mark.parallel
def test_a_free_star_point_takes_the_voltage_that_keeps_the_sum_of_currents_zero():
    network = qn.Network(STAR, sources=SUPPLY | {"meter": ("star", "neutral")})
    times, volts = np.linspace(0, 0.01, 41), np.array([5.0, -1.0, 2.0])
    fed = dict(zip(SUPPLY, volts, strict=True))
    steps = run(windings(network), times, voltages=fed, time_rule="bdf2")
    loops = np.array([[1, 0], [0, 1], [-1, -1]])
    matrices = (loops.T @ matrix @ loops for matrix in (henries(), np.diag([1, 2, 3])))
    exact = step_response(*matrices, volts @ loops, times) @ loops.T
    assert currents(steps, *"abc") == pytest.approx(exact, abs=5e-3 * np.abs(exact).max())
    assert currents(steps, *SUPPLY) == pytest.approx(currents(steps, *"abc"))
    assert not currents(steps, "meter").any()
    across = voltages(steps[1:], *"abc") + voltages(steps[1:], "meter")
    assert across == pytest.approx(np.tile(volts, (40, 1)))


def test_a_load_in_delta_equals_one_in_star_with_a_third_of_the_resistance():
    times = np.linspace(0, 0.01, 9)
    loads = [
        {a + b: (a, b, 6.0) for a, b in ("ab", "bc", "ca")},
        {f"load_{phase}": (phase, "middle", 2.0) for phase in "abc"},
    ]
    problems = (machine(1, LINEAR, 0.4, network=qn.Network(STAR, resistors=r)) for r in loads)
    delta, star = (run(problem, times, angle=300 * times) for problem in problems)
    assert np.abs(currents(star, *"abc")).max() > 1
    assert currents(delta, *"abc") == pytest.approx(currents(star, *"abc"), abs=1e-7)


def test_windings_in_delta_equal_those_in_star_with_a_third_of_the_impedance():
    def line_currents(nodes, share):
        turns = 1000 * np.sqrt(share)
        coils = {
            name: qn.PlanarCoil(coil.positive, coil.negative, turns, resistance=3 * share)
            for name, coil in plane_coils(1).items()
        }
        network, materials = qn.Network(nodes, sources=SUPPLY), {("core", "yoke"): LINEAR}
        problem = machine(materials=materials, coils=coils, network=network)
        times = np.linspace(0, 1, 5)
        return currents(run(problem, times, voltages=three_phases(times)), *SUPPLY)

    star = line_currents(STAR, 1 / 3)
    assert np.abs(star).max() > 3
    delta = {a: (a, b) for a, b in ("ab", "bc", "ca")}
    assert line_currents(delta, 1) == pytest.approx(star, abs=1e-7)


@pytest.mark.parametrize(
    ("ohms", "shares"),
    [((1, 2, 3), [6, 3, 2]), ((0, 2, 3), [11, 0, 0]), ((0, 0, 0), [11 / 3] * 3)],
)
def test_parallel_paths_share_a_static_current_by_their_resistances(ohms, shares):
    network = qn.Network(dict.fromkeys("abc", (1, 0)), sources={"supply": (1, 0)})
    solution = qn.Solver(windings(network, ohms), tol=1e-9).solve({"supply": 11})
    assert [solution.currents[name] for name in "abc"] == pytest.approx(shares, abs=1e-12)
    assert solution.voltages["supply"] == pytest.approx(ohms[0] * shares[0], abs=1e-12)
    assert [solution.flux_linkage(name) for name in "abc"] == pytest.approx(henries() @ shares)


def test_parallel_paths_share_a_sudden_current_by_inductance_and_later_by_resistance():
    network = qn.Network(dict.fromkeys("ab", (1, 0)), sources={"supply": (1, 0)})
    (own, mutual), (_, other) = henries()[:2, :2]
    loop = own + other - 2 * mutual
    times = np.r_[-1e-9, loop * np.linspace(0, 1, 41) ** 1.5]
    steps = run(windings(network), times, {"supply": times >= 0}, time_rule="bdf2")
    exact = 2 / 3 + ((other - mutual) / loop - 2 / 3) * np.exp(-3 * times[1:] / loop)
    assert np.ptp(exact) > 0.3
    assert currents(steps[1:], "a", "b") == pytest.approx(np.c_[exact, 1 - exact], abs=1e-3)


@pytest.mark.parametrize(("rule", "order"), RULES)
def test_a_capacitor_rings_down_at_the_order_of_the_rule(rule, order):
    network = qn.Network(
        {"a": (1, 2)},
        resistors={"r": (2, 3, 0.5)},
        inductors={"l": (3, 0, 0.01)},
        capacitors={"cap": (1, 0, 2e-3, 10.0)},
    )
    inductance = henries()[0, 0] + 0.01
    decay = 1.5 / (2 * inductance)
    omega = np.sqrt(1 / (inductance * 2e-3) - decay**2)

    def error(count):
        times = np.linspace(0, 3 / omega, count + 1)
        steps = run(windings(network), times, time_rule=rule)
        amperes = 10 / (omega * inductance) * np.sin(omega * times)
        volts = 10 * (np.cos(omega * times) + decay / omega * np.sin(omega * times))
        found = np.c_[currents(steps, "a"), voltages(steps, "cap")]
        exact = np.exp(-decay * times)[:, None] * np.c_[amperes, volts]
        return np.abs(found - exact).max(axis=0) / np.abs(exact).max(axis=0)

    assert np.log2(error(30) / error(60)) == pytest.approx([order, order], abs=0.15)


@pytest.mark.parametrize(("rule", "order"), RULES)
def test_a_loaded_transformer_converges_at_the_order_of_the_rule(rule, order):
    network = qn.Network(
        {"a": ("in", "ground"), "b": ("out", "return")},
        resistors={"load": ("out", "middle", 3.0)},
        inductors={"choke": ("middle", "return", 0.01)},
        sources={"mains": ("in", "ground"), "between": ("ground", "return")},
    )
    inductances = henries()[:2, :2] + np.diag([0, 0.01])
    (exact,) = step_response(inductances, np.diag([1, 5]), [8, 0], [0.01])

    def error(count):
        times = np.linspace(0, 0.01, count + 1)
        last = run(windings(network), times, voltages={"mains": 8}, time_rule=rule)[-1]
        assert last.voltages["load"] == pytest.approx(-3 * last.currents["b"])
        assert np.isnan(last.voltages["between"])
        return np.linalg.norm(currents([last], "a", "b") - exact)

    assert np.log2(error(20) / error(40)) == pytest.approx(order, abs=0.15)


@pytest.mark.parallel
def test_a_generator_feeds_its_load_through_its_synchronous_impedance():
    speed, count = 1500.0, 36
    loads = {f"load_{phase}": (phase, "middle", 0.6) for phase in "abc"}
    problem = machine(1, LINEAR, 0.4, network=qn.Network(STAR, resistors=loads))
    times = np.pi / speed * np.arange(2 * count + 1) / count
    steps = qn.Solver(problem).run(times, angle=speed * times, time_rule="bdf2")
    loaded = qn.Period(steps, start=times[count])
    idle = run(machine(1, LINEAR), times[: count + 1 : 3], angle=lambda time: speed * time)
    emf = qn.Period.harmonics(qn.Period(idle).emf("a"))[1]
    reactance = 2 * speed * (idle[0].inductance("a") - idle[0].inductance("a", "b"))
    assert reactance > 0.5
    amperes = loaded.harmonics(loaded.current("load_a"))[1]
    assert amperes == pytest.approx(emf / np.hypot(1.0, reactance), rel=0.01)
    heat = sum((loaded.current(phase) ** 2).mean() for phase in "abc")
    induced = sum((loaded.emf(phase) * loaded.current(phase)).mean() for phase in "abc")
    assert -induced == pytest.approx(heat, rel=0.02)
    assert loaded.mean_torque < 0


@pytest.mark.parametrize("rule", ["backward-euler", "bdf2"])
def test_one_hysteretic_winding_in_a_network_equals_a_circuit(rule):
    circuits = {"series": qn.Circuit({"coil": -1}, resistance=2, inductance=0.05)}
    parts = qn.Network(
        {"coil": (2, 1)},
        resistors={"r": (2, 3, 2)},
        inductors={"l": (3, 0, 0.05)},
        sources={"supply": (1, 0)},
    )
    whole = qn.Network({"series": (1, 0)}, sources={"supply": (1, 0)})
    times = np.linspace(0, 1, 9) ** 1.2

    def answers(name, **options):
        volts = {name: 40 * np.sin(2 * np.pi * times)}
        steps = run(core(material=STEEL, **options), times, voltages=volts, time_rule=rule)[1:]
        losses = [step.hysteresis_loss() for step in steps]
        return np.c_[currents(steps, name, "coil"), voltages(steps, name, "coil"), losses]

    expected = answers("series", circuits=circuits)
    assert expected[:, -1].max() > 1
    assert answers("supply", network=parts) == pytest.approx(expected, abs=1e-5)
    assert answers("supply", network=whole, circuits=circuits) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("method", ["bfgs", "dfp", "fixed-point"])
def test_every_method_finds_the_currents_of_coils_on_their_own(method):
    times = np.linspace(0, 1, 5)
    volts = three_phases(times)
    alone = {name: volts[f"to_{name}"] for name in "ab"}
    expected = run(windings(material=STEEL), times, {"c": times}, alone)
    network = qn.Network({n: (n, 0) for n in "ab"}, sources={f"to_{n}": (n, 0) for n in "ab"})
    solver = qn.Solver(windings(network, material=STEEL), method, tol=1e-6)
    del volts["to_c"]
    found = currents(solver.run(times, {"c": times}, volts), *"abc")
    assert found == pytest.approx(currents(expected, *"abc"), abs=1e-3)


def test_a_short_circuit_of_hysteretic_windings_in_delta_holds_the_sum_of_their_linkages():
    delta = qn.Network({a: (a, b) for a, b in ("ab", "bc", "ca")})
    times = np.linspace(0, 1, 5)
    solver = qn.Solver(machine(steel=LOSSY_STEEL, network=delta), tol=1e-7)
    steps = list(solver.run(times, angle=0.4 * times))
    linkages = [sum(step.flux_linkage(phase) for phase in "abc") for step in steps]
    assert linkages == pytest.approx([linkages[0]] * 5, abs=1e-7)
    assert abs(steps[-1].currents["a"]) > 0.05
    assert currents(steps, "a", "b") == pytest.approx(currents(steps, "b", "c"))


def test_a_current_source_and_a_voltmeter_show_the_rate_of_the_linkage():
    sources = {"supply": (1, 0), "meter": (2, 3)}
    network = qn.Network({"a": (1, 0), "b": (2, 3)}, sources=sources)
    times = np.array([0, 0.01, 0.03, 0.04])
    first, *steps = run(windings(network), times, {"supply": 1 + 100 * times})
    assert first.currents["a"] == pytest.approx(1)
    assert np.isnan([*first.voltages.values()]).all()
    expected = 100 * henries()[0] + np.outer(1 + 100 * times[1:], [1, 0, 0])
    assert voltages(steps, "supply", "meter", "c") == pytest.approx(expected)
    assert not currents(steps, "meter", "b", "c").any()


def test_voltages_need_no_network():
    problem = core(circuits={"series": qn.Circuit({"coil": -1}, resistance=2)})
    solver = qn.Solver(problem, tol=1e-9)
    assert solver.solve({"series": 2}).voltages == pytest.approx({"coil": -2, "series": 6})
    first, second = solver.run([0, 0.01], voltages={"series": 9})
    assert first.voltages == pytest.approx({"coil": np.nan, "series": 9}, nan_ok=True)
    assert second.voltages["coil"] == pytest.approx(2 * second.currents["series"] - 9)


def test_the_voltages_of_a_loop_add_up_to_zero_at_any_tolerance():
    loads = {f"load_{phase}": (phase, "middle", 2.0) for phase in "ab"}
    network = qn.Network({phase: STAR[phase] for phase in "ab"}, resistors=loads)
    problem = machine(network=network, circuits={"ring": qn.Circuit("c", resistance=1)})
    times = 1e-5 * np.arange(3)
    _, *steps = qn.Solver(problem, tol=1e-2).run(times, angle=300 * times)
    line = voltages(steps, "a", "b") @ [1, -1]
    assert np.abs(line).min() > 0.01
    assert line == pytest.approx(4 * currents(steps, "load_a")[:, 0], rel=1e-9)
    assert not voltages(steps, "ring").any()


@pytest.mark.parametrize("gap", ["resistors", "capacitors"])
def test_a_teraohm_or_a_picofarad_is_an_open_switch(gap):
    def answers(**branches):
        sources = {"supply": (1, 0), "meter": (2, 3)}
        network = qn.Network({"a": (1, 0), "c": (1, 0), "b": (2, 3)}, sources=sources, **branches)
        solver = qn.Solver(windings(network, (1e-3, 1e-3, 2e-3), STEEL))
        steps = [solver.solve({"supply": 0.3}), *solver.run([0, 1, 2], {"supply": [0.3, 1, -1]})]
        del steps[1]  # at the first time the meter has no voltage without the branch
        return np.c_[currents(steps, "a", "c"), voltages(steps, "supply", "meter")]

    value = 1e12 if gap == "resistors" else 1e-12
    found = answers(**{gap: {"switch": (2, 3, value), "shunt": (1, 0, value)}})
    assert found == pytest.approx(answers(), rel=1e-3, abs=1e-9)


def snubbed():
    """The winding `a` behind a resistor, with a charged capacitor and its resistor across it."""
    return qn.Network(
        {"a": (2, 0)},
        resistors={"line": (1, 2, 4.0), "damper": (2, 3, 2.0)},
        capacitors={"cap": (3, 0, 1e-3, 6.0)},
        sources={"supply": (1, 0)},
    )


def test_at_the_first_time_windings_keep_their_currents_and_capacitors_their_voltages():
    (first,) = run(windings(snubbed()), [0], voltages={"supply": 18})
    assert currents([first], "a", "supply", "cap")[0] == pytest.approx([0, 2, 2], abs=1e-12)
    assert voltages([first], "a", "line", "cap")[0] == pytest.approx([10, 8, 6])


def test_a_capacitor_across_a_source_is_charged_in_one_step_and_discharged_in_a_static_one():
    network = qn.Network(
        ACROSS,
        resistors={"r": (1, 0, 4.0)},
        capacitors={"cap": (1, 0, 1e-3, 2.0)},
        sources={"supply": (1, 0)},
    )
    solver = qn.Solver(core(network))
    steps = [*solver.run([0, 0.01, 0.02], voltages={"supply": 12}), solver.solve()]
    assert voltages(steps, "cap")[:, 0] == pytest.approx([2, 12, 12, 0])
    assert currents(steps, "cap", "r") == pytest.approx(np.array([[0, 3], [1, 3], [0, 3], [0, 0]]))


def test_a_winding_of_unknown_linkage_takes_a_given_current_only():
    network = qn.Network(
        {"wire": (1, 2)},
        resistors={"r": (2, 0, 3.0), "other": (2, 0, 6.0)},
        sources={"supply": (1, 0)},
    )
    coils = {"wire": qn.SourceField(lambda x: np.array([x[1], 0 * x[1]]))}
    solver = qn.Solver(qn.Problem(core_domain(), {}, coils, applied_field=(1, 0), network=network))
    *_, last = solver.run([0, 1], {"supply": 3})
    assert (last.currents["r"], last.voltages["r"]) == pytest.approx((2, 6))
    assert np.isnan(last.voltages["supply"])
    with pytest.raises(qn.InputError, match="applied field"):
        list(solver.run([2], voltages={"supply": 1}))


def test_a_static_step_is_a_steady_state_from_which_a_run_starts():
    solver = qn.Solver(windings(snubbed()), tol=1e-9)
    static = solver.solve({"supply": 3})
    assert voltages([static], "supply", "cap", "damper")[0] == pytest.approx([15, 3, 0])
    for step in solver.run([0, 0.01, 0.02], voltages={"supply": 15}, time_rule="bdf2"):
        assert step.currents == pytest.approx(static.currents, abs=1e-7)
        assert step.voltages["cap"] == pytest.approx(3)


def test_a_run_continues_the_last_one():
    problem, times = windings(snubbed(), material=STEEL), np.linspace(0, 0.02, 7)
    options = {"voltages": {"supply": 18}, "time_rule": "bdf2"}
    solver = qn.Solver(problem, "newton", tol=1e-9)
    parts = [*solver.run(times[:3], **options), *solver.run(times[3:], **options)]
    whole = run(problem, times, **options)
    for values in currents, voltages:
        assert values(parts, "a", "cap") == pytest.approx(values(whole, "a", "cap"))


def random_branches(random):
    """Branches between four nodes, on a ring of resistors that gives any current a way back."""
    ring = {f"ring_{k}": (k, (k + 1) % 4, 10 ** random.uniform(-4, 12)) for k in range(4)}
    kinds = {"resistors": ring}
    for kind, names in ("windings", "abc"), ("sources", ["volts", "amperes", "meter"]):
        kinds[kind] = {name: tuple(random.permutation(4)[:2].tolist()) for name in names}
    for kind in "inductors", "capacitors":
        kinds[kind] = {
            f"{kind}_{k}": (*random.integers(4, size=2).tolist(), 10 ** random.uniform(-12, 0))
            for k in range(random.integers(4))
        }
    return kinds


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_any_network_obeys_kirchhoffs_laws_and_those_of_its_branches(seed):
    random, dt = np.random.default_rng(seed), 1e-3
    kinds, ohms = random_branches(random), random.choice([0, 0.5, 2], 3)
    branches = {name: entry for entries in kinds.values() for name, entry in entries.items()}
    solver = qn.Solver(windings(qn.Network(**kinds), ohms), "newton", tol=1e-9)
    amperes, volts = random.normal(size=(2, 3))
    static = solver.solve({"amperes": 1})
    steps = [static, *solver.run(dt * np.arange(3), {"amperes": amperes}, {"volts": volts})]
    i, v = ({n: values(steps, n)[:, 0] for n in branches} for values in (currents, voltages))
    incidence = np.array([np.eye(4)[a] - np.eye(4)[b] for a, b, *_ in branches.values()])
    through = np.array([-i[n] if n in kinds["sources"] else i[n] for n in branches])
    across = np.array([*v.values()])
    small_i, small_v = (1e-7 * np.nanmax(np.abs(values)) for values in (through, across))

    assert incidence.T @ through == pytest.approx(0, abs=small_i)
    settled = across[:, [0, 2, 3]]
    assert incidence @ np.linalg.lstsq(incidence, settled)[0] == pytest.approx(settled, abs=small_v)
    assert np.abs(through[:, 0]).max() < 1 + 1e-9  # no static current circles by itself
    assert np.c_[i["amperes"], v["volts"]][1:] == pytest.approx(np.c_[amperes, volts])
    for name, (*_, value) in kinds["resistors"].items():
        assert v[name] == pytest.approx(value * i[name], abs=small_v)
    for name, (*_, value) in kinds["inductors"].items():
        assert v[name][2:] == pytest.approx(value * np.diff(i[name][1:]) / dt, abs=small_v)
    for name, (*_, value) in kinds["capacitors"].items():
        assert i[name][2:] == pytest.approx(value * np.diff(v[name][1:]) / dt, abs=small_i)
    of_windings = currents(steps, *"abc")
    expected = ohms * of_windings[2:] + np.diff(of_windings[1:], axis=0) @ henries() / dt
    assert voltages(steps[2:], *"abc") == pytest.approx(expected, abs=10 * small_v)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs some branches"),
        ({"windings": ["coil"]}, "windings must be a dict"),
        ({"windings": {"coil": "ab"}}, r"windings\['coil'\] must be \(node, node\)"),
        ({"windings": {"coil": (1, 0, 5.0)}}, r"must be \(node, node\)"),
        ({"resistors": {"r": (1, 0)}}, r"must be \(node, node, ohms\)"),
        ({"inductors": {"l": (1, 0, 1e-3, 2.0)}}, r"must be \(node, node, henries\)"),
        ({"resistors": {"r": (5.0, 1, 0)}}, "names or whole numbers"),
        ({"resistors": {"r": (1, 0, -5)}}, r"value of resistors\['r'\]"),
        ({"capacitors": {"c": (1, 0, 0)}}, r"value of capacitors\['c'\]"),
        ({"capacitors": {"c": (1, 0, 1e-6, np.nan)}}, r"voltage of capacitors\['c'\]"),
        ({"windings": ACROSS, "sources": ACROSS}, "Two branches .* 'coil'"),
        ({"windings": ACROSS, "sources": {"u": (1, "0")}}, "node 0 floats: only 'coil'"),
    ],
)
def test_malformed_networks_are_refused(arguments, message):
    with pytest.raises(qn.InputError, match=message):
        qn.Network(**arguments)


@pytest.mark.parametrize(
    ("winding", "source", "message"),
    [
        ("coyl", "u", "winding.*'coyl'"),
        ("series", "coil", "'coil' has the name of a coil"),
        ("outside", "series", "'outside' is an AppliedField"),
        ("coil", "u", "'coil' is in a circuit"),
    ],
)
def test_a_network_must_fit_its_problem(winding, source, message):
    coils = {**core().coils, "outside": qn.AppliedField((1, 0))}
    options = {"circuits": {"series": qn.Circuit("coil")}}
    options["network"] = qn.Network({winding: (1, 0)}, sources={source: (1, 0)})
    with pytest.raises(qn.InputError, match=message):
        qn.Problem(core_domain(), {}, coils, **options)


@pytest.mark.parallel
def test_feeds_that_contradict_the_network_are_refused_before_any_step():
    sources = SUPPLY | {"line": ("a", "b"), "charger": ("c", "plate")}
    network = qn.Network(
        {"a": STAR["a"], "b": STAR["b"], "series": STAR["c"]},
        capacitors={"cap": ("plate", "star", 1e-3)},
        sources=sources,
    )
    solver = qn.Solver(windings(network, circuits={"series": qn.Circuit("c")}))
    for amperes, volts, message in [
        ({}, dict.fromkeys(["to_a", "to_b", "line"], 1), r"\['to_a', 'to_b', 'line'\] form a loop"),
        ({"to_a": [0, 1]}, {}, r"'neutral' floats.*\['to_a', 'to_b', 'to_c'\]"),
        ({"to_a": 1, "to_b": -0.9}, {}, "do not add up to zero"),
        ({"a": 1}, {}, "'a' is in the network: feed the network's sources"),
        ({}, {"c": 1}, "'c' is in the network"),
        ({"cap": 1}, {}, "'cap' is in the network"),
        ({"to_d": 1}, {}, "'to_d'"),
        ({"line": 1}, {"line": 1}, "both a current and a voltage"),
    ]:
        with pytest.raises(qn.InputError, match=message):
            solver.run([0, 1], amperes, volts)
    with pytest.raises(qn.InputError, match=r"'plate' floats.*capacitor in a static step"):
        solver.solve({"charger": 1})
    assert solver.steps == 0
    rounded = solver.solve({"to_a": 0.6667, "to_b": -0.3333, "to_c": -0.3333})
    assert currents([rounded], *"abc")[0] == pytest.approx([2 / 3, -1 / 3, -1 / 3], abs=1e-4)
