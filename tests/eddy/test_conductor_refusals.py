"""Bad input to eddy currents, and the warnings of a poor resolution."""

import re

import numpy as np
import pytest

import dolfinx_qn as qn
from support.conductors import (
    FREQUENCY,
    OMEGA,
    conductivity_for,
    periods,
    sine,
    slab,
    smooth_rotor,
    wires,
)
from support.devices import ARCTAN, SOFT, drawn, small_core
from support.machines import machine, machine_domain

pytestmark = pytest.mark.parallel
SHEETS = qn.Laminated(SOFT, 5e-4, 2e6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conductivity": {"iron": -1.0}}, "positive or zero, not -1"),
        ({"conductivity": {"iron": np.inf}}, "must be finite"),
        ({"conductivity": {"iron": np.nan}}, "must be finite"),
        ({"conductivity": {"iron": 1j}}, "real numbers"),
        ({"conductivity": {"iron": "copper"}}, "real numbers"),
        ({"conductivity": {"iron": lambda x: x[0] - 0.1}}, "positive in every cell"),
        ({"conductivity": {"iron": [1.0] * 999}}, "one for each of the"),
        ({"conductivity": 1e6}, "must be a dict"),
        ({"conductivity": {"irn": 1.0}}, "Unknown region 'irn'"),
        ({"conductivity": {"up": 1.0}}, "has cells of the stranded coil 'coil'"),
        ({"conductivity": {"iron": 1.0}, "material": SHEETS}, "is laminated"),
        ({"conductivity": {"iron": 1.0}, "material": qn.Stacked(SOFT, 0.9)}, "is laminated"),
        ({"conductivity": {"iron": 1.0, ("iron", "air"): 2.0}}, "another conductivity"),
        ({"conductivity": {"iron": 1.0}, "insulated": ["air"]}, "has no conductivity"),
    ],
)
def test_bad_conductivities(options, message):
    with pytest.raises(qn.InputError, match=message):
        small_core(**options)


def test_a_conductivity_of_zero_is_none():
    solution = qn.Solver(small_core(conductivity={"iron": 0, "up": 0.0})).solve({"coil": 1.0})
    assert solution.j_at([(0.2, 0.5), (0.5, 0.5)]) == pytest.approx([100 / (0.125 * 0.5), 0])


def test_bad_solid_conductors():
    domain = small_core().domain

    def solver(coil, **options):
        return qn.Solver(qn.Problem(domain, {}, {"bar": coil}, **options))

    with pytest.raises(qn.InputError, match="needs a conductivity in all of its regions"):
        solver(qn.SolidConductor("up"))
    with pytest.raises(qn.InputError, match="has no terminals"):
        solver(qn.SolidConductor("up", terminals=(1, 2)), conductivity={"up": 1.0})
    with pytest.raises(qn.InputError, match="touches another conducting region"):
        solver(qn.SolidConductor("up"), conductivity={("up", "iron"): 1.0})
    solver(qn.SolidConductor("up"), conductivity={("up", "iron"): 1.0}, insulated=["up"])


def test_bad_terminals_and_periodic_meshes_in_three_dimensions():
    domain = machine_domain(1, heights=[0, 0.004], matching=False)

    def solver(coils, region, **options):
        return qn.Solver(qn.Problem(domain, {}, coils, conductivity={region: 1.0}, **options))

    with pytest.raises(qn.InputError, match=r"in 3-D write SolidConductor\(regions, terminals"):
        solver({"bar": qn.SolidConductor("slot_0")}, "slot_0")
    with pytest.raises(qn.InputError, match="does not end on both its terminals"):
        solver({"bar": qn.SolidConductor("slot_0", terminals=("top", "bore"))}, "slot_0")
    with pytest.raises(qn.InputError, match="No conducting path"):
        solver({"bar": qn.SolidConductor("slot_0", terminals=("top", "top"))}, "slot_0")
    with pytest.raises(qn.InputError, match="whose meshes do not match"):
        solver({}, "yoke", periodic=qn.Periodic("start", "end"))


