"""Noisy B-H curves are smoothed, with a report; mistakes and families are still refused."""

import re
import warnings

import numpy as np
import pytest

import dolfinx_qn as qn
import support.tables
from support.tables import B, H, assert_is_the_table, rows

save = support.tables.save
TRUE = qn.Arctan(js=1.8, a=150)
EVEN, LOGARITHMIC = np.linspace(0, 5000, 500), np.geomspace(1, 5e4, 200)


def measured(fields, h_noise=0.0, b_noise=0.0, relative=0.0):
    noise = np.random.default_rng(3).normal(size=(3, len(fields)))
    return fields + h_noise * noise[0], TRUE.b(fields) * (
        1 + relative * noise[1]
    ) + b_noise * noise[2]


def as_file(save, h, b):
    return save("H (A/m),B (T)\n" + rows("{},{}", h, b))


NOISY = {
    "B": measured(EVEN, b_noise=2e-3),
    "H and B": measured(EVEN, 2, 1e-3),
    "relative": measured(LOGARITHMIC, relative=5e-3),
    "round the origin": measured(LOGARITHMIC / 10, 0.5, 5e-3),
    "repeated H": measured(np.repeat(LOGARITHMIC[::5], 4), b_noise=2e-3),
    "falling": measured(EVEN[::-1], b_noise=2e-3),
    "coarse converter": (EVEN, (measured(EVEN, b_noise=2e-3)[1] / 0.008).round() * 0.008),
    "hum": (EVEN, measured(EVEN, b_noise=1e-4)[1] + 4e-3 * np.sin(EVEN / 15)),
}


@pytest.mark.parametrize("kind", NOISY)
def test_noise_is_smoothed_and_reported(save, kind):
    h, b = NOISY[kind]
    with pytest.warns(qn.InputWarning, match="smoothed") as caught:
        curve = qn.read_bh(as_file(save, h, b))
    noise = np.sqrt(np.mean((b - TRUE.b(h)) ** 2))
    left = np.sqrt(np.mean((curve.b(h) - TRUE.b(h)) ** 2))
    assert left < (1 if kind == "hum" else 0.6) * noise
    reported = float(re.search(r"by (\S+) mT RMS", str(caught[0].message))[1]) / 1e3
    assert reported == pytest.approx(np.sqrt(np.mean((curve.b(h) - b) ** 2)), rel=0.1)
    assert len(caught) == 1


def test_the_slope_is_smooth_and_the_result_final():
    with pytest.warns(qn.InputWarning, match="smoothed"):
        curve = qn.TableCurve(*NOISY["B"])
    h = np.linspace(20, 2000, 300)
    np.testing.assert_allclose(np.diff(curve.b(h)), np.diff(TRUE.b(h)), rtol=0.1)
    qn.check_material(qn.Anhysteretic(curve))
    with warnings.catch_warnings(action="error"):
        again = qn.TableCurve(curve.h_table, curve.b_table)
    np.testing.assert_array_equal(again.b_table, curve.b_table)


def test_a_sharp_knee_between_few_points_is_kept():
    h = np.linspace(10, 5000, 500)
    true = 1.8 * np.tanh((h / 15) ** 1.7) + 0.2 * h / (h + 500) + qn.MU0 * h
    with pytest.warns(qn.InputWarning, match="smoothed"):
        curve = qn.TableCurve(h, true + np.random.default_rng(0).normal(0, 1e-3, 500))
    np.testing.assert_allclose(curve.b(h), true, atol=4e-3)


@pytest.mark.parametrize("b_noise", [0, 1e-3])
@pytest.mark.parametrize("index", [3, 250, 498])
@pytest.mark.parametrize(("h_factor", "b_factor"), [(1, 0.1), (1, 2), (1, -1), (-1, 1), (0.1, 1)])
def test_one_mistyped_point_is_refused_by_its_row(save, b_noise, index, h_factor, b_factor):
    h, b = measured(EVEN, b_noise=b_noise)
    h[index] *= h_factor
    b[index] *= b_factor
    with pytest.raises(qn.InputError, match=rf"row {index + 2} \("):
        qn.read_bh(as_file(save, h, b))


def test_a_short_table_loses_only_the_noise_at_its_origin(save):
    with pytest.warns(qn.InputWarning, match=r"origin is left out: row 2 .* and 1 more"):
        assert_is_the_table(qn.read_bh(as_file(save, [-0.2, 0, *H], [-3e-4, 2e-4, *B])))


def test_both_signs_of_a_noisy_curve(save):
    with pytest.warns(qn.InputWarning) as caught:
        curve = qn.read_bh(as_file(save, *measured(np.linspace(-5000, 5000, 1001), 1, 1e-3)))
    assert "negative half" in str(caught[0].message)
    assert curve.b(1000) == pytest.approx(TRUE.b(1000), abs=5e-4)


def test_several_curves_are_not_taken_for_noise():
    h, b = measured(EVEN[1:], b_noise=2e-4)
    up_and_down = np.append(h, h[::-1] - 3), np.append(b, TRUE.b(h[::-1] + 40) + 0.01)
    one_after_the_other = np.append(h, h + 1), np.append(b, b - 0.01)
    alternating = np.repeat(h, 2), np.column_stack([b, 0.99 * b]).ravel()
    for points in up_and_down, one_after_the_other, alternating:
        with pytest.raises(qn.InputError, match=r"several curves or branches|B falls|two values"):
            qn.TableCurve(*points)
    with pytest.raises(qn.InputError, match="too much for noise"):
        qn.TableCurve(*measured(EVEN[50:], b_noise=0.2))
