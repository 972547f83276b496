"""Conductors with holes, cavities and contacts, and parts cut by symmetry or periodicity."""

import numpy as np
import pytest

import dolfinx_qn as qn
from dolfinx_qn.solver.solver import formulation_of
from support.conductors import FREQUENCY, OMEGA, conductivity_for, periods, sine, wires
from support.devices import drawn, toroid, voxels
from support.machines import MOVING, POLES, grid_domain, machine, machine_domain
from support.open_space import RING, ball, box, in_air

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("ignore:The cells at the surface")]
SIGMA = conductivity_for(0.3)


def loop_count(solver):
    return len(formulation_of(solver).sources.loops)


def in_field(domain, direction, conductivity, **options):
    coils = {"applied": qn.AppliedField(direction)} | options.pop("coils", {})
    return qn.Solver(qn.Problem(domain, {}, coils, conductivity=conductivity, **options))


def phasors(solver):
    return solver.solve_harmonic(FREQUENCY, {"applied": 1.0})


def ring_profile(**options):
    profile = in_air(2, {"ring": box((0.7, -0.15), (1, 0.15))}, ball((0, 0), 1.5), 0.1, "x")
    options |= {"outside": "open", "axisymmetric": True, "degree": 2}
    return in_field(profile, (0, 1), {"ring": SIGMA}, **options)


@pytest.mark.parametrize("cuts", ["", "xz"])
def test_a_ring_is_a_shorted_turn_without_any_cut(cuts):
    domain = in_air(3, {"ring": RING}, ball((0, 0, 0), 1.5), 0.2 if cuts else 0.25, cuts)
    boundaries = {"x": "flux-parallel", "z": "flux-normal"} if cuts else None
    options = {"boundaries": boundaries, "symmetry": 2 ** len(cuts), "outside": "open", "degree": 2}
    solver = in_field(domain, (0, 0, 1), {"ring": SIGMA}, **options)
    solution, exact = phasors(solver), phasors(ring_profile())
    assert loop_count(solver) == 1
    assert solution.mean_loss() == pytest.approx(exact.mean_loss(), rel=0.01)
    j = solution.j_at([(0.85, 0.01, 0.05)])[0, 1]
    assert j == pytest.approx(exact.j_at([(0.85, 0.05)])[0], rel=0.05)


@pytest.mark.filterwarnings("ignore:The steps are too long")
def test_a_ring_keeps_the_flux_that_it_starts_with():
    """With a steady field from the first time on, nothing is induced until that is taken away."""
    steps = list(ring_profile().run(periods(0.1, 100), {"applied": [1.0] * 5 + [0.0] * 6}))
    switched_on = list(ring_profile().run(periods(0.1, 100), {"applied": [0.0] * 5 + [1.0] * 6}))
    lost = steps[-1].eddy_loss(since="start")
    assert steps[4].eddy_loss(since="start") < 1e-8 * lost
    assert lost == pytest.approx(switched_on[-1].eddy_loss(since="start"), rel=1e-3)


def test_a_slit_ring_is_a_solid_conductor_that_is_left_open():
    solver = ring_profile(coils={"ring": qn.SolidConductor("ring")})
    closed, slit = phasors(ring_profile()), phasors(solver)
    shorted = solver.solve_harmonic(FREQUENCY, {"applied": 1.0}, {"ring": 0.0})
    assert shorted.mean_loss() == pytest.approx(closed.mean_loss(), rel=1e-4)
    assert slit.mean_loss() < 0.6 * closed.mean_loss()
    resistance = 2 * np.pi / (SIGMA * 0.3 * np.log(1 / 0.7))
    assert solver.solve({"ring": 1.0}).voltages["ring"] == pytest.approx(resistance, rel=1e-5)


def lattice(holes):
    """Region 2 is a plate in the air, with the holes at some places."""
    regions = np.ones((9, 7, 3), int)
    regions[1:-1, 1:-1, 1] = 2
    for x, y in holes:
        regions[x, y, 1] = 1
    return regions


@pytest.mark.parametrize(
    ("holes", "loops"),
    [([], 0), ([(2, 2), (4, 4), (6, 2)], 3), ([(2, 2), (3, 3)], 1), ([(2, 2), (1, 1)], 0)],
    ids=["none", "three", "two-meet-at-an-edge", "one-meets-the-outside"],
)
def test_every_hole_is_found(holes, loops):
    assert loop_count(in_field(voxels(lattice(holes)), (0, 0, 1), {2: SIGMA})) == loops


def test_a_hole_is_like_a_very_poor_conductor():
    regions = lattice([(2, 2), (4, 4), (6, 2)])
    regions[1:-1, 1:-1, 1][regions[1:-1, 1:-1, 1] == 1] = 3
    domain, sigma = voxels(regions), 10 * SIGMA
    with_holes = phasors(in_field(domain, (0, 0, 1), {2: sigma}))
    filled = phasors(in_field(domain, (0, 0, 1), {2: sigma, 3: 1e-5 * sigma}))
    assert with_holes.mean_loss() == pytest.approx(filled.mean_loss(), rel=1e-3)


