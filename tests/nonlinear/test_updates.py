"""The local updates of μ, their safeguards, and the search for a given flux."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dolfinx_qn as qn
from dolfinx_qn.fem.pointwise import times
from dolfinx_qn.nonlinear.acceleration.flux_search import search_for_flux
from dolfinx_qn.nonlinear.tensors import Fields
from dolfinx_qn.nonlinear.updates import Formula, update_kernel
from support.devices import SOFT

cases = given(st.sampled_from([2, 3]), st.booleans(), st.integers(0, 2**32))


def definite(random, dim):
    axes = np.linalg.qr(random.normal(size=(50, dim, dim)))[0]
    return axes * 10 ** random.uniform(-6, -2, (50, 1, dim)) @ axes.swapaxes(1, 2)


def sample(dim, seed):
    random = np.random.default_rng(seed)
    d = random.normal(size=(50, dim))
    return definite(random, dim), d, times(definite(random, dim), d)


def updated(mu, d, y, dfp, low=1e-30, high=1e30, reset=0.0):
    mu = mu.copy()
    update, formula = update_kernel(d.shape[1]), Formula.DFP if dfp else Formula.BFGS
    return mu, update(mu, 0 * d, 0 * y, d, y, formula, low, high, reset > 0, reset)


@cases
def test_the_secant_condition_holds_and_mu_stays_definite(dim, dfp, seed):
    mu, d, y = sample(dim, seed)
    new, safeguarded = updated(mu, d, y, dfp)
    assert safeguarded == 0
    assert times(new, d) == pytest.approx(y, abs=1e-13)
    assert (new == new.swapaxes(1, 2)).all()
    assert np.linalg.eigvalsh(new).min() > 0


@cases
def test_each_update_is_the_other_one_of_the_inverse(dim, dfp, seed):
    mu, d, y = sample(dim, seed)
    product = updated(mu, d, y, dfp)[0] @ updated(np.linalg.inv(mu), y, d, not dfp)[0]
    assert np.abs(product - np.eye(dim)).max() < 1e-4


@cases
def test_the_safeguards_clip_or_reset_what_leaves_the_bounds(dim, dfp, seed):
    mu, d, y = sample(dim, seed)
    free, (low, high) = updated(mu, d, y, dfp)[0], (1e-5, 3e-3)
    values, axes = np.linalg.eigh(free)
    outside = (values[:, 0] < low) | (values[:, -1] > high)
    projected, count = updated(mu, d, y, dfp, low, high)
    assert count == outside.sum()
    clipped = axes * np.clip(values, low, high)[:, None] @ axes.swapaxes(1, 2)
    assert projected == pytest.approx(clipped, abs=1e-12)
    expected = np.where(outside[:, None, None], 1e-4 * np.eye(dim), free)
    assert (updated(mu, d, y, dfp, low, high, 1e-4)[0] == expected).all()


@cases
def test_a_step_lost_in_round_off_or_without_curvature_is_skipped(dim, dfp, seed):
    mu, d, y = sample(dim, seed)
    for h1, b1 in (d, y), (d * (1 + 1e-15), y * (1 + 1e-15)), (2 * d, 0 * y):
        new = mu.copy()
        formula = Formula.DFP if dfp else Formula.BFGS
        update_kernel(dim)(new, d, y, h1, b1, formula, 1e-30, 1e30, False, 0.0)
        assert (new == mu).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_the_search_finds_most_of_the_missing_flux_across_saturation(dim):
    random = np.random.default_rng(0)
    h, goal = random.normal(size=(2, 500, dim)) * 10 ** random.uniform(0, 6, (2, 500, 1))
    here, target = SOFT.evaluate(h, tangent=True), SOFT.evaluate(goal).b
    start = Fields(h, here.b)
    there, b = search_for_flux(lambda x, _: SOFT.evaluate(x).b, here.tangent, start, target, 0.0)
    missing = np.linalg.norm(target - here.b, axis=1)
    assert (np.linalg.norm(b - target, axis=1) <= 0.1 * missing).mean() > 0.98
    # At a sharp knee one of the two may be off, while the chord from h is right.
    on_graph = np.linalg.norm(SOFT.evaluate(there).b - target, axis=1) <= 0.1 * missing
    near = np.linalg.norm(there - goal, axis=1) <= 0.1 * np.linalg.norm(h - goal, axis=1)
    assert (on_graph | near).mean() > 0.98


def test_the_search_follows_the_right_line_for_a_linear_law():
    law, random = qn.Linear([[5, 1], [1, 3]], remanence=(1, 0)), np.random.default_rng(0)
    h, goal = [0, 1e6] + 1e5 * random.normal(size=(2, 20, 2))
    here = law.evaluate(h, tangent=True)
    arrays = here.tangent.copy(), Fields(h, here.b), law.evaluate(goal).b
    fractions = (search_for_flux(lambda x, _: law.evaluate(x).b, *arrays, 0.0)[0] - h) / (goal - h)
    assert fractions[:, 0] == pytest.approx(fractions[:, 1])
    assert np.abs(fractions - 1).max() <= 0.1
