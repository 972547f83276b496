"""Steel with a curve per axis, and stacks of sheets."""

from mpi4py import MPI

import dolfinx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import dolfinx_qn as qn
from dolfinx_qn import MU0
from support.tables import rising_tables

ROLLING, ACROSS, THROUGH = (
    qn.Arctan(1.9, 20),
    qn.Langevin([1.2, 0.7], [60, 900]),
    qn.Arctan(1.9, 4e3),
)
SIZES = np.geomspace(1e-2, 1e7, 200)
PINNED = qn.Hysteretic(ACROSS, [0, 50, 120], [0.1, 0.8, 0.1])
SMOOTH = qn.Anhysteretic(ACROSS)


def fields(dim, count=2000):
    random = np.random.default_rng(1)
    return random.normal(size=(count, dim)) * np.geomspace(1e-2, 1e7, count)[:, None]


def assert_vectors_close(actual, expected, tolerance):
    error = np.linalg.norm(actual - expected, axis=1)
    assert (error <= tolerance * np.linalg.norm(expected, axis=1)).all()


def assert_within_range(material, h):
    dim = h.shape[1]
    slopes = np.linalg.eigvalsh(material.evaluate(h, tangent=True).tangent)
    low, high = material.permeability_range(dim)
    assert low * (1 - 1e-6) <= slopes.min() <= slopes.max() <= high * (1 + 1e-6)


@given(st.lists(rising_tables(), min_size=2, max_size=3), st.sampled_from([2, 3]))
def test_any_curves_give_a_convex_law_that_follows_them_and_saturates(points, dim):
    curves = [qn.TableCurve(*table) for table in points]
    steel = qn.Anisotropic(curves)
    per_axis = [*curves, curves[-1]][:dim]
    for axis, curve in zip(np.eye(dim), per_axis, strict=True):
        b = steel.evaluate(np.outer(SIZES, -axis)).b
        assert_vectors_close(b, np.outer(curve.b(SIZES), -axis), 1e-11)
    h = fields(dim)
    assert_within_range(steel, h)
    saturations = [curve.polarisation(np.inf) for curve in per_axis]
    assert np.linalg.norm((steel.evaluate(h).b - MU0 * h) / saturations, axis=1).max() < 1 + 1e-3
    qn.check_material(steel, dim)


def test_a_curve_with_corners_stays_convex():
    pairs = ([1.2, 3.6, 3.7, 20], [0.01, 0.02, 0.26, 0.26]), ([1.03, 1.07, 5], [0.04, 0.29, 0.29])
    steel = qn.Anisotropic([qn.TableCurve(h, j + MU0 * np.array(h)) for h, j in pairs])
    assert_within_range(steel, np.random.default_rng(0).uniform(0, 6, (50_000, 2)))


@pytest.mark.parametrize("dim", [2, 3])
def test_equal_curves_are_isotropic(dim):
    h = fields(dim)
    assert_vectors_close(qn.Anisotropic([ACROSS] * 2).evaluate(h).b, SMOOTH.evaluate(h).b, 5e-4)


def test_weak_fields_see_a_tensor_and_strong_ones_align_the_polarisation():
    steel = qn.Anisotropic([ROLLING, qn.Arctan(1.9, 300)])
    tensor = np.diag(MU0 + 2 * 1.9 / np.pi / np.array([20, 300]))
    weak = steel.evaluate([[0, 0], [1e-3, 2e-3]], tangent=True)
    np.testing.assert_allclose(weak.tangent, [tensor] * 2, rtol=1e-5, atol=1e-8)
    directions = np.array([[0.6, 0.8], [0.96, -0.28]])
    strong = steel.evaluate(1e7 * directions).b - MU0 * 1e7 * directions
    np.testing.assert_allclose(strong, 1.9 * directions, atol=1e-3)


def test_the_law_turns_with_its_axes():
    curves, h = [ROLLING, ACROSS, THROUGH], fields(3)
    axes = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()
    turned = qn.Anisotropic(curves, direction=2 * axes[0], normal=axes[2])
    assert_vectors_close(
        turned.evaluate(h @ axes).b, qn.Anisotropic(curves).evaluate(h).b @ axes, 1e-10
    )
    qn.check_material(turned, 3)
    plane = qn.Anisotropic(curves, direction=(3, 4)).evaluate(h[:, :2])
    space = qn.Anisotropic(curves, direction=(3, 4, 0)).evaluate(h * [1, 1, 0])
    assert_vectors_close(plane.b, space.b[:, :2], 1e-12)


