"""Interfaces of other shapes and meshes, and the turned rotor in probes, files and pictures."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support.machines import (
    CURRENTS,
    LEVELS,
    PITCH,
    WORLD,
    grid_domain,
    machine,
    machine_domain,
    polar,
    results,
    subdivided,
)

pytestmark = pytest.mark.parallel


def test_a_rotor_in_a_closed_can_of_air_feels_m_cross_b():
    """The interface is a cylinder with both its ends, and so meets the axis."""

    def regions(u):
        layer = np.searchsorted([0.01, 0.02], np.maximum(u[0], np.abs(u[2])))
        return np.choose(layer, ["magnet", "can", "air"])

    radii = subdivided([0, 0.01, 0.02, 0.05], [2, 2, 2])
    axes = [radii, np.linspace(0, 2 * np.pi, 21), np.r_[-radii[:0:-1], radii]]
    problem = qn.Problem(
        grid_domain(axes, polar, regions, []),
        {"magnet": qn.Linear(1, (1.2, 0, 0))},
        applied_field=(4e5, 0, 0),
        rotor=qn.Rotor(["magnet", "can"]),
        degree=2,
    )
    volume = 10 * 0.01**2 * np.sin(2 * np.pi / 20) * 0.02
    torque = qn.Solver(problem).solve(angle=1.0).rotor_torque
    assert torque == pytest.approx(-1.2 * volume * 4e5 * np.sin(1.0), rel=0.005)


def test_a_refined_mesh_keeps_its_sector_and_its_rotor():
    def solved(domain):
        return results(qn.Solver(machine(domain=domain, degree=2)).solve(CURRENTS, angle=2.2))

    refined = solved(machine_domain(1, fine=2).refine())
    assert refined == pytest.approx(solved(machine_domain(1, fine=4)), rel=0.005)


def test_probes_between_the_two_polygons_of_the_interface():
    solution = qn.Solver(machine(degree=2, domain=machine_domain(1, fine=4))).solve(angle=0.0327)
    radius = LEVELS[3]
    inside, between, outside = (
        solution.gap_field(radius * share, 97).radial for share in (0.995, 0.99995, 1.005)
    )
    assert np.abs(between).max() > 0.5
    assert np.sqrt(np.mean((between - (inside + outside) / 2) ** 2)) < 0.01


def test_field_files_show_the_rotor_where_it_is(folder):
    pyvista = pytest.importorskip("pyvista")
    solution = qn.Solver(machine()).solve(CURRENTS, angle=2.2)
    qn.write_fields(solution, folder / "machine.vtu")
    WORLD.barrier()
    cells = pyvista.read(folder / "machine.vtu").cell_centers()
    x, y, _ = cells.points.T
    expected = np.where(np.hypot(x, y) < 0.0249, 2.2, 0) + PITCH / 2
    assert np.abs(np.angle((x + 1j * y) * np.exp(-1j * expected))).max() < PITCH / 2
    off_the_gap = np.abs(np.hypot(x, y) - LEVELS[3]) > 1e-3
    at_centres = solution.b_at(cells.points[off_the_gap, :2])
    assert cells["b"][off_the_gap, :2] == pytest.approx(at_centres, abs=1e-6)


@pytest.mark.serial
def test_a_sector_is_drawn_as_the_whole_machine():
    pytest.importorskip("pyvista")
    pole, whole = (
        qn.plot_field(qn.Solver(machine(poles)).solve(CURRENTS, angle=2.2)).axes[0]
        for poles in (1, 4)
    )
    pixels = [np.asarray(axes.images[0].get_array(), float) for axes in (pole, whole)]
    assert np.abs(pixels[0] - pixels[1]).mean() < 0.5
    flux_lines = [np.nanmean(np.abs(axes.lines[-1].get_xydata()), axis=0) for axes in (pole, whole)]
    assert flux_lines[0] == pytest.approx(flux_lines[1], rel=1e-3)
