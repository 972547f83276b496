"""Stranded coils in 3-D and round an axis, and planes of symmetry."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support.devices import ARCTAN, SOFT, at, circulation, drawn, graded, tagged_box, voxels, within

pytestmark = pytest.mark.parallel

INNER, OUTER, HALF_LENGTH, AMPERE_TURNS = 0.02, 0.03, 0.02, 500
SOLENOID = """
Cylinder(1) = {0, 0, -0.02, 0, 0, 0.04, 0.03}; Cylinder(2) = {0, 0, -0.02, 0, 0, 0.04, 0.02};
Box(3) = {-0.25, -0.25, -0.25, 0.5, 0.5, 0.5};
%s
BooleanFragments{Volume{:}; Delete;}{}
core() = Volume In BoundingBox{-0.021, -0.021, -0.021, 0.021, 0.021, 0.021};
coil() = Volume In BoundingBox{-0.031, -0.031, -0.021, 0.031, 0.031, 0.021};
air() = Volume{:}; air() -= coil(); coil() -= core();
Physical Volume("coil") = coil(); Physical Volume("core") = core(); Physical Volume("air") = air();
""" + graded(0.006, 0.04, 0.5)
OCTANT = """Box(4) = {0, 0, 0, 1, 1, 1};
For k In {1:3}
  BooleanIntersection(10 + k) = {Volume{k}; Delete;}{Volume{4};};