def test_a_hollow_sphere_shields_its_cavity():
    parts = {"cavity": ball((0, 0), 0.8)}
    parts["shell"] = ball((0, 0), 1).format(40) + ball((0, 0), 0.8).format(41)
    parts["shell"] = parts["shell"].replace("{", "{{").replace("}", "}}")
    parts["shell"] += (
        "BooleanDifference({}) = {{Surface{{40}}; Delete;}}{{Surface{{41}}; Delete;}};"
    )
    solid = {k: v.replace("Disk", "Sphere").replace("Surface", "Volume") for k, v in parts.items()}
    options = {"outside": "open", "degree": 2}
    flat = in_air(2, parts, ball((0, 0), 1.4), 0.1, "x")
    exact = phasors(in_field(flat, (0, 1), {"shell": SIGMA}, axisymmetric=True, **options))
    whole = in_air(3, solid, ball((0, 0, 0), 1.4), 0.4)
    solver = in_field(whole, (0, 1, 0), {"shell": SIGMA}, **options)
    inside = exact.h_at([(0.0, 0.0)])[0, 1]
    assert abs(inside) < 0.7
    assert phasors(solver).h_at([(0, 0, 0)])[0, 1] == pytest.approx(inside, rel=0.01)


@pytest.mark.parametrize("dim", [2, 3])
def test_parts_that_touch_conduct_into_each_other_unless_they_are_insulated(dim):
    """In a slow field the loss of a long bar grows with the square of its width."""
    axes = [np.linspace(-1, 1, 9), np.linspace(-1, 1, 5), np.array([0, 0.2])][:dim]

    def region_of(u):
        return np.where((abs(u[:2]) < 0.5).all(axis=0), np.where(u[0] < 0, "left", "right"), "air")

    domain = grid_domain(axes, lambda u: u, region_of, [None] * dim)
    direction, conductivity = np.eye(dim)[1], {("left", "right"): 1.0}
    joined, apart = (
        phasors(in_field(domain, direction, conductivity, insulated=insulated, degree=2))
        for insulated in ([], ["left"])
    )
    exact = (OMEGA * qn.MU0) ** 2 / 24 * (0.2 if dim == 3 else 1)
    assert joined.mean_loss() == pytest.approx(exact, rel=1e-4)
    # In 3-D the bars end on planes of symmetry, beyond which their ends may be joined.
    assert apart.mean_loss() == pytest.approx(exact / 4 if dim == 2 else exact, rel=1e-4)


def test_segments_and_an_insulating_surface_cut_the_loss_alike():
    domain = drawn(
        """Box(1) = {-0.5, -0.5, -0.1, 0.5, 1, 0.2}; Box(2) = {0, -0.5, -0.1, 0.5, 1, 0.2};
        Box(3) = {-1, -1, -1, 2, 2, 2}; BooleanFragments{Volume{:}; Delete;}{}
        Physical Volume("left") = {1}; Physical Volume("right") = {2}; Physical Volume("air") = {3};
        Physical Surface("glue") = Surface In BoundingBox{-0.01, -0.6, -0.2, 0.01, 0.6, 0.2};
        MeshSize{:} = 1; MeshSize{PointsOf{Volume{1, 2};}} = 0.2;"""
    )
    whole, segments, glued = (
        phasors(in_field(domain, (0, 0, 1), {("left", "right"): 1.0}, insulated=names, degree=2))
        for names in ([], ["left", "right"], "glue")
    )
    # The problem is that of the torsion of a bar, with its constants for the sides 1:1 and 2:1.
    per_constant = (OMEGA * qn.MU0) ** 2 / 8 * 0.2
    assert whole.mean_loss() == pytest.approx(0.1406 * per_constant, rel=5e-3)
    assert segments.mean_loss() == pytest.approx(2 * 0.2287 / 8 * per_constant, rel=5e-3)
    assert glued.mean_loss() == pytest.approx(segments.mean_loss(), rel=1e-6)


def test_in_a_plane_each_part_carries_no_net_current():
    domain = wires([(-0.5, 0), (0.5, 0)], 0.1)
    solution = phasors(in_field(domain, (0, 1), {("0", "1"): 1.0}, degree=2))
    each = (OMEGA * qn.MU0) ** 2 / 2 * np.pi * 0.2**4 / 4
    assert solution.mean_loss("0") == pytest.approx(each, rel=1e-3)


def test_half_of_a_cylinder_carries_the_net_current_that_its_image_returns():
    def loss(cuts):
        domain = in_air(2, {"part": ball((0, 0), 0.5)}, box((-1, -1), (1, 1)), 0.1, cuts)
        solver = in_field(domain, (0, 1), {"part": SIGMA}, symmetry=1 + len(cuts), degree=2)
        return phasors(solver).mean_loss()

    assert loss("x") == pytest.approx(loss(""), rel=1e-4)


