"""Windings of every kind that cross periodic boundaries or meet a rotor."""

from functools import cache

import numpy as np
import pytest

import dolfinx_qn as qn
from support.machines import MOVING, grid_domain, machine_domain, polar, subdivided

pytestmark = pytest.mark.parallel
RADII = np.array([10, 14, 17, 23, 26, 30]) * 1e-3
HEIGHTS = np.array([0, 3, 6, 7, 8, 12, 15]) * 1e-3
POLE = np.pi / 3


def sector(regions, poles=1, start=0.0, matching=True, steps=8):
    """Poles of a flat machine, with the coordinates radius, angle and height."""

    def warp(u):
        level = np.interp(u[0], RADII, range(len(RADII)))
        level += 0.15 * np.sin(np.pi * (level % 1)) * (u[1] - start) / (poles * POLE)
        return np.array([np.interp(level, range(len(RADII)), RADII), *u[1:]])

    axes = [
        subdivided(RADII, [1, 2, 2, 2, 1]),
        start + np.linspace(0, poles * POLE, steps * poles + 1),
    ]
    sides = [("bore", "outer"), ("start", "end") if poles < 6 else None, ("bottom", "top")]
    return grid_domain([*axes, HEIGHTS], polar, regions, sides, None if matching else warp)


def tooth_coils(u):
    """A disc with a magnet per pole, under a yoke with a wound tooth per pole."""
    off_centre, ring = np.abs(u[1] / POLE % 1 - 0.5), np.searchsorted(RADII[1:], u[0])
    is_tooth = (off_centre < 0.25) & (ring == 2)
    is_wound = (off_centre < 0.375) & (ring >= 1) & (ring <= 3)
    slots = np.where(is_tooth, "stator", np.where(is_wound, "coil", "air"))
    layers = ["disc", np.where(is_wound, "magnet", "gap"), "gap", "air", slots, "stator"]
    return np.choose(np.searchsorted(HEIGHTS[1:], u[2]), layers)


@cache
def flat_machine(start=0.0, matching=True, degree=1, names=("start", "end"), sense=1):
    def remanence(x):
        return np.outer([0, 0, 1], np.sign(np.sin(3 * np.arctan2(x[1], x[0]))))

    problem = qn.Problem(
        sector(tooth_coils, start=start, matching=matching),
        {("disc", "stator"): qn.Linear(500), "magnet": qn.Linear(1.05, remanence)},
        {"coil": qn.Winding("coil", 40, axis=(0, 0, sense))},
        degree=degree,
        periodic=[qn.Periodic(*names, sign=-1)],
        rotor=qn.Rotor(["disc", "magnet", "gap"]),
    )
    solution = qn.Solver(problem, tol=1e-7).solve({"coil": 10}, angle=0.4)
    return solution.rotor_torque, solution.flux_linkage("coil"), solution.inductance("coil")


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({}, 2e-4),
        ({"names": ("end", "start"), "sense": -1}, 2e-4),
        ({"matching": False}, 0.005),
        ({"matching": False, "degree": 2}, 0.005),
    ],
)
def test_a_tooth_coil_may_be_cut_in_two(options, error):
    expected = flat_machine(degree=options.get("degree", 1))
    assert flat_machine(POLE / 2, **options) == pytest.approx(expected, rel=error)


def filled_slots(u):
    """The tooth coils widened until they meet."""
    is_slot = (np.searchsorted(HEIGHTS[1:], u[2]) == 4) & (u[0] > RADII[1]) & (u[0] < RADII[4])
    is_first = np.floor(u[1] / POLE) % 2 == 0
    coils = np.where(is_first, "coil", "next_coil")
    return np.where(is_slot & (tooth_coils(u) != "stator"), coils, tooth_coils(u))


