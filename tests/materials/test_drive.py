"""Materials on their own, along paths of h and of b."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dolfinx_qn as qn

CURVE = qn.Arctan(js=1.5, a=90)
STEEL = qn.Hysteretic(CURVE, chi=[0, 50, 120], weights=[0.1, 0.7, 0.2])


def test_first_magnetisation_lags_by_the_pinning_forces():
    h = np.linspace(0, 600, 25)
    reversible = np.maximum(h[:, None] - STEEL.chi, 0)
    expected = qn.MU0 * h + CURVE.polarisation(reversible) @ STEEL.weights
    np.testing.assert_allclose(qn.drive(STEEL, h=h).b, expected, rtol=1e-10)


def test_loss_of_a_cycle_is_its_area_and_the_closed_form():
    path = qn.drive(STEEL, h=400 * np.cos(np.linspace(0, 2 * np.pi, 2001)))
    loss = path.hysteresis_loss[1:].sum()
    assert loss == pytest.approx(
        4 * STEEL.chi * STEEL.weights @ CURVE.polarisation(400 - STEEL.chi)
    )
    assert loss == pytest.approx(np.trapezoid(path.h, path.b), rel=1e-4)
    assert not path.eddy_loss.any()


@given(seed=st.integers(0, 999), dim=st.sampled_from([2, 3]), size=st.sampled_from([1, 200, 1e5]))
def test_path_of_b_gives_back_the_path_of_h(seed, dim, size):
    h = size * np.random.default_rng(seed).normal(size=(8, dim))
    forward = qn.drive(STEEL, h=h)
    back = qn.drive(STEEL, b=forward.b)
    np.testing.assert_allclose(back.h, h, atol=1e-7 * size)
    np.testing.assert_allclose(back.hysteresis_loss, forward.hysteresis_loss, atol=1e-5)


def test_path_of_b_needs_no_tangent():
    inner = qn.Anhysteretic(CURVE)
    law = qn.Law(lambda h: inner.evaluate(h).coenergy, lambda h: inner.evaluate(h).b)
    h = np.array([0, 1e-3, 40, 1e6, -300, 0])
    found = qn.drive(law, b=np.sign(h) * CURVE.b(abs(h))).h
    np.testing.assert_allclose(found, h, rtol=1e-8, atol=1e-9)


def test_term_without_a_reversible_part_is_driven_through_its_kinks():
    material = qn.Hysteretic(CURVE, chi=[60], weights=[1])
    b = 1.4 * np.sin(np.linspace(0, 9, 60))
    np.testing.assert_allclose(qn.drive(material, h=qn.drive(material, b=b).h).b, b, atol=1e-9)


def test_magnet_of_three_dimensions_takes_a_plain_path():
    magnet = qn.Linear(1.05, remanence=(1.2, 0, 0))
    assert qn.drive(magnet, b=[0]).h[0] == pytest.approx(-1.2 / (1.05 * qn.MU0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either h or b"),
        ({"h": [1], "b": [1]}, "either h or b"),
        ({"h": []}, "at least one"),
        ({"h": np.ones((2, 5))}, "shape"),
        ({"b": [0, np.nan]}, "finite"),
        ({"h": [1, 2], "times": [0]}, "times must have the shape"),
        ({"h": [1, 2], "times": [1, 1]}, r"times\[1\]"),
    ],
)
def test_bad_path_is_refused(arguments, message):
    with pytest.raises(qn.InputError, match=message):
        qn.drive(STEEL, **arguments)


def test_curve_is_no_material():
    with pytest.raises(qn.InputError, match="Anhysteretic"):
        qn.drive(CURVE, h=[1])


def test_flux_that_a_law_never_reaches_is_an_error():
    bounded = qn.Law(lambda h: np.logaddexp(h, -h).sum(axis=1), np.tanh)
    with pytest.raises(qn.ConvergenceError, match="check_material"):
        qn.drive(bounded, b=[2])