def test_a_core_that_is_meshed_alone_is_insulated_all_round():
    def impedance(domain, coil):
        materials, conductivity = {"core": qn.Linear(100)}, {"core": 5e6}
        problem = qn.Problem(domain, materials, {"coil": coil}, conductivity=conductivity, degree=2)
        return qn.Solver(problem).solve_harmonic(FREQUENCY, {"coil": 1.0}).impedance("coil")

    alone = drawn(
        """Cylinder(1) = {0, 0, -4e-3, 0, 0, 8e-3, 0.022}; Cylinder(2) = {0, 0, -1, 0, 0, 2, 0.014};
        BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}
        Physical Volume("core") = {1}; MeshSize{:} = 0.005;"""
    )
    threaded = impedance(alone, qn.ThreadedCoil((0, 0, 0), turns=10))
    wound = impedance(toroid(air=False), qn.ToroidalCoil("coil", 10))
    assert threaded.real > 0.2 * threaded.imag
    assert threaded == pytest.approx(wound, rel=0.03)


def turning(problem):
    """The torque and the losses after some steps, and j in another sector than the first."""
    currents = {"a": sine(9.0), "b": sine(-2.0), "c": sine(-7.0)}
    steps = qn.Solver(problem, tol=1e-6).run([0, 5e-4, 1e-3], currents, angle=lambda t: 400 * t)
    *_, last = steps
    x = 0.022 * np.array([[np.cos(2.7), np.sin(2.7), 0.1][: problem.domain.dim]])
    j = np.ravel(last.j_at(x))[-1]
    return [last.rotor_torque, last.eddy_loss("magnets"), last.eddy_loss("yoke"), j]


@pytest.mark.parametrize("poles", [1, 2])
@pytest.mark.parametrize("conducting", ["magnets", ("magnets", "core", "yoke")], ids=["few", "all"])
def test_a_sector_of_a_machine_has_the_eddy_currents_of_the_whole(poles, conducting):
    found, whole = (turning(machine(n, conductivity={conducting: 1e5})) for n in (poles, POLES))
    assert found == pytest.approx(whole, rel=1e-3)


@pytest.mark.parametrize("poles", [1, 2])
def test_a_sector_that_cuts_through_a_magnet_has_the_eddy_currents_of_the_whole(poles):
    def loss(count):
        def region_of(u):
            is_part = (abs(u[0] - 2) < 0.5) & (abs((u[1] / (np.pi / 2) + 0.3) % 1 - 0.25) < 0.26)
            is_wound = (u[0] > 2.5) & (abs(u[1] / (np.pi / 2) % 1 - 0.6) < 0.2)
            side = np.where(u[1] // (np.pi / 2) % 2, "down", "up")
            return np.select([is_part, is_wound], ["part", side], "air")

        axes = [np.linspace(1, 3, 5), np.linspace(0, count * np.pi / 2, 10 * count + 1)]
        sides = [("bore", None), ("start", "end") if count < 4 else None]
        domain = grid_domain(axes, lambda u: u[0] * [np.cos(u[1]), np.sin(u[1])], region_of, sides)
        periodic = [qn.Periodic("start", "end", (-1) ** count)] if count < 4 else []
        coil = qn.PlanarCoil("up", "down" if count > 1 else None, max(count // 2, 1))
        options = {"periodic": periodic, "boundaries": {"bore": "flux-parallel"}, "degree": 2}
        problem = qn.Problem(domain, {}, {"a": coil}, conductivity={"part": 1e4}, **options)
        return qn.Solver(problem).solve_harmonic(FREQUENCY, {"a": 1.0}).mean_loss()

    assert loss(poles) == pytest.approx(loss(4), rel=1e-4)


@pytest.mark.parametrize(("poles", "degree"), [(1, 2), (2, 1)])
def test_a_sector_in_three_dimensions_has_the_eddy_currents_of_the_whole(poles, degree):
    def results(count):
        domain = machine_domain(count, heights=[0, 0.004], hollow=False)
        conductivity = {("magnets", "core", "yoke"): 1e5}
        options = {"conductivity": conductivity, "insulated": ["top"], "degree": degree}
        return turning(machine(count, qn.Linear(50), domain=domain, **options))

    assert results(poles) == pytest.approx(results(POLES), rel=1e-3)


def test_a_rotor_in_a_steady_field_is_a_still_one_in_a_turning_field():
    domain = machine_domain(POLES, hollow=False)

    def problem(**options):
        coils = {"x": qn.AppliedField((1e4, 0)), "y": qn.AppliedField((0, 1e4))}
        return qn.Problem(domain, {}, coils, conductivity={"core": 3e7}, degree=2, **options)

    still = qn.Solver(problem()).solve_harmonic(FREQUENCY, {"x": 1.0, "y": 1j})
    solver = qn.Solver(problem(rotor=qn.Rotor(MOVING)))
    *_, last = solver.run(periods(2, 30), {"x": 1.0}, angle=lambda t: OMEGA * t, time_rule="bdf2")
    assert 30 * FREQUENCY * last.eddy_loss() == pytest.approx(still.mean_loss(), rel=0.03)
    assert last.rotor_torque == pytest.approx(-still.mean_loss() / OMEGA, rel=0.03)
    assert last.torque("core") == pytest.approx(last.rotor_torque, rel=0.01)
    assert still.torque("core") == pytest.approx(-still.mean_loss() / OMEGA, rel=0.01)
