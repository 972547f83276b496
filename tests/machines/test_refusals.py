"""Sectors and rotors that cannot be solved get an error that names the cause, on all ranks."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support.machines import (
    LEVELS,
    MOVING,
    PITCH,
    grid_domain,
    machine,
    machine_domain,
    machine_regions,
    plane_coils,
    polar,
    subdivided,
)

pytestmark = pytest.mark.parallel
PAIR = qn.Periodic("start", "end", sign=-1)


def sector(degrees, place=polar):
    axes = [subdivided(LEVELS, [2, 2, 1, 1, 3, 2]), np.radians(np.linspace(0, degrees, 13))]
    return grid_domain(axes, place, machine_regions, [("bore", "outer"), ("start", "end")])


def refused(message):
    return pytest.raises(qn.InputError, match=message)


@pytest.mark.parametrize(
    ("periodic", "message"),
    [
        (qn.Periodic("start", "outer"), "no copies of each other"),
        (qn.Periodic("bore", "outer"), "no copies of each other"),
        (qn.Periodic("start", "start"), "share facets"),
        (qn.Periodic("start", "finish"), "finish"),
        ([PAIR, qn.Periodic("start", "end")], "differs in its sign"),
        (("start", "end"), r"must be a list of Periodic"),
    ],
)
def test_boundaries_that_are_no_periodic_pair(periodic, message):
    with refused(message):
        qn.Problem(machine_domain(1), {}, periodic=periodic)


def test_a_boundary_that_is_two_per_cent_longer_is_no_copy():
    def widening(u):
        return polar([u[0] + 0.02 * (u[0] - LEVELS[0]) * u[1] / PITCH, u[1]])

    with refused("no copies of each other"):
        qn.Problem(sector(90, widening), {}, periodic=PAIR)


@pytest.mark.parametrize(("degrees", "message"), [(80, "no whole number"), (72, "even number")])
def test_sectors_that_do_not_make_a_machine(degrees, message):
    with refused(message):
        qn.Problem(sector(degrees), {}, periodic=PAIR)


def test_the_sign_is_one_or_minus_one():
    with refused("sign"):
        qn.Periodic("start", "end", sign=0)


@pytest.mark.parametrize("symmetry", [1, 2, 8])
def test_a_symmetry_that_contradicts_the_sector(symmetry):
    with refused("contradicts the periodic boundaries.* 90°, so symmetry is 4"):
        machine(symmetry=symmetry)


def test_a_plane_of_symmetry_doubles_the_sectors_in_three_dimensions():
    domain = machine_domain(1, heights=[0, 0.002])
    assert machine(domain=domain, symmetry=8).symmetry == 8
    with refused("symmetry is 4, or 8"):
        machine(domain=domain, symmetry=12)


@pytest.mark.parametrize(
    "option", [{"boundaries": {"end": "flux-normal"}}, {"potentials": {"end": 1}}]
)
def test_a_periodic_boundary_takes_no_other_condition(option):
    with refused("'end' is periodic"):
        machine(**option)


@pytest.mark.parametrize("heights", [None, [0, 0.002]])
@pytest.mark.parametrize(
    ("rotor", "message"),
    [
        (qn.Rotor("core"), "runs through iron"),
        (qn.Rotor([*MOVING, "stator_gap", "yoke"]), "runs through iron"),
        (qn.Rotor(["core", "magnets"]), "not a circle or surface of revolution"),
        (qn.Rotor(["core", "magnets", "stator_gap"]), "interface of Rotor"),
        (qn.Rotor([]), "must hold some regions"),
        (qn.Rotor("rotor"), "'rotor'"),
        (MOVING, "must be a Rotor"),
    ],
)
def test_regions_that_cannot_turn(rotor, message, heights):
    with refused(message):
        machine(domain=machine_domain(1, heights=heights), rotor=rotor)


def test_an_oval_interface_and_a_wrong_centre():
    oval = machine_domain(4, place=lambda u: np.array(polar(u)) * [[1.02], [1]])
    with refused("not a circle"):
        machine(4, domain=oval)
    with refused("not a circle"):
        machine(4, rotor=qn.Rotor(MOVING, centre=(3e-4, 0)))
    with refused("do not fit the rotor's motion"):
        machine(1, rotor=qn.Rotor(MOVING, centre=(3e-4, 0)))


def test_a_rotor_in_a_sector_needs_its_periodic_boundaries():
    with refused("give a sector its periodic boundaries"):
        machine(periodic=[])
    with refused("travels needs Periodic"):
        machine(4, rotor=qn.Rotor(MOVING, direction=(1, 0)))


def test_a_winding_on_both_sides():
    with refused("'d' lies on both sides"):
        machine(coils=plane_coils(1) | {"d": qn.PlanarCoil("magnets", "yoke")})
    with refused("'d' lies on both sides"):
        qn.Solver(machine(4, coils={"d": qn.SourceField(lambda x: np.array([-x[1], x[0]]))}))


def test_a_body_of_revolution_moves_along_its_axis_only():
    with refused("only along its axis"):
        qn.Problem(machine_domain(1), {}, axisymmetric=True, periodic=PAIR)


def test_an_angle_needs_a_rotor_that_turns():
    with refused("Nothing moves"):
        qn.Solver(machine(rotor=None)).solve(angle=0.1)
    solver = qn.Solver(machine())
    for motion, message in ({"position": 0.1}, "give its angle"), ({"angle": np.nan}, "angle"):
        with refused(message):
            solver.solve(**motion)
    with refused("angle"):
        solver.run([0, 1, 2], angle=[0, 1])
    with refused("no rotor that travels"):
        _ = solver.solve().rotor_force


@pytest.mark.parametrize(
    ("poles", "options", "message"),
    [
        (2, {"potentials": {"bore": 0, "outer": 9}}, "potentials"),
        (2, {"applied_field": (1e3, 0)}, "does not repeat"),
        (4, {"applied_field": (1e3, 0), "boundaries": {"bore": "flux-normal"}}, "from outside"),
        (4, {"applied_field": (1e3, 0)}, "crosses the mesh's boundary at the rotor"),
    ],
)
def test_sources_that_a_sector_or_a_rotor_cannot_have(poles, options, message):
    with refused(message):
        qn.Solver(machine(poles, **options))


def test_a_body_on_both_sides_has_no_force():
    with refused("both the rotor and the stator"):
        qn.Solver(machine()).solve().force(["core", "yoke"])