def test_the_direction_may_vary_in_space():
    wound = qn.Anisotropic([ROLLING, ACROSS], direction=lambda x: (-x[1], x[0]))
    b = wound.at_points(np.array([[0, 2.0], [2.0, 0]])).evaluate([[100, 0], [100, 0]]).b
    np.testing.assert_allclose(b[:, 0], [ROLLING.b(100), ACROSS.b(100)])
    qn.check_material(wound)
    assert wound.at_points(np.zeros((0, 2))).evaluate(np.zeros((0, 2))).b.shape == (0, 2)


def test_each_table_is_checked_against_its_own_component():
    short = qn.TableCurve([100, 1000], [1, 1.5], name="short")
    steel = qn.Anisotropic([ROLLING, short], direction=(0, 1))
    assert steel.range_warning(np.array([[900, 1e5]])) is None
    assert "'short'" in steel.range_warning(np.array([[1100, 0]]))


SHEETS = {
    "smooth": SMOOTH,
    "memory": PINNED,
    "no tangent": qn.Law(lambda h: SMOOTH.evaluate(h).coenergy, lambda h: SMOOTH.evaluate(h).b),
    "anisotropic": qn.Anisotropic([ROLLING, ACROSS]),
    "rate": qn.Laminated(PINNED, 5e-4, 2e6),
}


@pytest.mark.parametrize("sheets", [*SHEETS, "magnet that varies in space"])
@pytest.mark.parametrize(("dim", "normal"), [(2, None), (2, (1, 2)), (3, (1, 2, 3))])
def test_a_stack_of_any_material_is_a_sound_law(sheets, dim, normal):
    material = SHEETS.get(sheets) or qn.Linear(50, remanence=lambda x: x[:dim] / 10)
    stack = qn.Stacked(material, 0.95, normal).over_time_step(1e-3)
    qn.check_material(stack, dim)
    assert (stack.has_tangent, stack.is_linear) == (material.has_tangent, material.is_linear)
    if stack.has_tangent:
        assert_within_range(stack, fields(dim))
    nowhere = np.zeros((0, dim))
    assert stack.at_points(nowhere).evaluate(nowhere).b.shape == (0, dim)


@given(st.floats(0.05, 1), st.floats(1, 1e5))
def test_linear_sheets_are_in_parallel_and_in_series(factor, mu_r):
    along, across = factor * mu_r + 1 - factor, 1 / (factor / mu_r + 1 - factor)
    h = fields(3, 20)
    response = qn.Stacked(qn.Linear(mu_r), factor, (0, 1, 0)).evaluate(h, tangent=True)
    expected = qn.Linear([along, across, along]).evaluate(h, tangent=True)
    assert_vectors_close(response.b, expected.b, 1e-8)
    np.testing.assert_allclose(response.coenergy, expected.coenergy, rtol=1e-8)
    np.testing.assert_allclose(response.tangent, expected.tangent, rtol=1e-8)


def test_saturating_sheets_share_b_with_the_gaps_across_the_stack():
    b = ACROSS.b(SIZES)
    h = np.outer(0.9 * SIZES + 0.1 * b / MU0, [0, 0, 1])
    stack = qn.Stacked(SMOOTH, 0.9, (0, 0, 1))
    assert_vectors_close(stack.evaluate(h).b, np.outer(b, [0, 0, 1]), 1e-9)


