"""Eddy currents in sheets, against closed forms and the law that defines them."""

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx import mesh
from hypothesis import given
from hypothesis import strategies as st

import dolfinx_qn as qn

THICKNESS, CONDUCTIVITY = 0.5e-3, 2e6
DRAG = CONDUCTIVITY * THICKNESS**2 / 12
STEEL = qn.Hysteretic(qn.Langevin([1.1, 0.5], [9, 250]), [0, 50, 130], [0.1, 0.7, 0.2])


class WithoutTangent(qn.Material):
    """The steel as a user might write it, which counts the points that it is asked about."""

    points = 0

    def initial_memory(self, count, dim):
        return STEEL.initial_memory(count, dim)

    def evaluate(self, h, memory=None, *, tangent=False):
        assert not tangent
        self.points += len(h)
        return STEEL.evaluate(h, memory)


LAWS = {
    "linear": qn.Linear(1000),
    "anhysteretic": qn.Anhysteretic(STEEL.curve),
    "hysteretic": STEEL,
    "no tangent": WithoutTangent(),
}


def sheets(material, normal=None):
    return qn.Laminated(material, THICKNESS, CONDUCTIVITY, normal)


@pytest.mark.parametrize("name", LAWS)
def test_loss_under_a_sine_is_the_classical_one(name):
    frequency, peak, times = 50, 1.3, np.linspace(0, 0.02, 201)
    b = peak * np.cos(2 * np.pi * frequency * times)
    path = qn.drive(sheets(LAWS[name]), b=b, times=times)
    classical = CONDUCTIVITY * (np.pi * THICKNESS * peak) ** 2 * frequency / 6
    assert path.eddy_loss.sum() == pytest.approx(classical, rel=1e-4)
    static = qn.drive(LAWS[name], b=b)
    np.testing.assert_allclose(path.hysteresis_loss, static.hysteresis_loss, atol=1e-6)


@given(
    seed=st.integers(0, 999),
    name=st.sampled_from(list(LAWS)),
    normal=st.sampled_from([None, (0, 0, 1), (1, -2, 2)]),
    dt=st.sampled_from([1e-6, 1e-3, 1]),
    size=st.sampled_from([1, 200, 1e5]),
)
def test_static_law_sees_the_field_less_that_of_the_eddy_currents(seed, name, normal, dt, size):
    h = size * np.random.default_rng(seed).normal(size=(6, 3))
    b = qn.drive(sheets(LAWS[name], normal), h=h, times=dt * np.arange(6)).b
    rate = np.diff(b, axis=0, prepend=b[:1]) / dt
    if normal is not None:
        rate -= np.outer(rate @ normal, normal) / np.dot(normal, normal)
    static = qn.drive(LAWS[name], b=b).h
    np.testing.assert_allclose(static + DRAG * rate, h, atol=1e-5 * size)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(("dim", "normal"), [(2, None), (2, (1, 1)), (3, None), (3, (0, 0, 1))])
def test_sheets_are_a_valid_material_over_any_step(name, dim, normal):
    for dt in np.inf, 1e3, 1e-3, 1e-8:
        qn.check_material(sheets(LAWS[name], normal).over_time_step(dt), dim)


def test_law_that_iterates_itself_can_be_wrapped():
    twice, h = sheets(sheets(STEEL)), np.random.default_rng(0).normal(size=(30, 2)) * 1e6
    once = qn.Laminated(STEEL, THICKNESS, 2 * CONDUCTIVITY)
    nested, plain = (qn.drive(law, h=h, times=1e-8 * np.arange(30)) for law in (twice, once))
    np.testing.assert_allclose(nested.b, plain.b, atol=1e-5)
    assert nested.eddy_loss.sum() == pytest.approx(plain.eddy_loss.sum(), rel=1e-5)


def test_tangent_lies_within_the_permeability_range():
    law = sheets(STEEL).over_time_step(1e-4)
    h = np.random.default_rng(0).normal(size=(500, 2)) * np.geomspace(1, 1e7, 500)[:, None]
    eigenvalues = np.linalg.eigvalsh(law.evaluate(h, tangent=True).tangent)
    low, high = law.permeability_range(2)
    assert low * (1 - 1e-9) <= eigenvalues.min() < eigenvalues.max() <= high < 1e-4 / DRAG


def test_static_steps_and_insulating_sheets_change_nothing():
    h = 300 * np.sin(np.arange(20))
    expected = qn.drive(STEEL, h=h).b
    insulating = qn.Laminated(STEEL, THICKNESS, 0)
    for path in qn.drive(sheets(STEEL), h=h), qn.drive(insulating, h=h, times=np.arange(20)):
        np.testing.assert_array_equal(path.b, expected)
        assert not path.eddy_loss.any()


