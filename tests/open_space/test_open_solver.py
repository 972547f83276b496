"""Open boundaries with the rest of the solver, and the boundaries that are refused."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import dolfinx_qn as qn
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.solver.solver import formulation_of
from support.devices import METHODS, SOFT, STEEL, at, drawn, tagged_box, voxels, within
from support.machines import (
    LEVELS,
    PITCH,
    grid_domain,
    machine,
    machine_regions,
    polar,
    results,
    subdivided,
    unmatched,
)
from support.open_space import ball, box, in_air, misfit

pytestmark = pytest.mark.parallel
DIRECT = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}


def rod(material=SOFT, reach=0.03, size=0.004, **options):
    parts = {
        "rod": box((-0.004, -0.02), (0.004, 0.02)),
        "go": box((-0.01, -0.01), (-0.005, 0.01)),
        "back": box((0.005, -0.01), (0.01, 0.01)),
    }
    domain = in_air(2, parts, box([-reach] * 2, [reach] * 2), size)
    coils = {"coil": qn.PlanarCoil("go", "back", 200, resistance=2)}
    return qn.Problem(domain, {"rod": material}, coils, **{"outside": "open"} | options)


def magnet(dim, air, degree=1, size=0.3, **options):
    domain = in_air(dim, {"magnet": ball([0.1] * dim, 0.7)}, air, size)
    return qn.Problem(domain, {"magnet": qn.Linear(1.05, [1] * dim)}, degree=degree, **options)


@pytest.mark.serial
@pytest.mark.parametrize("dim", [2, 3])
def test_the_matrix_is_sparse_symmetric_and_positive(dim):
    problem = qn.Problem(tagged_box((4,) * dim, span=(0, 3)), {}, outside="open", degree=4 - dim)
    starts, columns, values = qn.Solver(problem).ksp.getOperators()[0].getValuesCSR()
    matrix = csr_array((values, columns, starts)).toarray()
    assert np.diff(starts).mean() < 30
    assert np.abs(matrix - matrix.T).max() < 1e-12 * np.abs(matrix).max()
    assert np.linalg.eigvalsh(matrix).min() > 0


@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 2), (3, 1), (3, 2)])
def test_it_takes_at_most_twice_the_linear_iterations(dim, degree):
    counts = []
    for outside in "flux-parallel", "open":
        air, size = box([-1.2] * dim, [1.3] * dim), 0.05 if dim == 2 else 0.3
        system = formulation_of(qn.Solver(magnet(dim, air, degree, size, outside=outside))).system
        b = system.whole.padded(np.sin(3 * system.space.x))
        system.solve(b, Tolerance(1e-8))
        counts.append(system.iterations)
    assert counts[1] <= 2 * counts[0]


def test_all_methods_and_a_direct_solver_agree():
    problem = rod()
    solvers = [qn.Solver(problem, method) for method in METHODS]
    solvers += [qn.Solver(problem, petsc_options=DIRECT), qn.Solver.as_in_paper(problem)]
    linkages = [solver.solve({"coil": 20}).flux_linkage("coil") for solver in solvers]
    assert linkages == pytest.approx([linkages[0]] * 6, rel=1e-3)


def test_more_air_changes_nothing():
    near, far = (
        qn.Solver(rod(reach=reach, size=0.001, degree=2)).solve({"coil": 20})
        for reach in (0.026, 0.04)
    )
    assert near.flux_linkage("coil") == pytest.approx(far.flux_linkage("coil"), rel=1e-3)
    assert near.inductance("coil") == pytest.approx(far.inductance("coil"), rel=2e-3)
    points = [(0.033, 0.01), (0.01, 0.035), (1, 2)]
    assert misfit(near.b_at(points), far.b_at(points)) < 5e-3


@pytest.mark.parametrize("degree", [1, 2])
def test_a_hysteretic_run_on_a_voltage_goes_on_from_a_checkpoint(folder, degree):
    problem, times = rod(STEEL, degree=degree), np.linspace(0, 0.02, 7)
    volts = {"coil": lambda t: 60 * np.sin(300 * t)}
    whole = list(qn.Solver(problem, tol=1e-7).run(times, voltages=volts))
    first, second = qn.Solver(problem, tol=1e-7), qn.Solver(problem, tol=1e-7)
    list(first.run(times[:4], voltages=volts))
    first.save(folder / "run.qn")
    second.load(folder / "run.qn")
    rest = list(second.run(times[4:], voltages=volts))
    assert rest[-1].currents["coil"] == pytest.approx(whole[-1].currents["coil"], rel=1e-5)
    assert rest[0].iterations <= whole[4].iterations + 1
    assert rest[-1].hysteresis_loss(since="start") > 0
    with pytest.raises(qn.InputError, match="another problem, with open boundary"):
        qn.Solver(rod(STEEL, degree=degree, outside="flux-parallel")).load(folder / "run.qn")


def test_psi_and_the_field_file_hold_the_mesh_alone(folder):
    solution = qn.Solver(rod(degree=2)).solve({"coil": 1})
    closed = qn.Solver(rod(degree=2, outside="flux-parallel"))
    assert solution.psi.function_space.dofmap.index_map.size_global == closed.dofs
    qn.write_fields(solution, folder / "rod.vtu")
    assert b'Name="mesh_error"' in (folder / "rod.vtu").read_bytes()


def test_the_outside_may_be_flux_normal():
    domain = tagged_box((6, 6), boundaries={"left": at(0, 0), "rest": lambda x: x[0] > 0.999})
    magnets = {"all": qn.Linear(1, (1, 0))}
    problem = qn.Problem(domain, magnets, outside="flux-normal")
    assert qn.Solver(problem).solve().mean_b("all") == pytest.approx([1, 0], abs=1e-9)
    assert "flux-normal outside" in repr(problem)


def in_a_ring_of_air(poles, matching=True, heights=None):
    levels = np.r_[0, LEVELS[1:], 0.05]

    def regions(u):
        names = np.where(
            u[0] > LEVELS[-1], "air", machine_regions(np.minimum(u.T, [0.04, 9, 9][: len(u)]).T)
        )
        return names if heights is None else np.where(u[2] > heights[-2], "air", names)

    axes = [
        subdivided(levels, [2, 2, 1, 1, 3, 2, 2]),
        np.linspace(0, poles * PITCH, 12 * poles + 1),
    ]
    sides = [(None, "outer"), ("start", "end") if poles < 4 else None]
    if heights is not None:
        axes, sides = [*axes, np.array(heights)], [*sides, ("bottom", "top")]
    return grid_domain(axes, polar, regions, sides, None if matching else unmatched(levels, PITCH))


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("poles", [1, 2])
def test_a_sector_with_a_rotor_is_like_the_whole_machine(poles, degree):
    sector, whole = (
        qn.Solver(machine(n, domain=in_a_ring_of_air(n), degree=degree, outside="open"), tol=1e-7)
        .solve({"a": 90, "b": -20, "c": -70}, angle=0.3)
        for n in (poles, 4)
    )  # fmt: skip
    assert results(sector) == pytest.approx(results(whole), rel=1e-4)
    points = [(0.051, 0.002), (-0.03, 0.045), (0.01, -0.2)]
    assert misfit(sector.b_at(points), whole.b_at(points)) < 1e-3


@pytest.mark.parametrize("matching", [True, False])
def test_a_sector_in_three_dimensions_is_like_the_whole(matching):
    def solved(poles):
        domain = in_a_ring_of_air(poles, matching or poles == 4, [0, 0.01, 0.03])
        options = {"coils": {}, "circuits": {}, "rotor": None, "degree": 2, "outside": "open"}
        problem = machine(
            poles, qn.Linear(5), domain=domain, boundaries={"bottom": "flux-parallel"}, **options
        )
        return qn.Solver(problem).solve()

    sector, whole = solved(1), solved(4)
    points = [(0.06, 0.03, 0.01), (-0.03, 0.02, 0.06), (0.1, -0.2, 0.1)]
    assert misfit(sector.b_at(points), whole.b_at(points)) < (1e-3 if matching else 0.01)


def refused(match, domain, materials=None, coils=None, **options):
    with pytest.raises(qn.InputError, match=match):
        qn.Solver(qn.Problem(domain, materials or {}, coils, **options))


SQUARE = {"left": at(0, 0), "right": at(0, 1), "bottom": at(1, 0), "top": at(1, 1)}


def test_parts_must_not_touch_it():
    domain = tagged_box(
        (4, 4), {"air": within((0, 1)), "iron": within((0, 0.5), (0.25, 0.75))}, SQUARE
    )
    refused("'iron' touches the open boundary", domain, {"iron": SOFT}, outside="open")
    refused("'iron' touches", domain, {}, {"coil": qn.PlanarCoil("iron")}, outside="open")
    qn.Problem(domain, {"iron": qn.Linear(1)}, outside="open")
    qn.Problem(domain, {"iron": SOFT}, outside="open", boundaries={"left": "flux-normal"})


def test_shapes_for_which_the_method_fails():
    square = tagged_box((4, 4), boundaries=SQUARE)
    refused("none may be parallel", square, boundaries={"top": "open"})
    refused("repeats by a shift", square, outside="open", periodic=qn.Periodic("left", "right"))
    refused(
        "is both flux-normal and open", square, boundaries={"top": "open"}, potentials={"top": 1}
    )
    refused("Unknown kind of outside", square, outside="infinite")
    hook, holed = np.ones((5, 5), int), np.ones((3, 3), int)
    hook[1:4, 1:], holed[1, 1] = 0, 0
    refused("a recess or a hole", voxels(hook), outside="open")
    refused("wall of each hole", voxels(holed), outside="open")
    wedge = grid_domain(
        [np.linspace(0, 1, 3), np.linspace(0, 1.3, 5)],
        polar,
        lambda u: np.full(u.shape[1], "air"),
        [(None, "rim"), None],
    )
    refused("no planes of symmetry", wedge, boundaries={"rim": "open"})


def test_currents_must_lie_in_the_mesh():
    def along_z(x):
        return np.array([-x[1], x[0], 0 * x[2]])

    cube = tagged_box((2, 2, 2))
    refused("leaves through the open", cube, {}, {"j": qn.SourceField(along_z)}, outside="open")
    refused("as an AppliedField", cube, {}, {"h": qn.SourceField((0, 0, 1))}, outside="open")


def test_a_rotor_must_not_touch_it():
    domain = drawn(
        """
        Cylinder(1) = {0, 0, -1, 0, 0, 2, 0.5}; Cylinder(2) = {0, 0, -1, 0, 0, 2, 1};
        BooleanFragments{Volume{:}; Delete;}{}
        Physical Volume("inner") = 1; Physical Volume("outer") = 2; Mesh.MeshSizeMax = 0.25;
        """
    )
    refused("rotor touches the open boundary", domain, rotor=qn.Rotor("inner"), outside="open")


@pytest.mark.serial
def test_a_plane_of_symmetry_that_was_left_open_is_pointed_out():
    with pytest.warns(qn.InputWarning, match="name each plane of symmetry"):
        qn.Problem(tagged_box((2, 2)), {}, outside="open", symmetry=2)
