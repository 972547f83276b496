"""The curve through a B-H table."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from scipy.integrate import quad

import dolfinx_qn as qn
from support.tables import rising_tables

FIELDS = np.geomspace(1e-3, 1e9, 4000)


@given(rising_tables())
def test_the_curve_meets_the_points_and_saturates(table):
    h, b = table
    curve = qn.TableCurve(h[::-1], b[::-1])
    np.testing.assert_allclose(curve.b(h), b, rtol=1e-10)
    j = curve.polarisation(FIELDS)
    assert np.diff(j).min() > -1e-13
    assert j[-1] <= 1.51 * curve.polarisation(h[-1])
    assert curve.b(2e12) - curve.b(1e12) == pytest.approx(qn.MU0 * 1e12)


@given(rising_tables())
def test_the_coenergy_is_the_integral_and_the_slope_is_continuous(table):
    h, b = table
    curve = qn.TableCurve(h, b)
    law = qn.Anhysteretic(curve)
    exact = quad(curve.b, 0, h[-1], points=h[:-1], limit=500, epsrel=1e-9)[0]
    assert law.evaluate([[h[-1], 0]]).coenergy[0] == pytest.approx(exact, rel=1e-6)
    below, above = (
        law.evaluate(np.outer(h * side, [1, 0]), tangent=True).tangent[:, 0, 0]
        for side in (1 - 1e-13, 1 + 1e-13)
    )
    np.testing.assert_allclose(below, above, atol=1e-4 * law.permeability_range(2)[1])


@pytest.mark.parametrize("dim", [2, 3])
def test_a_sampled_formula_is_recovered_and_serves_both_laws(dim):
    formula, h = qn.Arctan(1.6, 90), np.geomspace(10, 1e4, 25)
    curve = qn.TableCurve(h, formula.b(h))
    np.testing.assert_allclose(curve.b(FIELDS), formula.b(FIELDS), atol=1e-3)
    qn.check_material(qn.Anhysteretic(curve), dim)
    qn.check_material(qn.Hysteretic(curve, [0, 50], [0.3, 0.7]), dim)


def test_mending_is_reported_small_and_final():
    h, b = [100, 1e3, 1e4, 1e5, 2e5], [1, 1.5, 1.8, 2.1, 2.22]
    with pytest.warns(qn.InputWarning, match="mended at 2 points"):
        curve = qn.TableCurve(h, b)
    np.testing.assert_allclose(curve.b(h), b, rtol=2e-3)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        qn.TableCurve(curve.h_table, curve.b_table)


def test_fields_beyond_the_table_are_reported():
    law = qn.Anhysteretic(qn.TableCurve([100, 1000], [1, 1.5], name="M1"))
    assert law.range_warning(np.array([[600.0, 800.0]])) is None
    assert "beyond the table 'M1'" in law.range_warning(np.array([[800.0, 800.0]]))


@pytest.mark.parametrize(
    ("h", "b", "message"),
    [
        ([1, 2, 3], [1, 2], "same length"),
        ([0, 100], [0, 1], "at least two points"),
        ([100, np.nan], [1, 2], "finite"),
        ([100, -200], [1, 2], "index 1.*negative"),
        ([1, 1.5], [100, 1000], "swapped"),
        (np.arange(100_001), np.arange(100_001), "limit"),
    ],
)
def test_bad_arrays_are_refused(h, b, message):
    with pytest.raises(qn.InputError, match=message):
        qn.TableCurve(h, b)
