"""Materials and motion in `solve_harmonic`."""

import numpy as np
import pytest
from dolfinx import mesh
from hypothesis import given
from hypothesis import strategies as st

import dolfinx_qn as qn
from dolfinx_qn.materials.phasors.permeability import permeability
from support.conductors import (
    FREQUENCY,
    OMEGA,
    conductivity_for,
    periods,
    round_loss,
    round_part,
    sine,
    slab,
    smooth_rotor,
)
from support.devices import ARCTAN, SOFT, STEEL, small_core
from support.open_space import ball, box, in_air

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")]


def mu_r(material, dim=2, frequency=FREQUENCY):
    return permeability(material, frequency, dim).tensors[0] / qn.MU0


def test_a_complex_permeability_with_and_without_conductivity():
    problem = round_part("profile", 0.2, 2, material=qn.Linear(5 - 3j))
    lossy = qn.Solver(problem).solve_harmonic(FREQUENCY, {"applied": 1.0})
    exact = round_loss(3, 0.5 * np.sqrt(10 / (5 - 3j)), 5 - 3j)
    assert lossy.mean_loss() == pytest.approx(exact, rel=1e-3)
    alone = qn.Problem(
        problem.domain,
        problem.materials,
        problem.coils,
        outside="open",
        axisymmetric=True,
        degree=2,
    )
    h = qn.Solver(alone).solve_harmonic(FREQUENCY, {"applied": 1.0}).h_at([(0.3, 0.2)])
    assert h[0, 1] == pytest.approx(3 / (7 - 3j), rel=1e-3)


def test_a_lamination_is_the_mean_of_a_resolved_sheet():
    sigma = conductivity_for(0.6, 50)
    resolved = qn.Solver(slab(2, 12, 2, sigma, qn.Linear(50))).solve_harmonic(50, {"applied": 1})
    b = resolved.b_at(np.column_stack([(np.arange(120) + 0.5) / 120, np.full(120, 0.03)]))
    # The same sheet, a thousand times smaller.
    sheets = qn.Laminated(qn.Linear(50), 2e-3, 1e6 * sigma, normal=(1, 0))
    assert mu_r(sheets) == pytest.approx(np.diag([50, b[:, 1].mean() / qn.MU0]), rel=1e-3)
    stack = mu_r(qn.Stacked(sheets, 0.9, normal=(1, 0))).diagonal()
    assert stack == pytest.approx([1 / (0.9 / 50 + 0.1), 0.9 * mu_r(sheets)[1, 1] + 0.1])


@pytest.mark.parametrize(
    "material", [qn.Laminated(qn.Linear(500), 1e-3, 5e6), qn.Strands(1e-3, 5e7, 0.6)], ids=repr
)
def test_thin_sheets_and_wires_lose_the_same_by_phasors_and_in_time(material):
    solver = qn.Solver(small_core(material), tol=1e-7)
    exact = solver.solve_harmonic(FREQUENCY, {"coil": 1.0})
    steps = list(solver.run(periods(1, 60), {"coil": sine()}))
    half = steps[-1].eddy_loss(since=steps[30])
    assert 2 * FREQUENCY * half == pytest.approx(exact.mean_loss(), rel=0.02)
    assert exact.impedance("coil").real - 1 == pytest.approx(2 * exact.mean_loss(), rel=1e-4)


def test_strands_stand_for_a_lattice_of_wires_that_are_thicker_than_the_skin_depth():
    """A quarter of a cell of the lattice, with the field along y."""
    domain = in_air(2, {"wire": ball((0, 0), 0.01)}, box((-0.016,) * 2, (0.016,) * 2), 1e-3, "xy")
    sigma, fill = conductivity_for(0.005), np.pi * 0.01**2 / 0.032**2
    ends = [
        mesh.locate_entities_boundary(domain.mesh, 1, lambda x, y=y: np.isclose(x[1], y))
        for y in (0, 0.016)
    ]
    facets = np.concatenate(ends)
    tags = mesh.meshtags(domain.mesh, 1, np.sort(facets), np.ones(len(facets), np.int32))
    cell = qn.Domain(domain.mesh, domain.cell_tags, tags)
    options = {"potentials": {1: 0.0}, "conductivity": {1: sigma}, "degree": 2}
    problem = qn.Problem(cell, {}, {"applied": qn.AppliedField((0, 1))}, **options)
    loss = qn.Solver(problem).solve_harmonic(FREQUENCY, {"applied": 1.0}).mean_loss() / 0.016**2
    mixed = mu_r(qn.Strands(0.02, sigma, fill))[0, 0]
    assert loss == pytest.approx(-OMEGA * qn.MU0 * mixed.imag / 2, rel=0.01)


@pytest.mark.serial
@given(
    frequency=st.floats(1e-3, 1e7),
    mu=st.floats(1, 1e5),
    size=st.floats(1e-5, 1e-2),
    fill=st.floats(0.01, 0.9),
)
def test_no_material_gives_energy(frequency, mu, size, fill):
    sheets = qn.Laminated(qn.Linear(mu, loss_tangent=fill), size, 2e6, normal=(0, 0.6, 0.8))
    for material in sheets, qn.Stacked(sheets, fill, (0, 0.6, 0.8)), qn.Strands(size, 6e7, fill):
        tensor = mu_r(material, 3, frequency)
        assert tensor == pytest.approx(tensor.T, abs=1e-9 * mu)
        assert np.linalg.eigvalsh(tensor.imag).max() <= 1e-9 * mu
        assert np.linalg.eigvalsh(tensor.real - tensor.imag).min() > 0