def test_a_conductor_on_an_open_boundary_or_under_an_applied_field_at_a_wall():
    problem = slab(2, 6, 1, 1.0)
    with pytest.raises(qn.InputError, match="crosses a flux-parallel wall where a conductor ends"):
        qn.Solver(qn.Problem(problem.domain, {}, problem.coils, conductivity={"slab": 1.0}))
    with pytest.raises(qn.InputError, match="'air'"):
        qn.Problem(wires([(0, 0)], 0.3), {}, conductivity={"air": 1.0}, outside="open")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frequency": 0}, "frequency must be positive"),
        ({"frequency": [50, np.nan]}, "frequency must be finite"),
        ({"currents": {"coil": sine()}}, "must be a peak phasor"),
        ({"currents": {"coil": [1, 2]}}, "must be one number"),
        ({"currents": {"coyl": 1}}, "Unknown coil"),
        ({"currents": {"coil": 1}, "voltages": {"coil": 1}}, "both a current and a voltage"),
        ({"speed": 100.0}, "Nothing moves"),
    ],
)
def test_bad_phasors(arguments, message):
    with pytest.raises(qn.InputError, match=message):
        qn.Solver(small_core(qn.Linear(10))).solve_harmonic(**{"frequency": 50} | arguments)


def test_what_phasors_cannot_have():
    def refused(problem, message, **options):
        with pytest.raises(qn.InputError, match=message):
            qn.Solver(problem).solve_harmonic(FREQUENCY, **options)

    refused(small_core(applied_field=(1, 0)), "applied_field and potentials are constant")
    oriented = qn.Anisotropic([ARCTAN, qn.Arctan(1.5, 400)])
    refused(small_core(oriented), "needs an effective curve")
    refused(machine(conductivity={"core": 1e6}), "changes abruptly along the motion", speed=10.0)
    with pytest.raises(qn.InputError, match="Im mu_r negative"):
        qn.Linear(100 + 1j)
    with pytest.raises(qn.InputError, match="carries no current"):
        qn.Solver(small_core()).solve_harmonic(FREQUENCY).impedance("coil")


def test_a_rotor_at_a_speed_has_no_losses_of_its_own_and_no_new_segments():
    for conductivity in {}, {"core": 1e6}:
        problem = smooth_rotor(2, qn.Linear(5 - 2j), conductivity=conductivity)
        with pytest.raises(qn.InputError, match="cannot have losses of its own"):
            qn.Solver(problem).solve_harmonic(FREQUENCY, {"x": 1}, speed=10.0)
    solver = qn.Solver(smooth_rotor(2, qn.Linear(5), conductivity={"core": 1e6}))
    solver.solve_harmonic(FREQUENCY, {"x": 1}, speed=10.0)
    solver.set_conductivity({"core": lambda x: np.where(x[0] > 0, 1e6, 3e6)})
    with pytest.raises(qn.InputError, match="conductivity changes abruptly"):
        solver.solve_harmonic(FREQUENCY, {"x": 1}, speed=10.0)


def test_a_bad_change_of_the_conductivity_changes_nothing():
    solver = qn.Solver(small_core(qn.Linear(10), conductivity={"iron": 100.0}))
    before = solver.solve_harmonic(FREQUENCY, {"coil": 1.0}).mean_loss()
    for bad, message in ({"air": 1.0}, "which cells conduct"), ({"iron": 0}, "which cells conduct"):
        with pytest.raises(qn.InputError, match=message):
            solver.set_conductivity(bad)
    assert solver.solve_harmonic(FREQUENCY, {"coil": 1.0}).mean_loss() == pytest.approx(before)


def number_in(warning, pattern):
    return float(re.search(pattern, str(warning.message))[1])


@pytest.mark.serial
@pytest.mark.parametrize("degree", [1, 2])
def test_the_advised_cell_size_resolves_the_skin(degree):
    sigma, k = conductivity_for(0.09), (1 + 1j) / 0.09
    with pytest.warns(qn.InputWarning, match="skin depth is 0.09 m") as caught:
        qn.Solver(slab(2, 6, degree, sigma)).solve_harmonic(FREQUENCY, {"applied": 1.0})
    cells = int(np.ceil(1 / number_in(caught[0], r"at most (\S+) m")))
    solution = qn.Solver(slab(2, cells, degree, sigma)).solve_harmonic(FREQUENCY, {"applied": 1.0})
    assert solution.mean_loss() == pytest.approx(0.1 * k.real / (2 * sigma), rel=0.02)


