"""What `adapt` reaches, what it keeps, and when it stops."""

import inspect

from mpi4py import MPI

import numpy as np
import pytest

import dolfinx_qn as qn
from dolfinx_qn.formulation.fingerprint import Fingerprint
from dolfinx_qn.model.problem import on_domain
from dolfinx_qn.nonlinear.acceleration.switches import NAMES
from dolfinx_qn.results.solution import view_of
from dolfinx_qn.solver.solver import formulation_of
from support.cores import SATURATING, c_core, passes
from support.devices import METHODS, at, drawn, from_arrays, voxel_arrays, voxels
from support.machines import CURRENTS, MOVING, grid_domain, machine, machine_domain, polar, results
from support.open_space import ball, box, in_air

pytestmark = pytest.mark.parallel


def adapted(*arguments, **options):
    return qn.adapt(*arguments, progress=False, **options)


def l_shape(degree, comm=MPI.COMM_WORLD):
    """Three squares between poles at the ends of both arms."""
    x, cells, regions = voxel_arrays(np.kron([[1, 1], [1, 0]], np.ones((2, 2), int)))
    edges = np.vstack([cells[:, pair] for pair in ([0, 1], [1, 2], [0, 2])])
    poles = sum(k * at(k - 1, 0.4)(x.T)[edges].all(axis=1) for k in (1, 2))
    domain = from_arrays(x, cells, regions, edges[poles > 0], poles[poles > 0], comm)
    return qn.Problem(domain, {}, potentials={1: 1, 2: 0}, degree=degree)


@pytest.mark.parametrize(("degree", "accuracy"), [(1, 0.01), (2, 4e-4)])
def test_the_optimal_rate_at_a_reentrant_corner(degree, accuracy):
    _, found = passes(l_shape(degree), None, accuracy, tol=1e-8)
    dofs, solutions = zip(*found, strict=True)
    # The permeance of this shape is μ0 / 2.558523142, a known value from a conformal map.
    # The co-energy exceeds its least value by half the energy of the error.
    errors = np.sqrt([s.coenergy / (qn.MU0 / 2 / 2.558523142) - 1 for s in solutions])
    assert errors[-1] < accuracy
    slope = np.polyfit(np.log(dofs[-6:]), np.log(errors[-6:]), 1)[0]
    assert slope == pytest.approx(-degree / 2, rel=0.1)  # even refinement gives −1/3


def test_the_mesh_is_the_same_on_any_number_of_ranks():
    digests = {
        Fingerprint(formulation_of(qn.Solver(adapted(l_shape(1, comm), None, 0.03)))).mesh
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    }
    assert len(digests) == 1


@pytest.mark.parametrize(("dim", "degree", "accuracy"), [(2, 1, 0.05), (2, 2, 0.01), (3, 2, 0.2)])
def test_it_reaches_the_accuracy_and_keeps_the_problem(dim, degree, accuracy):
    coarse = c_core(dim, SATURATING, degree, outside="open")
    fine = adapted(coarse, {"coil": 20}, accuracy)
    solution = qn.Solver(fine).solve({"coil": 20})
    assert accuracy / 2 < solution.mesh_error < accuracy
    cells = str(coarse.domain.num_cells), str(fine.domain.num_cells)
    assert repr(fine) == repr(coarse).replace(*cells, 1)
    before, after = view_of(qn.Solver(coarse).solve()), view_of(solution)
    for region in coarse.domain.regions:
        old, new = (v.space.total(v.space.cell_sizes @ v.cells_of(region)) for v in (before, after))
        assert new == pytest.approx(old, rel=1e-12)


def test_every_argument_of_a_problem_is_carried_over():
    passed = inspect.getsource(on_domain)
    names = list(inspect.signature(qn.Problem).parameters)[1:]
    assert [name for name in names if f"problem.{name}" not in passed] == []


def test_a_mesh_that_is_good_enough_stays():
    problem = c_core()
    assert adapted(problem, {"coil": 1}, 0.9) is problem


@pytest.mark.serial
def test_forgotten_currents_are_pointed_out():
    problem = c_core()
    with pytest.warns(qn.InputWarning, match="no field to refine"):
        assert adapted(problem, quantity=lambda s: s.flux_linkage("coil")) is problem


@pytest.mark.parametrize("method", METHODS[:3])
def test_each_solve_starts_from_the_last(method):
    fine, found = passes(c_core(2, SATURATING), {"coil": 100}, 0.04, method=method)
    cold = qn.Solver(fine, method, accelerate=[name for name in NAMES if name != "soft-start"])
    assert found[-1][1].iterations <= 0.7 * cold.solve({"coil": 100}).iterations


def test_the_fixed_point_method_and_the_papers_stop_work_too():
    for options in {"method": "fixed-point"}, {"stop": "paper"}:
        fine = adapted(c_core(2, SATURATING), {"coil": 10}, 0.2, **options)
        assert qn.Solver(fine).solve({"coil": 10}).mesh_error < 0.2


