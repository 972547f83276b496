"""The built-in laws against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize

import dolfinx_qn as qn
from support.devices import ARCTAN, SOFT, STEEL, own_law

LANGEVIN = qn.Langevin(js=[0.792, 0.791], a=[9.082, 137.121])
TABLE = qn.TableCurve([0, 50, 100, 200, 1000, 1e4], [0, 0.2, 0.9, 1.3, 1.55, 1.8])
dims, seeds = st.sampled_from([2, 3]), st.integers(0, 2**32)
scales = st.floats(-2, 6).map(lambda exponent: 10**exponent)


@st.composite
def laws(draw):
    chi = draw(st.lists(st.just(0.0) | st.floats(0.5, 800), min_size=1, max_size=5))
    weights = np.array([draw(st.floats(0.01, 1)) for _ in chi])
    curve = draw(st.sampled_from([ARCTAN, LANGEVIN, TABLE]))
    return qn.Hysteretic(curve, chi, weights / weights.sum())


def history(law, dim, seed, scale):
    """The memory of 200 points after two random steps, and two more sets of fields."""
    fields = scale * np.random.default_rng(seed).normal(size=(4, 200, dim))
    memory = law.evaluate(fields[1], law.evaluate(fields[0]).memory).memory
    return memory, fields[2], fields[3]


@given(laws(), dims, seeds, scales)
def test_b_is_the_gradient_of_the_coenergy(law, dim, seed, scale):
    memory, h, way = history(law, dim, seed, scale)
    up, down = (law.evaluate(h + s * 1e-6 * way, memory).coenergy for s in (1, -1))
    b = law.evaluate(h, memory).b
    size = np.linalg.norm(b, axis=1).max() * np.linalg.norm(way, axis=1)
    assert (np.abs((up - down) / 2e-6 - (b * way).sum(axis=1)) < 1e-5 * size).all()


@given(laws(), dims, seeds, scales, st.sampled_from([1e-3, 1.0]))
def test_b_is_strongly_monotone_and_lipschitz(law, dim, seed, scale, length):
    memory, h, way = history(law, dim, seed, scale)
    step, (low, high) = length * way, law.permeability_range(dim)
    rise = law.evaluate(h + step, memory).b - law.evaluate(h, memory).b
    assert ((rise * step).sum(axis=1) >= (1 - 1e-6) * low * (step**2).sum(axis=1)).all()
    assert (np.linalg.norm(rise, axis=1) <= (1 + 1e-6) * high * np.linalg.norm(step, axis=1)).all()


@given(laws(), dims)
def test_the_tangent_is_the_derivative_of_b(law, dim):
    assert law.has_tangent
    qn.check_material(law, dim)


@given(laws(), dims, seeds, scales)
def test_an_accepted_field_changes_nothing_when_applied_again(law, dim, seed, scale):
    memory, h, _ = history(law, dim, seed, scale)
    first = law.evaluate(h, memory)
    again = law.evaluate(h, first.memory)
    assert again.b == pytest.approx(first.b, abs=1e-7 * np.abs(first.b).max())
    assert (law.hysteresis_loss(memory, first.memory) >= 0).all()


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("curve", [ARCTAN, LANGEVIN, TABLE], ids=repr)
def test_without_pinning_the_law_is_its_curve(curve, dim):
    size = np.geomspace(1e-3, 1e7, 50)
    direction = np.full(dim, dim**-0.5)
    h = np.outer(size, direction)
    for law in qn.Anhysteretic(curve), qn.Hysteretic(curve, [0, 0], [0.5, 0.5]):
        response = law.evaluate(h, law.evaluate(-h[::-1]).memory)
        assert response.b == pytest.approx(np.outer(curve.b(size), direction), rel=1e-8)
    area = quad(curve.b, 0, size[30], limit=200)[0]
    assert qn.Anhysteretic(curve).evaluate(h).coenergy[30] == pytest.approx(area, rel=1e-7)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_kernel_finds_the_maximum_of_the_papers_formula(dim):
    chi, js, a = 60.0, ARCTAN.js, ARCTAN.a
    law, random = qn.Hysteretic(ARCTAN, [chi], [1]), np.random.default_rng(dim)

    def cost(j, h, before):
        angle = np.pi / 2 * np.linalg.norm(j) / js
        stored = -2 * a * js / np.pi * np.log(np.cos(angle)) if angle < np.pi / 2 else np.inf
        return stored - h @ j + chi * np.linalg.norm(j - before)

    memory, before = None, np.zeros(dim)
    for h in random.normal(size=(14, dim)) * np.tile([250, 25], 7)[:, None]:
        best = before + 0.05 * (0.5 * h / np.linalg.norm(h) - before)
        for _ in range(3):
            options = {"xatol": 1e-9, "fatol": 1e-13, "maxiter": 4000, "maxfev": 4000}
            best = minimize(cost, best, (h, before), "Nelder-Mead", options=options).x
        response = law.evaluate(h[None], memory)
        assert response.b[0] - qn.MU0 * h == pytest.approx(best, abs=1e-6)
        expected = qn.MU0 / 2 * h @ h - cost(best, h, before)
        assert response.coenergy[0] == pytest.approx(expected, abs=1e-6)
        memory, before = response.memory, response.b[0] - qn.MU0 * h


@given(laws(), dims, seeds)
def test_all_is_finite_from_no_field_to_a_huge_one(law, dim, seed):
    random, memory = np.random.default_rng(seed), None
    sizes = np.array([0, 1e-300, 1e-30, 1e-6, 1, *law.chi, 1e4, 1e8])
    for along_an_axis in False, True, True, False, False:
        ways = np.eye(dim)[0] * random.choice([-1, 1], (len(sizes), 1))
        ways = ways if along_an_axis else random.normal(size=ways.shape)
        response = law.evaluate(random.permutation(sizes)[:, None] * ways, memory, tangent=True)
        assert all(np.isfinite(part).all() for part in response)
        memory = response.memory


def test_a_linear_law_with_a_tensor_and_remanence():
    mu_r, h = np.array([[5, 1], [1, 3]]), np.array([[100.0, -40.0]])
    response = qn.Linear(mu_r, remanence=(0.5, 0)).evaluate(h)
    assert response.b == pytest.approx(qn.MU0 * h @ mu_r + [0.5, 0])
    assert response.coenergy == pytest.approx(qn.MU0 / 2 * 46800 + 50)


def test_the_check_passes_a_right_law_and_names_a_wrong_one():
    law = own_law()
    qn.check_material(law, 3)
    h = np.random.default_rng(0).normal(size=(20, 2)) * 300
    assert law.evaluate(h).b == pytest.approx(SOFT.evaluate(h).b, rel=1e-9)
    faults = {
        "not the gradient": qn.Law(lambda h: 1.01 * law.evaluate(h).coenergy, law._b),
        "does not rise": qn.Law(lambda h: -(h * h).sum(axis=1) / 2, lambda h: -h),
        "not finite": qn.Law(law._coenergy, lambda h: np.where(h == 0, np.nan, h)),
        "shape": qn.Law(law._coenergy, lambda h: h[:, 0]),
    }
    for message, wrong in faults.items():
        with pytest.raises(qn.InputError, match=message):
            qn.check_material(wrong)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: qn.Arctan(-1, 90), "js"),
        (lambda: qn.Langevin([1, 1], [9]), "same length"),
        (lambda: qn.Hysteretic(ARCTAN, [0, 50], [1]), "same length"),
        (lambda: qn.Hysteretic(ARCTAN, [0, -5], [0.5, 0.5]), "negative"),
        (lambda: qn.Hysteretic(ARCTAN, [0, 50], [1, 1]), "add up to 1"),
        (lambda: qn.Anhysteretic(STEEL), "must be a curve"),
        (lambda: qn.Linear([[1, 2], [2, 1]]), "positive"),
        (lambda: qn.Linear(np.nan), "mu_r"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(qn.InputError, match=message):
        make()