EndFor
Recursive Delete{Volume{4};}"""
FLOOR = 'Physical Surface("floor") = Surface In BoundingBox{-1, -1, -1e-6, 1, 1, 1e-6};'
SECTION = """
Rectangle(1) = {0.02, -0.02, 0, 0.01, 0.04}; Rectangle(2) = {0, -0.02, 0, 0.02, 0.04};
Rectangle(3) = {0, -0.28, 0, 0.28, 0.56};
BooleanFragments{Surface{:}; Delete;}{}
Physical Surface("coil") = {1}; Physical Surface("core") = {2}; Physical Surface("air") = {3};
MeshSize{:} = 0.04; MeshSize{PointsOf{Surface{1, 2};}} = 0.001;
"""
COILS = {
    "circular": qn.CircularCoil("coil", AMPERE_TURNS),
    "found": qn.Winding("coil", AMPERE_TURNS, axis=(0, 0, 1)),
}


def on_axis(z):
    def end(s):
        return s * np.log((OUTER + np.hypot(OUTER, s)) / (INNER + np.hypot(INNER, s)))

    density = AMPERE_TURNS / (2 * HALF_LENGTH * (OUTER - INNER))
    return density / 2 * (end(z + HALF_LENGTH) - end(z - HALF_LENGTH))


def solve(domain, coil, materials=None, amperes=1, **options):
    return qn.Solver(qn.Problem(domain, materials or {}, {"c": coil}, **options)).solve(
        {"c": amperes}
    )


def axisymmetric(materials=None, amperes=1, degree=2):
    coil = qn.PlanarCoil("coil", turns=AMPERE_TURNS)
    return solve(drawn(SECTION), coil, materials, amperes, axisymmetric=True, degree=degree)


@pytest.mark.parametrize(("degree", "error"), [(1, 0.02), (2, 0.003)])
def test_thick_solenoid_round_its_axis(degree, error):
    z = np.array([0, 0.01, 0.018])
    h = axisymmetric(degree=degree).h_at(np.column_stack([0 * z, z]))[:, 1]
    assert h == pytest.approx(on_axis(z), rel=error)


@pytest.mark.parametrize("kind", COILS)
def test_thick_solenoid_in_3d(kind):
    solution = solve(drawn(SOLENOID % "", 2), COILS[kind], degree=2)
    z = np.array([0, 0.01, -0.018])
    assert solution.h_at(np.column_stack([0 * z, 0 * z, z]))[:, 2] == pytest.approx(
        on_axis(z), rel=0.015
    )
    assert solution.inductance("c") == pytest.approx(axisymmetric().inductance("c"), rel=0.015)


@pytest.mark.parametrize("kind", COILS)
def test_an_eighth_gives_the_whole(kind):
    options = {"materials": {"core": SOFT}, "amperes": 30, "degree": 2}
    whole = solve(drawn(SOLENOID % "", 2), COILS[kind], **options)
    half_coil = (
        qn.CircularCoil("coil", 250)
        if kind == "circular"
        else qn.Winding("coil", 250, axis=(0, 0, 1))
    )
    octant = drawn(SOLENOID % OCTANT + FLOOR, 2)
    part = solve(octant, half_coil, boundaries={"floor": "flux-normal"}, symmetry=8, **options)
    for other in whole, axisymmetric({"core": SOFT}, 30):
        assert part.flux_linkage("c") == pytest.approx(other.flux_linkage("c"), rel=0.02)
        assert part.coenergy == pytest.approx(other.coenergy, rel=0.02)
        assert part.mean_b("core")[2] == pytest.approx(other.mean_b("core")[-1], rel=0.02)


def test_a_saturating_ring_round_a_straight_wire():
    domain = drawn(
        """
        Cylinder(1) = {0, 0, 0, 0, 0, 0.03, 0.004}; Cylinder(2) = {0, 0, 0.01, 0, 0, 0.01, 0.02};
        Cylinder(3) = {0, 0, 0.01, 0, 0, 0.01, 0.01}; Cylinder(4) = {0, 0, 0, 0, 0, 0.03, 0.03};
        BooleanDifference(5) = {Volume{2}; Delete;}{Volume{3}; Delete;};
        BooleanFragments{Volume{:}; Delete;}{}
        air() = Volume{:}; air() -= {1, 5};
        Physical Volume("wire") = {1}; Physical Volume("ring") = {5};
        Physical Volume("air") = air();
        MeshSize{:} = 0.008; MeshSize{PointsOf{Volume{1, 5};}} = 0.0035;
    """,
        2,
    )
    wire = qn.Winding("wire", direction=(0, 0, 1))
    for amperes in 5, 500:
        b = solve(domain, wire, {"ring": SOFT}, amperes, degree=2).b_at([(0.015, 0, 0.015)])[0]
        assert b == pytest.approx([0, ARCTAN.b(amperes / (0.03 * np.pi)), 0], abs=0.01)


def bent_bar():
    legs = (
        within((0, 0.625), (0.375, 0.625), (0.375, 0.625)),
        within((0.375, 0.625), (0.375, 1), (0.375, 0.625)),
    )
    return tagged_box([8] * 3, {"a": legs[0], "b": legs[1]}, {"west": at(0, 0), "north": at(1, 1)})


@pytest.mark.parametrize("degree", [1, 2])
def test_amperes_law_round_a_bent_bar_and_beside_it(degree):
    bar = qn.Winding(("a", "b"), 7, terminals=("west", "north"))
    solution = solve(bent_bar(), bar, degree=degree)

    def amperes(*corners):
        return circulation(solution, *np.divide(corners, 8), cell=1 / 8)

    assert amperes((1, 2, 2), (1, 6, 2), (1, 6, 6), (1, 2, 6)) == pytest.approx(7, abs=1e-9)
    assert amperes((2, 7, 2), (2, 7, 6), (6, 7, 6), (6, 7, 2)) == pytest.approx(7, abs=1e-9)
    assert amperes((7, 2, 2), (7, 6, 2), (7, 6, 6), (7, 2, 6)) == pytest.approx(0, abs=1e-9)


def test_a_racetrack_and_a_found_path_agree():
    ring = within((0.125, 0.875), (0.25, 0.75), (0.375, 0.625))
    domain = tagged_box(
        [16] * 3, {"coil": ring, "hole": within((0.25, 0.75), (0.375, 0.625), (0, 1))}
    )
    described = qn.RacetrackCoil(
        "coil", 10, straight=(0.5, 0.25), centre=(0.5, 0.5, 0.5), axis=(0, 0, -1)
    )
    fields = [
        solve(domain, coil).mean_b("hole")[2]
        for coil in (described, qn.Winding("coil", 10, axis=(0, 0, -1)))
    ]
    assert fields[0] < 0
    assert fields[0] == pytest.approx(fields[1], rel=0.02)


@pytest.mark.parametrize(
    ("coil", "message"),
    [
        (qn.Winding("b", direction=(0, 1, 0)), "in 1 places"),
        (qn.Winding(("a", "b"), direction=(0, 0, 1)), "sense of the current"),
        (qn.CircularCoil(("a", "b"), centre=(0.5, 0.5, 0.5), axis=(1, 0, 0)), "does not follow"),
        (qn.PlanarCoil("a"), "in 3-D use"),
    ],
    ids=repr,
)
def test_windings_that_cannot_carry_their_current_are_refused(coil, message):
    with pytest.raises(qn.InputError, match=message):
        solve(bent_bar(), coil)


def test_flux_normal_walls_round_a_net_current_are_refused():
    walls = {"west": at(0, 0), "east": at(0, 1), "south": at(1, 0), "north": at(1, 1)}
    domain = tagged_box((4, 4), {"wire": within((0.25, 0.5), (0.25, 0.5))}, walls)
    with pytest.raises(qn.InputError, match="enclose the net current of the coil 'c'"):
        solve(domain, qn.PlanarCoil("wire"), boundaries={tuple(walls): "flux-normal"})
    three = {("west", "east", "south"): "flux-normal"}
    along_north = np.column_stack([(np.arange(4) + 0.5) / 4, np.ones(4)])
    h = solve(domain, qn.PlanarCoil("wire"), boundaries=three).h_at(along_north)
    assert h[:, 0].mean() == pytest.approx(-1, abs=1e-9)


def test_a_boundary_inside_the_mesh_takes_no_condition():
    domain = tagged_box((4, 4), None, {"middle": at(0, 0.5)})
    with pytest.raises(qn.InputError, match="'middle' has facets inside the mesh"):
        qn.Solver(qn.Problem(domain, {}, boundaries={"middle": "flux-normal"}))


def test_a_ring_with_a_cooling_duct_carries_its_current_round_the_axis():
    cells = np.ones((12, 12, 7), int)
    cells[1:11, 1:11, 2:5] = 2
    cells[2:10, 2:10, 3] = 1
    cells[3:9, 3:9, 2:5] = 2
    cells[4:8, 4:8, :] = 1
    coil = qn.RacetrackCoil(2, 9, straight=(0.4, 0.4), centre=(0.6, 0.6, 0))
    corners = (0, 0.6, 0), (0.6, 0.6, 0), (0.6, 0.6, 0.7), (0, 0.6, 0.7)
    assert circulation(solve(voxels(cells), coil), *corners) == pytest.approx(9, abs=1e-8)
    with pytest.raises(qn.InputError, match=r"several loops.*ToroidalCoil.*CircularCoil"):
        solve(voxels(cells), qn.Winding(2, axis=(0, 0, 1)))