@pytest.mark.parametrize("normal", [None, (1, 1)])
def test_the_losses_of_a_stack_are_the_work_of_a_cycle(normal):
    stack = qn.Stacked(qn.Laminated(PINNED, 5e-4, 2e6), 0.8, normal).over_time_step(2e-5)
    path = 400 * np.sin(np.linspace(0, 4 * np.pi, 801))[:, None, None] * [1, -0.9]
    memory, b, lost = stack.initial_memory(1, 2), [], []
    for h in path:
        response = stack.evaluate(h, memory)
        lost.append([f(memory, response.memory) for f in (stack.hysteresis_loss, stack.eddy_loss)])
        memory = response.memory
        b.append(response.b)
    work = np.trapezoid(path[400:], np.array(b[400:]), axis=0).sum()
    assert np.sum(lost[401:], axis=0).min() > 0.1 * work
    assert np.sum(lost[401:]) == pytest.approx(work, rel=0.02)


def test_a_stack_checks_its_table_against_the_field_in_the_sheets():
    stack = qn.Stacked(qn.Anhysteretic(qn.TableCurve([100, 1000], [1, 1.5])), 0.9, (0, 1))
    assert stack.range_warning(np.array([[0, 5e4]])) is None
    assert "beyond the table" in stack.range_warning(np.array([[2e3, 0]]))


@pytest.mark.parallel
@pytest.mark.parametrize("method", ["bfgs", "newton"])
def test_a_bar_of_two_orientations_carries_the_flux_of_its_series_circuit(method):
    mesh = dolfinx.mesh.create_unit_square(MPI.COMM_WORLD, 6, 6)
    cells = dolfinx.mesh.locate_entities(mesh, 2, lambda x: x[0] > -1)
    ends = np.sort(dolfinx.mesh.locate_entities_boundary(mesh, 1, lambda x: abs(x[0] - 0.5) > 0.49))
    mesh.topology.create_connectivity(1, 2)

    def by_side(dim, entities):
        right = dolfinx.mesh.compute_midpoints(mesh, dim, entities)[:, 0] > 0.5
        return dolfinx.mesh.meshtags(mesh, dim, entities, 1 + right.astype(np.int32))

    across = qn.Anisotropic([ROLLING, ACROSS], direction=(0, 1))
    materials = {1: qn.Anisotropic([ROLLING, ACROSS]), 2: qn.Stacked(across, 0.999, (1, 0))}
    b = 1.5
    h1, h2 = (brentq(lambda h, c=c: c.b(h) - b, 0, 1e6) for c in (ROLLING, ACROSS))
    drop = (h1 + 0.999 * h2 + 0.001 * b / MU0) / 2
    domain = qn.Domain(mesh, by_side(2, cells), by_side(1, ends))
    problem = qn.Problem(domain, materials, potentials={1: drop, 2: 0})
    solution = qn.Solver(problem, method=method, tol=1e-10).solve()
    np.testing.assert_allclose(solution.b_at([(0.2, 0.3), (0.7, 0.6)]), [(b, 0)] * 2, atol=1e-5)


@pytest.mark.parametrize(
    ("make", "dim", "message"),
    [
        (lambda: qn.Anisotropic(ROLLING), 2, "two or three curves"),
        (lambda: qn.Anisotropic([SMOOTH, SMOOTH]), 2, "two or three curves"),
        (lambda: qn.Anisotropic([ROLLING, ACROSS], 30), 2, "direction must be a non-zero vector"),
        (lambda: qn.Anisotropic([ROLLING, ACROSS], (1, 0)), 3, "3 components"),
        (lambda: qn.Anisotropic([ROLLING, ACROSS], (1, 0, 1)), 3, "perpendicular"),
        (lambda: qn.Anisotropic([ROLLING, ACROSS], normal=(0, 1)), 2, "omit normal"),
        (lambda: qn.Anisotropic([ROLLING, ACROSS], lambda x: (0, 0)), 2, "direction is zero"),
        (lambda: qn.Stacked(ROLLING, 0.9), 2, "material of the sheets"),
        (lambda: qn.Stacked(SMOOTH, 95), 2, "such as 0.95"),
        (lambda: qn.Stacked(SMOOTH, 0), 2, "positive"),
        (lambda: qn.Stacked(SMOOTH, 0.9), 3, "stacking direction"),
        (lambda: qn.Stacked(SMOOTH, 0.9, (1, 0, 1)), 2, "in the plane or along z"),
    ],
)
def test_bad_input_is_refused(make, dim, message):
    with pytest.raises(qn.InputError, match=message):
        make().at_points(np.ones((3, dim)))