@pytest.mark.parametrize("halved", [False, True])
def test_periodic_boundaries_may_run_beside_a_coil(halved):
    """Halved at the middle radius, the coil ends on the wall, next to the periodic boundaries."""

    def inductance(poles, start):
        axes = [
            np.r_[RADII[:3], 0.02] if halved else RADII,
            start + np.linspace(0, poles * POLE, 4 * poles + 1),
            HEIGHTS,
        ]
        problem = qn.Problem(
            grid_domain(axes, polar, filled_slots, [None, ("start", "end")]),
            {("disc", "stator"): qn.Linear(500)},
            {"coil": qn.Winding("coil", 40, axis=(0, 0, 1))},
            periodic=[qn.Periodic("start", "end")],
        )
        return qn.Solver(problem, tol=1e-7).solve({"coil": 1}).flux_linkage("coil")

    assert inductance(2, 0) == pytest.approx(inductance(2, -POLE / 2), rel=1e-4)


def test_a_coil_may_fill_its_sector():
    def linkage(poles):
        names = ["coil", "next_coil"][:poles]
        problem = qn.Problem(
            sector(filled_slots, poles, steps=4),
            {("disc", "stator"): qn.Linear(500)},
            {name: qn.Winding(name, 40, axis=(0, 0, 1)) for name in names},
            circuits={"phase": qn.Circuit(dict(zip(names, (1, -1), strict=False)))},
            periodic=[qn.Periodic("start", "end", sign=(-1) ** poles)],
        )
        return qn.Solver(problem, tol=1e-7).solve({"phase": 1}).flux_linkage("phase")

    assert linkage(1) == pytest.approx(linkage(2), rel=1e-4)


def test_a_coil_that_is_split_lengthwise_is_refused():
    def regions(u):
        return np.where(filled_slots(u) == "next_coil", "air", filled_slots(u))

    problem = qn.Problem(
        sector(regions, poles=2, start=POLE / 8),
        {},
        {"coil": qn.Winding("coil", 40, axis=(0, 0, 1))},
        periodic=[qn.Periodic("start", "end")],
    )
    with pytest.raises(qn.InputError, match="not split a winding lengthwise"):
        qn.Solver(problem)


def pot_core(u):
    """A ring coil between two discs, whose teeth make the field depend on the angle."""
    ring, level = np.searchsorted(RADII[1:], u[0]), np.searchsorted(HEIGHTS[1:], u[2])
    is_tooth = np.abs(u[1] / POLE % 1 - 0.5) < 0.25
    slots = np.choose(ring, ["stator", "air", "coil", "air", np.where(is_tooth, "stator", "air")])
    return np.choose(
        level, ["disc", np.where(is_tooth, "disc", "gap"), "gap", "air", slots, "stator"]
    )


@pytest.mark.parametrize(
    "coil", [qn.Winding("coil", 40, axis=(0, 0, 1)), qn.CircularCoil("coil", 40)]
)
def test_a_ring_coil_runs_through_all_sectors(coil):
    def solved(poles):
        problem = qn.Problem(
            sector(pot_core, poles, steps=4),
            {("disc", "stator"): qn.Linear(500)},
            {"coil": coil},
            periodic=[qn.Periodic("start", "end")] if poles < 6 else [],
            rotor=qn.Rotor(["disc", "gap"]),
        )
        solution = qn.Solver(problem, tol=1e-7).solve({"coil": 10}, angle=0.25)
        return solution.rotor_torque, solution.flux_linkage("coil")

    assert solved(1) == pytest.approx(solved(6), rel=5e-4)