@pytest.mark.serial
def test_a_skin_under_another_metal_is_judged_too():
    conductivity = {"core": 1e7, "gap": 1e3}
    problem = smooth_rotor(2, qn.Linear(500), conductivity=conductivity, rotor=None)
    with pytest.warns(qn.InputWarning, match="surface of 'core'"):
        qn.Solver(problem).solve_harmonic(FREQUENCY, {"x": 1.0})


@pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")
def test_a_steady_field_induces_nothing_and_gets_no_warning():
    solver = qn.Solver(small_core(SOFT, conductivity={"iron": 1e3}))
    *_, last = solver.run(np.linspace(0, 1, 12), {"coil": 10.0})
    assert last.eddy_loss(since="start") < 1e-7 * last.energy


@pytest.mark.serial
def test_a_run_warns_of_coarse_cells_and_long_steps():
    solver = qn.Solver(slab(2, 6, 1, conductivity_for(0.15)))
    with pytest.warns(qn.InputWarning) as caught:
        list(solver.run(periods(3, 10), {"applied": sine()}))
    cells, steps = caught
    assert number_in(cells, r"skin depth is (\S+) m") == pytest.approx(0.15, rel=0.1)
    assert number_in(steps, r"about (\S+) Hz") == pytest.approx(FREQUENCY, rel=0.1)
    assert number_in(steps, r"or (\S+) s with") == pytest.approx(0.02 / 40, rel=0.1)


@pytest.mark.serial
def test_a_rotor_near_its_synchronous_speed_warns_if_its_loss_is_in_doubt():
    domain = drawn(
        """Disk(1) = {0, 0, 0, 0.01}; Disk(2) = {0, 0, 0, 0.012}; Disk(3) = {0, 0, 0, 0.016};
        BooleanFragments{Surface{:}; Delete;}{} MeshSize{:} = 0.003;
        Physical Surface("core") = {1}; Physical Surface("gap") = {2}; Physical Surface(3) = {3};"""
    )
    coils = {"x": qn.AppliedField((1, 0)), "y": qn.AppliedField((0, 1))}
    options = {"conductivity": {"core": 5e6}, "rotor": qn.Rotor(["core", "gap"])}
    solver = qn.Solver(qn.Problem(domain, {"core": qn.Linear(100)}, coils, **options))
    currents = {"x": 1.0, "y": -1j}
    exact = solver.solve_harmonic(1e-4 * FREQUENCY, currents).mean_loss()
    with pytest.warns(qn.InputWarning, match="may add over 5 % to its loss"):
        found = solver.solve_harmonic(FREQUENCY, currents, speed=0.9999 * OMEGA).mean_loss()
    assert found > 1.05 * exact


@pytest.mark.serial
def test_input_that_does_not_do_what_it_seems_to():
    domain, turns = small_core().domain, {"foil": qn.SolidConductor(["up", "iron"], in_series=True)}
    with pytest.warns(qn.InputWarning, match="Is it in Ω m"):
        small_core(conductivity={"iron": 1.7e-8})
    with pytest.warns(qn.InputWarning, match="touches no other conductor"):
        qn.Solver(small_core(conductivity={"iron": 1.0}, insulated=["iron"]))
    with pytest.warns(qn.InputWarning, match="makes only 1 turn"):
        qn.Solver(qn.Problem(domain, {}, turns, conductivity={("up", "iron"): 1.0}))


@pytest.mark.serial
def test_steps_in_time_warn_of_what_they_leave_out():
    solver = qn.Solver(small_core(qn.Linear(100 - 10j)))
    with pytest.warns(qn.InputWarning, match="loss of the complex permeability in .'iron'"):
        solver.run([0, 1])
    with pytest.warns(qn.InputWarning, match="must include both its ends"):
        qn.Solver(small_core(qn.Linear(10))).steady_state(periods(1, 8)[:-1], {"coil": sine()})
