"""What eddy currents carry from step to step: checkpoints, conductivities and steady states."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh

import dolfinx_qn as qn
from support.conductors import FREQUENCY, OMEGA, periods, sine, wires
from support.devices import SOFT, STEEL, from_arrays, small_core, voxel_arrays
from support.machines import LOSSY_STEEL, machine

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("ignore:The cells at the surface")]
WORLD = MPI.COMM_WORLD


def perforated(comm, degree):
    """A hysteretic plate with two holes."""
    regions = np.ones((7, 5, 3), int)
    regions[1:-1, 1:-1, 1] = 2
    regions[[2, 4], 2, 1] = 1
    domain, coils = from_arrays(*voxel_arrays(regions), comm=comm), qn.AppliedField((3e2, 0, 3e3))
    return qn.Problem(domain, {2: STEEL}, {"a": coils}, conductivity={2: 1e4}, degree=degree)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_checkpoint_goes_on_with_its_eddy_currents_on_any_number_of_ranks(degree, folder):
    times, options = periods(0.15, 40), {"currents": {"a": sine()}, "time_rule": "bdf2"}
    solver = qn.Solver(perforated(WORLD, degree))
    list(solver.run(times[:4], **options))
    solver.set_conductivity({2: lambda x: 1e4 * (1 + x[0])})
    solver.save(folder / "state.qn")
    *_, straight = solver.run(times[4:], **options)
    for comm in WORLD, MPI.COMM_SELF:
        again = qn.Solver(perforated(comm, degree))
        again.load(folder / "state.qn")
        *_, last = again.run(times[4:], **options)
        tolerance = 1e-3 if comm.size < WORLD.size else 1e-4
        for result in (lambda s: s.eddy_loss(since="start"), lambda s: s.eddy_loss()):
            assert result(last) == pytest.approx(result(straight), rel=tolerance)


def test_a_checkpoint_of_other_conductors_is_refused(folder):
    qn.Solver(small_core(conductivity={"iron": 1.0})).save(folder / "state.qn")
    with pytest.raises(qn.InputError, match="another problem, with conductors"):
        qn.Solver(small_core()).load(folder / "state.qn")


def test_a_conductivity_in_each_of_its_forms_and_changed_later():
    domain, coils = wires([(0, 0)], 0.1), {"wire": qn.SolidConductor("0")}

    def rising(x):
        return 1e5 * (1 + 4 * x[0])

    def solver(conductivity):
        return qn.Solver(qn.Problem(domain, {}, coils, conductivity={"0": conductivity}))

    def results(solver):
        static = solver.solve({"wire": 1.0})
        impedance = solver.solve_harmonic(FREQUENCY, {"wire": 1.0}).impedance("wire")
        *_, last = solver.run(periods(0.1, 50), {"wire": lambda t: np.cos(OMEGA * t)})
        return [static.voltages["wire"], impedance.real, last.eddy_loss() * 50 * FREQUENCY]

    function = fem.Function(fem.functionspace(domain.mesh, ("Lagrange", 1)))
    function.interpolate(rising)
    centres = mesh.compute_midpoints(domain.mesh, 2, domain.cells("0"))
    exact = results(solver(rising))
    assert exact[0] == pytest.approx(1 / (1e5 * np.pi * 0.2**2), rel=1e-3)
    assert results(solver(rising(centres.T))) == pytest.approx(exact, rel=1e-9)
    # A function is read at a curved cell's own centre.
    assert results(solver(function)) == pytest.approx(exact, rel=1e-4)
    changed = solver(7.0)
    changed.set_conductivity({"0": function})
    assert results(changed) == pytest.approx(exact, rel=1e-4)


def test_the_loss_as_a_field_adds_up_to_the_loss():
    def integral(density):
        return WORLD.allreduce(fem.assemble_scalar(fem.form(density * ufl.dx)))

    solver = qn.Solver(small_core(qn.Linear(10), conductivity={"iron": 1e4}, degree=2))
    solution = solver.solve_harmonic(FREQUENCY, {"coil": 1.0})
    assert integral(solution.mean_loss_density()) == pytest.approx(solution.mean_loss())
    *_, last = solver.run([0, 1e-4], {"coil": [0, 1]})
    assert integral(last.eddy_loss_density()) == pytest.approx(last.eddy_loss("iron"))


def inrush(material=SOFT, **options):
    """A core whose transient takes hundreds of periods, with the voltage that just saturates it."""
    return qn.Solver(small_core(material, depth=0.3, **options)), {"coil": sine(3e3)}


@pytest.mark.serial
def test_an_inrush_settles_in_under_a_fifth_of_the_periods_of_plain_stepping():
    (solver, voltages), times = inrush(), periods(1, 12)
    steady = solver.steady_state(times, voltages=voltages)
    assert [step.time for step in steady] == pytest.approx(times)
    linkages, taken = [step.flux_linkage("coil") for step in steady], solver.steps // 12
    assert linkages[:6] == pytest.approx(-np.array(linkages[6:12]), abs=1e-3 * np.ptp(linkages))
    *_, plain = inrush()[0].run(periods(5 * taken, 12), voltages=voltages)
    assert abs(plain.flux_linkage("coil") - linkages[-1]) > 0.02 * np.ptp(linkages)
    *_, later = solver.run(times[1:] + times[-1], voltages=voltages)
    assert later.flux_linkage("coil") == pytest.approx(linkages[-1], abs=1e-3 * np.ptp(linkages))


@pytest.mark.serial
def test_a_direct_voltage_on_top_drives_its_direct_current():
    solver, _ = inrush(STEEL)
    steps = solver.steady_state(periods(1, 10), voltages={"coil": lambda t: 0.5 + sine(2e3)(t)})
    assert np.mean([step.currents["coil"] for step in steps[1:]]) == pytest.approx(0.5, rel=0.01)


@pytest.mark.serial
@pytest.mark.filterwarnings("ignore:The steps are too long")
def test_the_steady_state_of_a_machine_makes_a_period():
    problem = machine(1, LOSSY_STEEL, 0.05, conductivity={"magnets": 7e5})
    options = {"voltages": dict.fromkeys("abc", 0.0), "angle": lambda t: OMEGA * t / 2}
    period = qn.Period(qn.Solver(problem).steady_state(periods(1, 12), **options))
    plain = qn.Period(qn.Solver(problem).run(periods(5, 12), **options), start=4 / FREQUENCY)
    assert period.torque == pytest.approx(plain.torque, rel=5e-3)


def test_a_steady_state_that_is_not_found_leaves_the_solver_as_it_was():
    solver, _ = inrush()
    with pytest.raises(qn.ConvergenceError, match="No periodic state was found in 3 periods"):
        solver.steady_state(periods(1, 5), voltages={"coil": sine(3e3)}, max_periods=3)
    assert (solver.steps, solver.time) == (0, None)