def test_a_force_settles():
    def pull(solution):
        return solution.force("armature")

    problem, load = c_core(2, SATURATING, 2), {"coil": 10}
    settled, exact = adapted(problem, load, 0.02, quantity=pull), adapted(problem, load, 0.003)
    found, best = (pull(qn.Solver(p).solve(load))[1] for p in (settled, exact))
    assert found == pytest.approx(best, rel=0.02)
    assert settled.domain.num_cells < exact.domain.num_cells / 5


@pytest.mark.parametrize("height", [2.9, 3.1])
def test_the_field_at_a_point_settles_far_from_the_corners_that_hold_the_error(height):
    domain = in_air(2, {"magnet": box((-1, -1), (1, 1))}, box((-3, -3), (3, 3)), 2)
    problem = qn.Problem(domain, {"magnet": qn.Linear(1, (0, 1))}, outside="open")
    fine = adapted(problem, quantity=lambda solution: solution.b_at([(0, height)])[0, 1])
    exact = (np.arctan(1 / (height - 1)) - np.arctan(1 / (height + 1))) / np.pi
    assert qn.Solver(fine).solve().b_at([(0, height)])[0, 1] == pytest.approx(exact, rel=0.01)


def test_the_mesh_serves_several_loads():
    loads = [{"coil": 1}, {"coil": 300}, {}]
    solver = qn.Solver(adapted(c_core(2, SATURATING, 2), loads, 0.02))
    assert max(solver.solve(load).mesh_error for load in loads) < 0.02


@pytest.mark.parametrize("dim", [2, 3])
def test_curved_cells_stay_on_their_curve(dim):
    domain = in_air(dim, {"magnet": ball([0] * dim, 1)}, box([-1.5] * dim, [1.5] * dim), 0.5, "xy")
    kinds = {"x": "flux-normal", "y": "flux-parallel"}
    magnets = {"magnet": qn.Linear(1, np.eye(dim)[0])}
    problem = qn.Problem(domain, magnets, boundaries=kinds, outside="open", degree=2)
    fine = adapted(problem, None, 0.002 if dim == 2 else 0.025)
    assert fine.domain.num_cells > 2 * domain.num_cells
    view = view_of(solution := qn.Solver(fine).solve())
    volume = view.space.total(view.space.cell_sizes @ view.cells_of("magnet"))[0]
    assert volume == pytest.approx(np.pi / (4 if dim == 2 else 3), rel=1e-3)
    assert solution.mean_b("magnet")[0] == pytest.approx(1 - 1 / dim, rel=2e-3)


@pytest.mark.serial
@pytest.mark.parametrize(("dim", "size"), [(2, 0.4), (2, 9), (3, 0.4), (3, 9)])
def test_straight_cells_on_a_curve_are_pointed_out(dim, size):
    kind = "Surface" if dim == 2 else "Volume"
    domain = drawn(
        f'{ball([0] * dim, 1).format(1)} Physical {kind}("magnet") = 1; MeshSize{{:}} = {size};'
    )
    problem = qn.Problem(domain, {"magnet": qn.Linear(1, [1] * dim)})
    volume = view_of(qn.Solver(problem).solve()).space.cell_sizes.sum()
    with pytest.warns(qn.InputWarning, match="'magnet' looks curved") as caught:
        adapted(problem, max_cells=1)
    stated = float(str(caught[0].message).partition("miss about ")[2].split()[0]) / 100
    assert stated == pytest.approx(1 - volume / (np.pi * (1 if dim == 2 else 4 / 3)), rel=0.5)


@pytest.mark.filterwarnings("error")
def test_a_chamfer_is_no_curve():
    corners = [(0, 0), (6, 0), (6, 4), (4, 6), (2, 6), (0, 4)]
    script = "".join(f"Point({k}) = {{{x}, {y}, 0, 9}};" for k, (x, y) in enumerate(corners, 1))
    script += "".join(f"Line({k}) = {{{k}, {k % 6 + 1}}};" for k in range(1, 7))
    domain = drawn(
        script + 'Curve Loop(1) = {1:6}; Plane Surface(1) = 1; Physical Surface("a") = 1;'
    )
    adapted(qn.Problem(domain, {"a": qn.Linear(1, (0, 1))}, degree=2), None, 0.01)


