"""Plane problems whose currents do not add up to zero."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support.devices import drawn
from support.machines import grid_domain, polar, subdivided
from support.open_space import ball, box, directions, in_air, misfit, wire

pytestmark = pytest.mark.parallel
PER_LOG = qn.MU0 / (2 * np.pi)
AROUND = np.vstack([directions(2), -directions(2)])


def solve(domain, coils, currents, degree=2, **options):
    problem = qn.Problem(domain, {}, coils, degree=degree, outside="open", **options)
    return qn.Solver(problem).solve(currents)


@pytest.mark.filterwarnings("ignore:The force on")
@pytest.mark.parametrize(("degree", "tolerance"), [(1, 0.01), (2, 1e-3)])
@pytest.mark.parametrize(("air", "radius"), [(ball((0, 0), 1), 1), (box((-1, -1), (1, 1)), 2**0.5)])
def test_a_wire_returns_on_the_circle_round_the_mesh(air, radius, degree, tolerance):
    centre = 0.3, 0.1
    domain = in_air(2, {"wire": ball(centre, 0.25)}, air, 0.05)
    solution = solve(domain, {"wire": qn.PlanarCoil("wire", turns=1)}, {"wire": 3}, degree)
    exact = PER_LOG * (0.25 + np.log(radius / 0.25))
    assert solution.inductance("wire") == pytest.approx(exact, rel=tolerance)
    assert solution.flux_linkage("wire") == pytest.approx(3 * exact, rel=tolerance)
    assert solution.energy == pytest.approx(4.5 * exact, rel=tolerance)
    for distance in (2, 50) if degree == 1 else (0.9, 1.01, 1.3, 50):
        points = distance * AROUND
        assert misfit(solution.b_at(points), 3 * wire(points, centre)) < 3 * tolerance
    # A wall would pull it as an image does.
    pull = PER_LOG * 9 * 0.3
    assert np.linalg.norm(solution.force("wire")) < tolerance * pull


def test_currents_that_cancel_forget_that_circle():
    parts = {"go": ball((-0.5, 0), 0.2), "back": ball((0.4, 0), 0.2)}
    domain = in_air(2, parts, box((-1, -0.5), (1, 0.5)), 0.05)
    solution = solve(domain, {name: qn.PlanarCoil(name) for name in parts}, {"go": 1, "back": -1})
    assert solution.energy == pytest.approx(PER_LOG * (0.25 + np.log(0.9 / 0.2)), rel=1e-3)
    assert solution.force("back") == pytest.approx([PER_LOG / 0.9, 0], abs=1e-3 * PER_LOG)


@pytest.mark.parametrize(("kind", "image"), [("flux-normal", 1), ("flux-parallel", -1)])
def test_a_wire_beside_a_plane(kind, image):
    domain = in_air(2, {"wire": ball((0.1, 0.5), 0.2)}, box((-1, -1), (1, 1)), 0.04, "y")
    solution = solve(domain, {"wire": qn.PlanarCoil("wire")}, {"wire": 1}, boundaries={"y": kind})
    points = np.vstack([distance * directions(2) for distance in (0.95, 1.5, 20)])
    exact = wire(points, (0.1, 0.5)) + image * wire(points, (0.1, -0.5))
    assert misfit(solution.b_at(points), exact) < 0.01


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("bore", [0, 0.2])
def test_a_sector_with_a_wire(sign, bore):
    def region(u):
        return np.where(
            (abs(u[0] - 0.6) < 0.1) & (abs(u[1] / np.pi % 0.5 - 0.2) < 0.1), "wire", "air"
        )

    axes = [subdivided([bore, 0.5, 0.7, 1], [4, 4, 6]), np.linspace(0, np.pi / 2, 41)]
    domain = grid_domain(axes, polar, region, [("bore" if bore else None, "rim"), ("start", "end")])
    problem = qn.Problem(
        domain,
        {},
        {"wire": qn.PlanarCoil("wire")},
        boundaries={"rim": "open"},
        periodic=qn.Periodic("start", "end", sign),
        degree=2,
    )
    solution = qn.Solver(problem).solve({"wire": 1})
    r, angle = np.meshgrid(
        0.5 + 0.2 * (np.arange(30) + 0.5) / 30, 0.1 + 0.2 * (np.arange(30) + 0.5) / 30
    )
    points, exact = np.vstack([1.02 * AROUND, 3 * AROUND]), 0
    for copy in range(4):
        for weight, *centre in zip(
            r.ravel() / r.sum(),
            *polar([r.ravel(), np.pi * (angle.ravel() + copy / 2)]),
            strict=True,
        ):
            exact += sign**copy * weight * wire(points, centre)
    # A bore that no flux enters adds images, whose field is (0.2 / 0.6)⁴ of the lowest harmonic.
    assert misfit(solution.b_at(points), exact) < (0.02 if bore and sign < 0 else 5e-3)


def test_a_source_field_and_a_threaded_wire_have_net_currents_too():
    def field(x):
        arms = x[:2] - [[0.2], [0]]
        return np.array([-arms[1], arms[0]]) / (2 * np.pi * np.maximum((arms**2).sum(axis=0), 0.09))

    domain = in_air(2, {"wire": ball((0.2, 0), 0.3)}, box((-1, -1), (1, 1)), 0.1)
    solution = solve(domain, {"wire": qn.SourceField(field)}, {"wire": 1})
    assert misfit(solution.b_at(3 * AROUND), wire(3 * AROUND, (0.2, 0))) < 1e-3

    ring = drawn(
        "Disk(1) = {0, 0, 0, 1}; Disk(2) = {0.2, 0, 0, 0.3}; Mesh.MeshSizeMax = 0.1;"
        "BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};"
        'Physical Surface("air") = 3;'
        'Physical Curve("hole") = Curve In BoundingBox{-0.6, -0.6, -1, 0.6, 0.6, 1};',
        order=2,
    )
    kinds = {"hole": "flux-parallel"}
    solution = solve(ring, {"wire": qn.ThreadedCoil((0.2, 0))}, {"wire": 1}, boundaries=kinds)
    assert misfit(solution.b_at(3 * AROUND), wire(3 * AROUND, (0.2, 0))) < 1e-3
    with pytest.raises(qn.InputError, match="lies in the open space"):
        solve(ring, {"wire": qn.ThreadedCoil((0.2, 0), (5, 0))}, {}, boundaries=kinds)
