"""Solid conductors in circuits and networks, by phasors and in time."""

import warnings

import numpy as np
import pytest

import dolfinx_qn as qn
from support.conductors import FREQUENCY, OMEGA, conductivity_for, periods, sine, wires
from support.devices import drawn
from support.machines import grid_domain
from support.open_space import ball, box, in_air

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")]
SIGMA = conductivity_for(0.15)
DIRECT = 1 / (SIGMA * np.pi * 0.2**2)  # the resistance of one of the `wires`
ROW = [(-0.6, 0), (-0.1, 0), (0.5, 0)]


def row(coils, **options):
    conductivity = {("0", "1", "2"): SIGMA}
    return qn.Solver(
        qn.Problem(wires(ROW, 0.15), {}, coils, conductivity=conductivity, degree=2, **options)
    )


def each_alone(**options):
    return row({name: qn.SolidConductor(name) for name in "012"}, **options)


def test_a_pair_of_wires_crowds_its_current_as_the_closed_form_says():
    """With a thin skin the resistance grows by D / √(D² − d²) over that of two wires alone."""
    parts = {"go": ball((-0.3, 0), 0.2), "back": ball((0.3, 0), 0.2)}
    domain, depth = in_air(2, parts, ball((0, 0), 0.7), 0.02, "y"), 0.015
    sigma, coils = conductivity_for(depth), {"pair": qn.SolidConductor("go", "back")}
    options = {"outside": "open", "boundaries": {"y": "flux-normal"}, "degree": 2}
    problem = qn.Problem(domain, {}, coils, conductivity={("go", "back"): sigma}, **options)
    impedance = qn.Solver(problem).solve_harmonic(FREQUENCY, {"pair": 1.0}).impedance("pair") / 2
    resistance = 2 / (sigma * depth * 2 * np.pi * 0.2) * 0.6 / np.sqrt(0.6**2 - 0.4**2)
    inductance = qn.MU0 / np.pi * np.arccosh(0.6 / 0.4)
    assert impedance.real == pytest.approx(resistance, rel=0.02)
    assert impedance.imag == pytest.approx(OMEGA * inductance + resistance, rel=0.002)


def test_the_pieces_of_a_conductor_are_in_parallel_or_in_series():
    def impedance(solver, name):
        return solver.solve_harmonic(FREQUENCY, {name: 1.0}).impedance(name)

    parallel = row({"all": qn.SolidConductor(["0", "1", "2"])})
    network = qn.Network(dict.fromkeys("012", ("a", "b")), sources={"all": ("a", "b")})
    exact = impedance(each_alone(network=network), "all")
    assert impedance(parallel, "all") == pytest.approx(exact, rel=1e-4)
    series = row({"all": qn.SolidConductor(["0", "1"], "2", in_series=True)})
    wired = each_alone(circuits={"all": qn.Circuit({"0": 1, "1": 1, "2": -1})})
    assert impedance(series, "all") == pytest.approx(impedance(wired, "all"), rel=1e-4)
    assert parallel.solve({"all": 1.0}).voltages["all"] == pytest.approx(DIRECT / 3, rel=1e-3)
    assert series.solve({"all": 1.0}).voltages["all"] == pytest.approx(3 * DIRECT, rel=1e-3)


def test_the_impedances_between_conductors_are_reciprocal_and_hold_the_loss():
    solver = each_alone()
    solutions = [solver.solve_harmonic(FREQUENCY, {name: 1.0}) for name in "012"]
    matrix = np.array([[s.voltages[name] for name in "012"] for s in solutions])
    assert matrix == pytest.approx(matrix.T, rel=1e-4)
    currents = np.array([1, 2j, -1 - 1j])
    loss = solver.solve_harmonic(FREQUENCY, dict(zip("012", currents, strict=True))).mean_loss()
    assert loss == pytest.approx((currents.conj() @ matrix @ currents).real / 2, rel=1e-4)


def test_a_skin_depth_far_beyond_the_device_leaves_the_direct_resistance_and_inductance():
    solver = row({"pair": qn.SolidConductor("0", "2")})
    impedance = solver.solve_harmonic(1e-7, {"pair": 1.0}).impedance("pair")
    static = solver.solve({"pair": 1.0})
    assert impedance.real == pytest.approx(static.voltages["pair"], rel=1e-6)
    assert impedance.imag / (2e-7 * np.pi) == pytest.approx(static.inductance("pair"), rel=1e-3)


def cage():
    """Three bars between two end rings, with a supply and a capacitor across the first."""
    rings = {f"{end}{k}": (f"{end}{k}'", f"{end}{(k + 1) % 3}'") for end in "fb" for k in range(3)}
    network = qn.Network(
        {str(k): (f"f{k}'", f"b{k}'") for k in range(3)},
        resistors={name: (*nodes, DIRECT / 2) for name, nodes in rings.items()}
        | {"leak": ("f1'", "b2'", 1e12)},
        inductors={"lead": ("in", "f0'", DIRECT / OMEGA)},
        capacitors={"c": ("f0'", "b0'", 0.1 / (DIRECT * OMEGA))},
        sources={"supply": ("in", "b0'"), "meter": ("f2'", "b1'")},
    )
    return each_alone(network=network)