def test_magnet_that_varies_in_space_starts_at_rest():
    x = np.random.default_rng(0).normal(size=(50, 2))
    law = sheets(qn.Linear(1, remanence=qn.radial(1.2))).at_points(x).over_time_step(1e-7)
    h = 1e4 * x[::-1] * (x[:, :1] > 0)  # half of the points are solved at once
    change = qn.MU0 * h / (1 + qn.MU0 * DRAG / 1e-7)
    remanence = 1.2 * x / np.linalg.norm(x, axis=1, keepdims=True)
    np.testing.assert_allclose(law.evaluate(h).b, remanence + change, atol=1e-10)


@pytest.mark.parametrize("name", ["hysteretic", "no tangent"])
def test_memory_alone_restarts_a_run_to_the_last_bit(name):
    first, second = 200 * np.random.default_rng(0).normal(size=(2, 40, 2))
    used = sheets(LAWS[name]).over_time_step(1e-3)
    memory = used.evaluate(first).memory
    kept = memory.copy()
    went_on = used.over_time_step(1e-3).evaluate(second, memory)
    restarted = sheets(LAWS[name]).over_time_step(1e-3).evaluate(second, kept)
    np.testing.assert_array_equal(went_on.memory, restarted.memory)
    np.testing.assert_array_equal(memory, kept)


def test_late_iterations_of_a_step_cost_few_evaluations():
    inner, h = WithoutTangent(), 200 * np.random.default_rng(0).normal(size=(300, 2))
    law = sheets(inner).over_time_step(1e-3)
    memory = law.initial_memory(*h.shape)
    law.evaluate(h, memory)
    inner.points = 0
    law.evaluate(h * 1.0001, memory)
    assert inner.points <= 4 * len(h)


def wire_in_sheets(material):
    square = mesh.create_rectangle(MPI.COMM_WORLD, [(-0.04, -0.04), (0.04, 0.04)], (8, 8))
    cells = np.arange(square.topology.index_map(2).size_local, dtype=np.int32)
    outside = abs(mesh.compute_midpoints(square, 2, cells)).max(axis=1) > 0.01
    domain = qn.Domain(square, mesh.meshtags(square, 2, cells, 1 + outside.astype(np.int32)))
    return qn.Problem(domain, {2: sheets(material)}, {"wire": qn.PlanarCoil(1)}, depth=0.1)


@pytest.mark.parallel
def test_solver_needs_no_tangent_and_goes_on_from_a_checkpoint(folder):
    times, currents = 1e-3 * np.arange(7), {"wire": lambda t: 30 * np.sin(600 * t)}
    expected = list(qn.Solver(wire_in_sheets(STEEL), "newton", 1e-8).run(times, currents))
    first, second = (qn.Solver(wire_in_sheets(WithoutTangent()), "bfgs", 1e-8) for _ in range(2))
    list(first.run(times[:4], currents))
    first.save(folder / "state")
    second.load(folder / "state")
    *_, before, last = second.run(times[4:], currents)
    loss = expected[-1].eddy_loss(since="start")
    assert last.eddy_loss(since="start") == pytest.approx(loss, rel=1e-5)

    i, j = np.mgrid[:8, :8].reshape(2, -1)
    corners = 0.01 * (np.column_stack([i, j])[np.maximum(abs(i - 3.5), abs(j - 3.5)) > 1] - 4)
    points = np.vstack([corners + offset for offset in [(0.002, 0.008), (0.008, 0.002)]])
    np.testing.assert_allclose(last.b_at(points), expected[-1].b_at(points), atol=1e-5)
    squares = ((last.b_at(points) - before.b_at(points)) ** 2).sum()  # one point in each cell
    assert last.eddy_loss() == pytest.approx(DRAG / 1e-3 * squares * 0.1 * 0.01**2 / 2, rel=1e-6)


def test_rank_without_points():
    law = sheets(STEEL).at_points(np.empty((0, 2))).over_time_step(1e-3)
    memory = law.initial_memory(0, 2)
    response = law.evaluate(np.empty((0, 2)), memory, tangent=True)
    assert (response.memory.shape, response.tangent.shape) == (memory.shape, (0, 2, 2))
    assert law.eddy_loss(memory, memory).shape == law.hysteresis_loss(memory, memory).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((STEEL.curve, 1e-3, 1e6), "must be a material"),
        ((STEEL, 0.35, 1e6), "thickness is in m"),
        ((STEEL, 0, 1e6), "thickness must be positive"),
        ((STEEL, 1e-3, -1), "conductivity"),
        ((STEEL, 1e-3, 1e6, (0, 0, 0)), "non-zero"),
        ((STEEL, 1e-3, 1e6, (1, 0, 1)), "in the plane or along z"),
    ],
)
def test_bad_sheets_are_refused(arguments, message):
    with pytest.raises(qn.InputError, match=message):
        qn.drive(qn.Laminated(*arguments), h=[[1, 0]])
