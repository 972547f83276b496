"""A periodic sector gives what the whole device gives."""

from functools import cache

import numpy as np
import pytest

import dolfinx_qn as qn
from support.machines import (
    CURRENTS,
    DEPTH,
    LEVELS,
    MOVING,
    PITCH,
    STEEL,
    TURNS,
    grid_domain,
    machine,
    machine_domain,
    machine_regions,
    plane_coils,
    polar,
    results,
    subdivided,
)

pytestmark = pytest.mark.parallel
ANGLE = 2.2  # more than a pole, and no whole number of cells
PROBES = [(0.015, 0.003), (-0.021, 0.006), (0.003, -0.0253), (-0.02, -0.031)]


def solved(problem, angle=ANGLE):
    return qn.Solver(problem, "newton", tol=1e-8).solve(CURRENTS, angle=angle)


@cache
def whole(degree, hollow=True, flux_normal=()):
    boundaries = dict.fromkeys(flux_normal, "flux-normal")
    domain = machine_domain(4, hollow=hollow)
    return solved(machine(4, domain=domain, degree=degree, boundaries=boundaries))


@pytest.mark.parametrize("poles", [1, 2])
@pytest.mark.parametrize(
    ("degree", "hollow", "flux_normal"),
    [
        (1, True, ()),
        (2, True, ()),
        (2, False, ()),
        (1, False, ("outer",)),
        (2, True, ("bore", "outer")),
    ],
)
def test_a_sector_equals_the_whole_machine(poles, degree, hollow, flux_normal):
    boundaries = dict.fromkeys(flux_normal, "flux-normal")
    domain = machine_domain(poles, hollow=hollow)
    sector = solved(machine(poles, domain=domain, degree=degree, boundaries=boundaries))
    expected = whole(degree, hollow, flux_normal)
    assert abs(expected.rotor_torque) > 0.1
    assert results(sector) == pytest.approx(results(expected), rel=1e-6)
    assert sector.coenergy == pytest.approx(expected.coenergy, rel=1e-8)
    assert sector.b_at(PROBES) == pytest.approx(expected.b_at(PROBES), abs=1e-6)
    assert sector.inductance_matrix() == pytest.approx(expected.inductance_matrix(), rel=1e-5)


@pytest.mark.parametrize("poles", [1, 2])
@pytest.mark.parametrize(("degree", "error"), [(1, 0.02), (2, 0.002)])
def test_meshes_that_do_not_match_agree_within_their_error(poles, degree, error):
    domain = machine_domain(poles, matching=False)
    sector = solved(machine(poles, domain=domain, degree=degree))
    assert results(sector) == pytest.approx(results(whole(degree)), rel=error, abs=error)


@pytest.mark.parametrize(
    ("poles", "degree", "hollow", "matching", "error"),
    [
        (1, 1, True, True, 0.01),
        (2, 1, False, True, 0.01),
        (1, 2, False, True, 0.002),
        (1, 2, True, False, 0.003),
    ],
)
def test_an_extruded_sector_equals_the_plane_one(poles, degree, hollow, matching, error):
    options = {"hollow": hollow, "matching": matching}
    domain = machine_domain(poles, heights=[0, 0.002, 0.004], **options)
    solid = solved(machine(poles, domain=domain, degree=degree))
    plane = solved(machine(poles, domain=machine_domain(poles, **options), degree=degree))
    assert np.array(results(solid)) * DEPTH / 0.004 == pytest.approx(results(plane), rel=error)


def test_torque_on_regions_is_that_of_the_whole_machine():
    sector = solved(machine(1, domain=machine_domain(1, fine=4), degree=2))
    stator = ["yoke", "slot_0", "slot_1", "slot_2"]
    assert sector.torque(MOVING) == pytest.approx(sector.rotor_torque, rel=0.01)
    assert sector.torque(stator) == pytest.approx(-sector.rotor_torque, rel=0.01)
    assert sector.force_error(MOVING) == 0  # the other sectors cancel all its components
    with pytest.raises(qn.InputError, match="the sector's own axis"):
        sector.torque("magnets", centre=(0.01, 0.01))


def test_a_slot_may_be_cut_by_the_boundaries():
    def turned(u):
        return machine_regions(np.array([u[0], (u[1] + PITCH / 6) % PITCH]))

    def regions(u):
        return np.where((u[1] > PITCH / 2) & (turned(u) == "slot_0"), "far_half", turned(u))

    axes = [subdivided(LEVELS, [2, 2, 1, 1, 3, 2]), np.linspace(0, PITCH, 13)]
    cut = grid_domain(axes, polar, regions, [None, ("start", "end")])
    coils = plane_coils(1) | {"a": qn.PlanarCoil("slot_0", "far_half", TURNS / 2)}
    options = {"materials": {("core", "yoke"): STEEL}, "degree": 2}
    solution = solved(machine(domain=cut, coils=coils, **options))
    assert results(solution) == pytest.approx(results(solved(machine(**options))), abs=1e-6)


@pytest.mark.filterwarnings("ignore:The field there is so much weaker")
@pytest.mark.parametrize("rotor", [None, qn.Rotor("inner")])
@pytest.mark.parametrize("sectors", [1, 3])
@pytest.mark.parametrize("hollow", [False, True])
def test_a_net_current_obeys_amperes_law(rotor, sectors, hollow):
    def regions(u):
        return np.choose(
            np.searchsorted([0.02, 0.03, 0.04], u[0]), ["inner", "wire", "inner", "air"]
        )

    axes = [
        np.linspace(0.01 * hollow, 0.06, 13 - 2 * hollow),
        np.linspace(0, 2 * np.pi / sectors, 97 // sectors + 1),
    ]
    sides = [("bore" if hollow else None, None), ("start", "end") if sectors > 1 else None]
    problem = qn.Problem(
        grid_domain(axes, polar, regions, sides),
        {},
        {"wire": qn.PlanarCoil("wire", turns=60 / sectors)},
        periodic=[qn.Periodic("end", "start")] if sectors > 1 else [],
        rotor=rotor and qn.Rotor(["inner", "wire"]),
        boundaries={"bore": "flux-parallel"} if hollow else None,
        degree=2,
    )
    solution = qn.Solver(problem, tol=1e-8).solve({"wire": 1.0}, angle=rotor and 0.3)
    for radius, enclosed in (0.017, 0), (0.037, 60), (0.052, 60):
        field = solution.gap_field(radius, 50)
        assert 2 * np.pi * radius * field.tangential / qn.MU0 == pytest.approx(enclosed, abs=0.7)
        assert np.abs(field.radial).max() * 2 * np.pi * radius / qn.MU0 < 0.7
