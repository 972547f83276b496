"""Meshes with holes, and magnetic voltages beside currents."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support.cluster import block_domain
from support.devices import ARCTAN, SOFT, at, circulation, drawn, tagged_box, voxels, within

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")]

RING = """
Disk(1) = {0, 0, 0, 0.02}; Disk(2) = {0, 0, 0, 0.01};
BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}
Physical Surface("ring") = {1}; MeshSize{:} = 0.001;
Physical Curve("bore") = Curve In BoundingBox{-0.011, -0.011, -1, 0.011, 0.011, 1};
"""
# A bore, then an iron ring, a round sheet of current, and air.
COAXIAL = """
Disk(1) = {0, 0, 0, 0.01}; Disk(2) = {0, 0, 0, 0.02}; Disk(3) = {0, 0, 0, 0.03};
Disk(4) = {0, 0, 0, 0.05}; BooleanFragments{Surface{:}; Delete;}{} Delete{Surface{1};}
Physical Surface("ring") = {2}; Physical Surface("sheath") = {3}; Physical Surface("air") = {4};
MeshSize{:} = 0.003;
"""


def square(low, high, *z):
    return [(x, y, *z) for x, y in [(low, low), (high, low), (high, high), (low, high)]]


@pytest.mark.parametrize(("degree", "error"), [(1, 0.04), (2, 0.003)])
def test_no_current_flows_through_a_hole(degree, error):
    coils = {"sheath": qn.PlanarCoil("sheath")}
    problem = qn.Problem(drawn(COAXIAL, 2), {"ring": qn.Linear(1e4)}, coils, degree=degree)
    solution = qn.Solver(problem).solve({"sheath": 100})
    inside, outside = solution.h_at([(0.015, 0), (0.04, 0)])[:, 1]
    assert outside == pytest.approx(100 / (2 * np.pi * 0.04), rel=error)
    assert abs(inside) < 1e-5 * outside


def wire(x):
    return np.array([-x[1], x[0]]) / (2 * np.pi * (x[0] ** 2 + x[1] ** 2))


@pytest.mark.parametrize(
    "coil",
    [qn.ThreadedCoil((0.003, -0.004), turns=50), qn.SourceField(lambda x: 50 * wire(x))],
    ids=repr,
)
def test_a_ring_core_needs_no_air(coil):
    def solve(material):
        problem = qn.Problem(drawn(RING, 2), {"ring": material}, {"c": coil}, 0.01, degree=2)
        return qn.Solver(problem).solve({"c": 2})

    henry = 2e-7 * 1000 * 50**2 * 0.01 * np.log(2)
    assert solve(qn.Linear(1000)).inductance("c") == pytest.approx(henry, rel=1e-4)
    tesla = ARCTAN.b(100 / (2 * np.pi * 0.015))
    assert solve(SOFT).b_at([(0.015, 0)])[0] == pytest.approx([0, tesla], abs=2e-3)


@pytest.mark.parametrize("axisymmetric", [False, True])
def test_each_hole_carries_its_own_current(axisymmetric):
    cells = np.ones((10, 5), int)
    cells[1:3, 1:3] = cells[6:8, 1:3] = 0
    cells[4, 1:3] = 2
    coils = {
        "threaded": qn.ThreadedCoil((0.2, 0.2), (0.7, 0.2), turns=3),
        "meshed": qn.PlanarCoil(2, turns=5),
    }
    problem = qn.Problem(voxels(cells), {1: qn.Linear(50)}, coils, axisymmetric=axisymmetric)
    solution = qn.Solver(problem).solve({"threaded": 1, "meshed": 1})
    found = [
        circulation(solution, (a, 0.1), (b, 0.1), (b, 0.3), (a, 0.3))
        for a, b in [(0.1, 0.3), (0.4, 0.5), (0.6, 0.8)]
    ]
    assert found == pytest.approx([-3, -5, 3] if axisymmetric else [3, 5, -3], abs=1e-9)


def test_tunnels_carry_no_current_of_closed_or_open_windings():
    cells = np.ones((10, 10, 5), int)
    cells[2:8, 2:8, 2] = 2  # a closed winding round the tunnel
    cells[3:7, 3:7, 2] = 1
    cells[4:6, 4:6, :] = 0
    cells[8, 1, :] = 3  # a bar beside it
    coils = {
        "loop": qn.Winding(2, 7, axis=(0, 0, 1)),
        "bar": qn.Winding(3, 5, direction=(0, 0, 1)),
        "threaded": qn.ThreadedCoil((0.5, 0.5, 0), turns=3, direction=(0.1, 0, -1)),
    }
    solver = qn.Solver(qn.Problem(voxels(cells), {}, coils))
    paths = [
        square(0.4, 0.6, 0.1),
        square(0, 1, 0.4),
        [(0, 0.5, 0), (0.4, 0.5, 0), (0.4, 0.5, 0.5), (0, 0.5, 0.5)],
    ]
    for name, amperes in {"loop": [0, 0, 7], "bar": [0, 5, 0], "threaded": [-3, -3, 0]}.items():
        solution = solver.solve({name: 1})
        assert [circulation(solution, *path) for path in paths] == pytest.approx(amperes, abs=1e-8)


def test_a_ring_shaped_cavity_carries_no_current_but_may_link_a_winding():
    cells = np.ones((10, 10, 5), int)
    cells[2:8, 2:8, 2] = 0
    cells[3:7, 3:7, 2] = 1
    cells[4:6, 4:6, :] = 2
    coils = {"bar": qn.Winding(2, 5, direction=(0, 0, 1))}
    solution = qn.Solver(qn.Problem(voxels(cells), {1: qn.Linear(9)}, coils)).solve({"bar": 1})
    assert circulation(solution, *square(0.3, 0.7, 0.2)) == pytest.approx(5, abs=1e-8)
    round_cavity = (0.1, 0.5, 0.1), (0.3, 0.5, 0.1), (0.3, 0.5, 0.4), (0.1, 0.5, 0.4)
    assert circulation(solution, *round_cavity) == pytest.approx(0, abs=1e-8)


def test_leads_that_could_pass_through_a_tunnel_are_refused():
    cells = np.ones((6, 6, 5), int)
    cells[2:4, 2:4, :] = 0
    cells[:2, 2, 2] = 2
    coils = {"bar": qn.Winding(2, direction=(1, 0, 0))}
    with pytest.raises(qn.InputError, match="recess of a mesh with tunnels"):
        qn.Solver(qn.Problem(voxels(cells), {}, coils))


@pytest.mark.parametrize(
    ("coil", "options", "message"),
    [
        (qn.ThreadedCoil((0.015, 0)), {}, "runs through cells"),
        (qn.ThreadedCoil((3, 4)), {}, "any hole.*metres"),
        (qn.ThreadedCoil((0, 0), (0.001, 0)), {}, "any hole"),
        (qn.ThreadedCoil((0, 0, 0)), {}, "2 coordinates"),
        (qn.ThreadedCoil((0, 0), direction=(0, 0, -1)), {}, r"direction is \+z"),
        (qn.ThreadedCoil((0, 0)), {"boundaries": {"bore": "flux-normal"}}, "enclose the net"),
    ],
)
def test_a_threaded_coil_that_cannot_be_meant_is_refused(coil, options, message):
    with pytest.raises(qn.InputError, match=message):
        qn.Solver(qn.Problem(drawn(RING, 2), {"ring": SOFT}, {"c": coil}, **options))


def test_a_hole_in_air_is_pointed_out_until_its_wall_is_named():
    with pytest.raises(qn.InputError, match="hole in its air"):  # the filter makes it an error
        qn.Problem(drawn(RING, 2), {})
    qn.Problem(drawn(RING, 2), {}, boundaries={"bore": "flux-parallel"})


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("drop", [-20, 30])
def test_the_magnetic_voltage_is_taken_along_the_outer_boundary(drop, degree):
    regions = {
        "iron": within((0.25, 0.75)),
        "up": within((0.125, 0.25)),
        "down": within((0.75, 0.875)),
    }
    domain = tagged_box((8, 8), regions, {"bottom": at(1, 0), "top": at(1, 1)})
    coils, potentials = {"c": qn.PlanarCoil("up", "down", 100)}, {"bottom": drop, "top": 0}
    problem = qn.Problem(domain, {"iron": SOFT}, coils, potentials=potentials, degree=degree)
    h = qn.Solver(problem, tol=1e-8).solve({"c": 1}).h_at([(0.05, 0.3), (0.5, 0.3), (0.95, 0.3)])
    assert h[:, 1] == pytest.approx([drop, 100 + drop, drop], abs=1e-4)


def test_the_axis_is_neither_a_path_for_the_voltage_nor_a_flux_normal_wall():
    regions = {"core": within((0, 0.5)), "coil": within((0.5, 0.75))}
    edges = {"ends": lambda x: at(1, 0)(x) | at(1, 1)(x), "axis": at(0, 0), "rim": at(0, 1)}
    domain, coils = tagged_box((8, 4), regions, edges), {"c": qn.PlanarCoil("coil", turns=100)}
    for options in (
        {"potentials": {"ends": 0}},
        {"boundaries": {("ends", "axis", "rim"): "flux-normal"}},
    ):
        problem = qn.Problem(domain, {"core": SOFT}, coils, axisymmetric=True, degree=2, **options)
        h = qn.Solver(problem, tol=1e-8).solve({"c": 1}).h_at([(0, 0.3), (0.7, 0.3)])
        assert h[:, 1] == pytest.approx([100, 20], abs=1e-4)


def test_a_voltage_that_depends_on_the_path_is_refused():
    coils = {"c": qn.PlanarCoil("up")}
    with pytest.raises(qn.InputError, match=r"either side of the coil 'c'\. Join them"):
        qn.Solver(qn.Problem(block_domain(), {}, coils, potentials={"ends": 0}))


def thick_wire(x):
    u, v = x[0] - 0.5, x[1] - 0.25
    return np.array([-v, u]) / (2 * np.pi * np.maximum(u * u + v * v, 0.1**2))


@pytest.mark.parametrize(("degree", "error"), [(1, 1e-4), (2, 1e-5)])
def test_a_source_field_obeys_flux_normal_walls(degree, error):
    def with_image(x):
        return thick_wire(x) + thick_wire([x[0], -x[1]]) * [[-1], [1]]

    domain = tagged_box((16, 16), None, {"iron": at(1, 0)})
    points = [(0.41, 0), (0.2, 0.11), (0.7, 0.8)]
    alone, mirrored = (
        qn.Solver(
            qn.Problem(domain, {}, {"c": coil}, boundaries={"iron": "flux-normal"}, degree=degree),
            tol=1e-8,
        )
        .solve({"c": 1})
        .h_at(points)
        for coil in (qn.SourceField(thick_wire), qn.SourceField(with_image))
    )
    assert alone == pytest.approx(mirrored, abs=error)
    assert abs(alone[0, 0]) < 1e-7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"boundaries": {("ends", "sides"): "flux-normal"}}, "enclose or cut a net current"),
        ({"potentials": {"ends": 0}}, "magnetic voltage of its own"),
    ],
)
def test_a_source_field_that_cannot_obey_the_walls_is_pointed_out(options, message):
    edges = {
        "ends": lambda x: at(1, 0)(x) | at(1, 1)(x),
        "sides": lambda x: at(0, 0)(x) | at(0, 1)(x),
    }
    coils = {"c": qn.SourceField(thick_wire)}
    with pytest.raises(qn.InputError, match=message):
        qn.Solver(qn.Problem(tagged_box((8, 8), None, edges), {}, coils, **options))