def test_a_sector_of_a_toroid():
    def regions(u):
        ring, level = np.searchsorted(RADII[1:], u[0]), np.searchsorted(HEIGHTS[1:], u[2])
        is_core = (ring == 2) & (level >= 2) & (level <= 3)
        is_wound = (ring >= 1) & (ring <= 3) & (level >= 1) & (level <= 4)
        return np.where(is_core, "core", np.where(is_wound, "coil", "air"))

    coils, periodic = {"coil": qn.ToroidalCoil("coil", 10)}, [qn.Periodic("start", "end")]
    problem = qn.Problem(sector(regions), {"core": qn.Linear(100)}, coils, periodic=periodic)
    solution = qn.Solver(problem).solve({"coil": 1})
    field = solution.gap_field(0.02, 30, height=0.0071)
    assert field.tangential.mean() == pytest.approx(100 * qn.MU0 * 60 / (0.04 * np.pi), rel=0.01)
    assert np.abs(solution.gap_field(0.028, 30, height=0.007).tangential).max() < 1e-5


def four_shoes(coils, hollow=False):
    """A rotor of four iron arcs in air."""
    domain, materials = machine_domain(4, hollow=hollow), {"magnets": qn.Linear(30)}
    return qn.Problem(domain, materials, coils, rotor=qn.Rotor(MOVING), degree=2)


def test_a_source_field_passes_into_a_turned_rotor():
    def of_the_wires(x):
        """Two round wires with opposite currents, in the stator."""
        field = 0
        for sense in 1, -1:
            dx, dy = x[0] - sense * 0.034, x[1]
            field = field + sense * np.array([-dy, dx]) / np.maximum(dx**2 + dy**2, 0.006**2)
        return field / (2 * np.pi)

    problem = four_shoes({"wires": qn.SourceField(of_the_wires)})
    solution = qn.Solver(problem, tol=1e-7).solve({"wires": 1000}, angle=np.pi / 2)
    at_rest = qn.Problem(problem.domain, problem.materials, problem.coils, degree=2)
    expected = qn.Solver(at_rest, tol=1e-7).solve({"wires": 1000})
    points = [(0.003, 0.001), (0.015, 0.016), (-0.001, 0.03)]
    assert solution.b_at(points) == pytest.approx(expected.b_at(points), abs=2e-4)
    assert solution.flux_linkage("wires") == pytest.approx(expected.flux_linkage("wires"), rel=1e-3)


def test_a_wire_through_the_shaft_magnetises_rotor_and_stator():
    problem = four_shoes({"wire": qn.ThreadedCoil((0, 0), turns=5)}, hollow=True)
    solution = qn.Solver(problem, tol=1e-7).solve({"wire": 100}, angle=0.3)
    for radius in 0.015, 0.0255, 0.04:
        mean = solution.gap_field(radius).tangential.mean()
        assert 2 * np.pi * radius * mean / qn.MU0 == pytest.approx(500, rel=0.005)
    assert solution.rotor_torque == pytest.approx(0, abs=1e-4)


def test_a_winding_on_the_rotor_turns_in_an_applied_field():
    def regions(u):
        sides = np.where(np.cos(u[1]) > 0, "go", "return")
        is_wound = (u[0] > 0.01) & (np.abs(np.cos(u[1])) > np.cos(np.pi / 6))
        return np.where(u[0] > 0.025, "air", np.where(is_wound & (u[0] < 0.02), sides, "rotor"))

    axes = [np.linspace(0, 0.05, 11), np.linspace(0, 2 * np.pi, 73)]
    problem = qn.Problem(
        grid_domain(axes, polar, regions, []),
        {},
        {"coil": qn.PlanarCoil("go", "return", turns=10)},
        applied_field=(0, 1e5),
        rotor=qn.Rotor(["rotor", "go", "return"]),
        degree=2,
    )
    centroid = 2 / 3 * (0.02**3 - 0.01**3) / (0.02**2 - 0.01**2) * 3 / np.pi
    most, solver = -10 * 2 * centroid * qn.MU0 * 1e5, qn.Solver(problem, tol=1e-7)
    assert solver.solve(angle=1).flux_linkage("coil") == pytest.approx(most * np.cos(1), rel=3e-3)
    torque = solver.solve({"coil": 200}).rotor_torque
    assert torque == pytest.approx(-200 * most * np.sin(1), rel=3e-3)