@pytest.mark.parametrize("amperes", [1e-3, 1.0, 30.0])
def test_the_search_for_the_effective_permeability_meets_its_tolerance(amperes):
    problem = small_core(SOFT, conductivity={"iron": 3.0})
    found, exact = (
        qn.Solver(problem, tol=tol).solve_harmonic(FREQUENCY, {"coil": amperes}).mean_loss()
        for tol in (1e-4, 1e-8)
    )
    assert found == pytest.approx(exact, rel=1e-3)


def test_the_effective_curve_is_the_fundamental_of_b():
    for amplitude in 80.0, 2e3, 1e4:
        h = amplitude * np.sin(np.linspace(0, 4 * np.pi, 2001))
        level, path = np.log([amplitude]), qn.drive(STEEL, h=h)
        lossy = permeability(STEEL, FREQUENCY, 2).at(level)[0, 0, 0]
        loop = np.trapezoid(h[1000:], path.b[1000:])
        assert -np.pi * lossy.imag * amplitude**2 == pytest.approx(loop, rel=0.01)
        ratio = amplitude / ARCTAN.a
        exact = qn.MU0 + 4 * ARCTAN.js / np.pi * (np.sqrt(1 + ratio**2) - 1) / (ratio * amplitude)
        assert permeability(SOFT, FREQUENCY, 2).at(level)[0, 0, 0] == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("material", [SOFT, STEEL], ids=["soft", "hysteretic"])
@pytest.mark.parametrize("amperes", [1.0, 30.0])
def test_saturable_steel_comes_near_the_fundamental_in_time(material, amperes):
    solver, times = qn.Solver(small_core(material)), periods(1, 40)
    solution = solver.solve_harmonic(FREQUENCY, {"coil": -1j * amperes})
    steps = solver.steady_state(times, {"coil": sine(amperes)})
    linkages = [step.flux_linkage("coil") for step in steps[1:]]
    fundamental = np.exp(-1j * OMEGA * times[1:]) @ linkages / 20
    assert solution.flux_linkage("coil") == pytest.approx(fundamental, rel=0.06)
    back = solver.solve_harmonic(FREQUENCY, voltages=solution.voltages)
    assert back.currents["coil"] == pytest.approx(-1j * amperes, rel=2e-3)
    assert max(solution.iterations, back.iterations) < 50


@pytest.mark.parametrize("dim", [2, 3])
def test_a_smooth_rotor_at_a_speed_sees_the_frequency_of_its_slip(dim):
    solver = qn.Solver(smooth_rotor(dim, qn.Linear(4), conductivity={"core": 1e7}))
    currents = {"x": 1.0, "y": -1j}
    turning = solver.solve_harmonic(FREQUENCY, currents, speed=0.6 * OMEGA)
    still = solver.solve_harmonic(0.4 * FREQUENCY, currents)
    assert turning.mean_loss() == pytest.approx(still.mean_loss(), rel=5e-3)
    assert turning.rotor_torque == pytest.approx(still.mean_loss() / (0.4 * OMEGA), rel=0.01)


@pytest.mark.parametrize(
    "material", [qn.Linear(5 - 2j), SOFT, STEEL], ids=["complex", "soft", "hard"]
)
def test_a_rotor_at_rest_changes_nothing_whatever_its_material(material):
    cut, whole = (
        qn.Solver(smooth_rotor(2, material, **options)).solve_harmonic(50, {"x": 1.0, "y": -1j})
        for options in ({}, {"rotor": None})
    )
    assert cut.b_at([(0.005, 0.002)]) == pytest.approx(whole.b_at([(0.005, 0.002)]), rel=1e-3)
    assert cut.mean_loss() == pytest.approx(whole.mean_loss(), rel=1e-3)
    stress = qn.MU0 * 1e4**2 * np.pi * 0.02**2  # the size of the torques that cancel
    assert cut.rotor_torque == pytest.approx(cut.mean_loss() / OMEGA, abs=1e-3 * stress)


def test_an_instant_is_an_ordinary_solution_and_the_solver_keeps_its_state(folder):
    solver = qn.Solver(round_part("cylinder", 0.3, 2))
    (before,) = solver.run([0.0], {"applied": 2.0})
    solution = solver.solve_harmonic(FREQUENCY, {"applied": 1.0})
    instant, points = solution.at_phase(1.0), [(0.4, 0.3)]
    assert instant.j_at(points) == pytest.approx((solution.j_at(points) * np.exp(1j)).real)
    assert instant.currents["applied"] == pytest.approx(np.cos(1.0))
    (after,) = solver.run([0.01], {"applied": 2.0})
    assert (solver.steps, after.coenergy) == (2, pytest.approx(before.coenergy, rel=1e-5))
    qn.write_fields(solution, folder / "phasors.vtu")
    contents = (folder / "phasors.vtu").read_bytes()
    assert b'Name="j"' in contents
    assert b'Name="mean_loss"' in contents
    assert b'Name="eddy_loss"' not in contents


def test_lossy_materials_are_saved_whole(folder):
    for material in qn.Linear(100 - 5j), qn.Strands(1e-4, 5.8e7, 0.4):
        qn.save_material(material, folder / "material.json")
        assert repr(qn.load_material(folder / "material.json")) == repr(material)