def test_a_sector_keeps_matching_boundaries_and_a_round_interface():
    problem, angles = machine(1, degree=2), [0, 0.13, 0.4]
    fine = adapted(problem, CURRENTS, 0.03, angle=angles)
    coupling = formulation_of(solver := qn.Solver(fine)).boundaries.coupling
    assert len(coupling.pairs[1].slave.nodes) > 3
    assert all((pair.matrix.data == 1).all() for pair in coupling.pairs)
    radii = np.linalg.norm(coupling.stator_side.facets.points, axis=1)
    assert len(radii) > 2 * 12
    assert radii == pytest.approx(0.025)

    whole = qn.Solver(adapted(machine(4, degree=2), CURRENTS, 0.03, angle=angles))
    assert solver.solve(CURRENTS, angle=0.4).mesh_error < 0.03
    found, expected = (results(s.solve(CURRENTS, angle=0.3)) for s in (solver, whole))
    assert found == pytest.approx(expected, rel=0.01, abs=2e-3)


@pytest.mark.parametrize("matching", [True, False])
def test_a_machine_in_three_dimensions(matching):
    domain = machine_domain(1, heights=[0, 0.005], matching=matching)
    fine = adapted(machine(1, qn.Linear(500), domain=domain, degree=2), CURRENTS, 0.06, angle=0.2)
    assert fine.domain.num_cells > 2 * domain.num_cells
    plane = adapted(machine(1, qn.Linear(500), degree=2, depth=0.005), CURRENTS, 0.05, angle=0.2)
    found, expected = (qn.Solver(p).solve(CURRENTS, angle=0.2).rotor_torque for p in (fine, plane))
    assert found == pytest.approx(expected, rel=0.03)


@pytest.mark.serial
def test_it_shows_progress_and_warns_at_the_limit_of_cells(capsys):
    with pytest.warns(qn.InputWarning, match="stopped short .* more than max_cells=900") as caught:
        fine = qn.adapt(c_core(), {"coil": 1}, max_cells=900)
    assert len(caught) == 1
    assert 500 < fine.domain.num_cells <= 900
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) > 2
    assert [lines[k].split()[0] for k in (0, -1)] == ["cells", str(fine.domain.num_cells)]


@pytest.mark.serial
def test_it_warns_of_air_that_no_refinement_cures():
    domain = in_air(2, {"magnet": ball((0, 0), 1)}, box((-1.2, -1.2), (12, 1.2)), 0.5)
    problem = qn.Problem(domain, {"magnet": qn.Linear(1, (0, 1))}, outside="open", degree=2)
    with pytest.warns(qn.InputWarning, match="no refinement cures"):
        fine = adapted(problem)
    assert fine.domain.num_cells < 5000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"accuracy": 5}, "is a fraction"),
        ({"accuracy": 0}, "accuracy"),
        ({"max_cells": 0.5}, "max_cells"),
        ({"quantity": "armature"}, "must be a function"),
        ({"quantity": lambda solution: None}, "value of quantity"),
        ({"currents": []}, "empty list"),
        ({"currents": {"other": 1}}, "Unknown coil"),
        ({"angle": 1}, "rotor"),
        ({"method": "secant"}, "Unknown method"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(qn.InputError, match=message):
        adapted(c_core(), **options)


@pytest.mark.serial
def test_it_gives_up_at_a_point_contact():
    checkerboard = voxels(np.kron([[1, 2], [2, 1]], np.ones((2, 2), int)))
    problem = qn.Problem(checkerboard, {1: qn.Linear(1e4)}, applied_field=(1, 1), degree=2)
    with pytest.warns(qn.InputWarning, match="too small to split"):
        assert adapted(problem).domain.num_cells < 2000


def test_a_travelling_rotor_at_several_positions():
    strip = machine_domain(1, place=lambda u: [0.025 * u[1], u[0]])
    problem = qn.Problem(
        strip,
        {("core", "yoke"): qn.Linear(500), "magnets": qn.Linear(1.05, (0, 1))},
        periodic=qn.Periodic("start", "end", sign=-1),
        rotor=qn.Rotor(MOVING, direction=(1, 0)),
        degree=2,
    )
    solver = qn.Solver(adapted(problem, None, 0.04, position=[0, 0.003]))
    assert max(solver.solve(position=position).mesh_error for position in (0, 0.003)) < 0.04
    with pytest.raises(qn.InputError, match="one for each of the loads"):
        adapted(problem, [{}, {}, {}], position=[0, 0.003])


@pytest.mark.serial
def test_it_stops_before_a_round_interface_would_cut_into_the_stator():
    def region(u):
        return np.choose(np.searchsorted([1, 1.01, 1.02], u[0]), ["rotor", "in", "out", "stator"])

    axes = [np.array([0, 1, 1.01, 1.02, 1.5]), np.linspace(0, 2 * np.pi, 13)]
    materials = {"rotor": qn.Linear(1, (1, 0)), "stator": qn.Linear(100)}
    domain = grid_domain(axes, polar, region, [None, None])
    problem = qn.Problem(domain, materials, rotor=qn.Rotor(["rotor", "in"]))
    with pytest.warns(qn.InputWarning) as caught:
        adapted(problem, angle=0.2)
    assert "too coarse a polygon" in str(caught[-1].message)