def test_a_cage_by_phasors_and_in_time():
    solver = cage()
    exact = solver.solve_harmonic(FREQUENCY, voltages={"supply": -1j})
    times = periods(1, 60)
    steps = solver.steady_state(times, voltages={"supply": sine()}, time_rule="bdf2")
    for kind in "currents", "voltages":
        for name, phasor in getattr(exact, kind).items():
            found = [getattr(step, kind)[name] for step in steps]
            wanted = (phasor * np.exp(1j * OMEGA * times)).real
            assert found == pytest.approx(wanted, abs=0.02 * abs(phasor) + 1e-20), name


def test_a_direct_current_divides_by_the_conductors_own_resistances():
    solution = cage().solve({"supply": 1.0})
    assert [solution.currents[k] for k in "012"] == pytest.approx([0.5, 0.25, 0.25], rel=1e-3)


def test_a_long_direct_current_settles_at_the_static_one():
    solver = row({"all": qn.SolidConductor(["0", "1"])})
    times = np.r_[0, np.geomspace(1e-3, 1e6, 30)]
    with warnings.catch_warnings(action="ignore", category=qn.InputWarning):  # of long steps
        *_, before, last = solver.run(times, voltages={"all": DIRECT})
    assert last.currents["all"] == pytest.approx(2, rel=1e-3)
    power = last.eddy_loss() / (last.time - before.time)
    assert power == pytest.approx(DIRECT * last.currents["all"], rel=1e-5)


def test_a_bus_bar_with_a_slot_divides_its_current_in_three_dimensions():
    domain = drawn(
        """Box(1) = {0, -0.3, -0.05, 2, 0.6, 0.1}; Box(2) = {0.2, -0.1, -1, 1.6, 0.3, 2};
        BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}
        Box(3) = {0, -1, -1, 2, 2, 2}; BooleanFragments{Volume{:}; Delete;}{}
        air() = Volume{:}; air() -= {1};
        Physical Volume("bar") = {1}; Physical Volume("air") = air();
        Physical Surface("in") = Surface In BoundingBox{-0.01, -2, -2, 0.01, 2, 2};
        Physical Surface("out") = Surface In BoundingBox{1.99, -2, -2, 2.01, 2, 2};
        MeshSize{:} = 1; MeshSize{PointsOf{Volume{1};}} = 0.15;"""
    )
    coils = {"bar": qn.SolidConductor("bar", terminals=("in", "out"))}
    solver = qn.Solver(qn.Problem(domain, {}, coils, conductivity={"bar": SIGMA}, degree=2))
    points, static = [(1, -0.2, 0), (1, 0.25, 0)], solver.solve({"bar": 1.0})
    wide, narrow = static.j_at(points)[:, 0]
    assert 0.02 * wide + 0.01 * narrow == pytest.approx(1, rel=1e-3)
    assert narrow == pytest.approx(wide, rel=0.05)
    slow, fast = solver.solve_harmonic([1e-3, FREQUENCY], {"bar": 1.0})
    assert slow.impedance("bar").real == pytest.approx(static.voltages["bar"], rel=1e-5)
    assert fast.impedance("bar").real == pytest.approx(2 * fast.mean_loss(), rel=1e-4)
    # The narrow branch has less inductance than its resistance would give it.
    crowded = np.divide(*np.abs(fast.j_at(points[::-1])[:, 0]))
    assert crowded > 1.05 * narrow / wide


def test_the_force_on_a_wire_holds_that_on_its_eddy_currents():
    """Far apart, two currents pull as thin wires do, whatever their skin depth."""
    parts = {"go": ball((-1, 0), 0.1), "back": ball((1, 0), 0.1)}
    domain = in_air(2, parts, box((-1.4, -0.6), (1.4, 0.6)), 0.05)
    conductivity, coils = {("go", "back"): 4 * SIGMA}, {"pair": qn.SolidConductor("go", "back")}
    problem = qn.Problem(domain, {}, coils, conductivity=conductivity, outside="open", degree=2)
    solver, exact = qn.Solver(problem), qn.MU0 / (2 * np.pi * 2)
    mean = solver.solve_harmonic(FREQUENCY, {"pair": 1j}).force("back")
    assert mean == pytest.approx([exact / 2, 0], abs=5e-3 * exact)
    *_, last = solver.run(periods(0.25, 40), {"pair": sine()})
    assert last.force("back") == pytest.approx([exact, 0], abs=1e-2 * exact)


@pytest.mark.parametrize("height", [0.0, 3.0])
def test_an_applied_field_links_bars_between_planes_of_symmetry_wherever_these_lie(height):
    def region_of(u):
        return np.where((abs(abs(u[0]) - 0.375) < 0.125) & (abs(u[1]) < 0.25), np.sign(u[0]), 0)

    axes = [np.linspace(-1, 1, 9), np.linspace(-1, 1, 9), height + np.array([0, 0.2])]
    domain = grid_domain(axes, lambda u: u, region_of, [None] * 3)
    coils = {side: qn.Winding(side, direction=(0, 0, 1)) for side in ("-1.0", "1.0")}
    circuits = {"loop": qn.Circuit({"-1.0": 1, "1.0": -1})}
    problem = qn.Problem(domain, {}, coils, circuits=circuits, applied_field=(0, 1, 0))
    linkage = qn.Solver(problem).solve().flux_linkage("loop")
    assert linkage == pytest.approx(qn.MU0 * 0.75 * 0.2, rel=1e-6)
