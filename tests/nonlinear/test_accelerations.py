"""Each acceleration can be on or off alone, and none changes the answer."""

from functools import cache

import numpy as np
import pytest

import dolfinx_qn as qn
from dolfinx_qn.nonlinear.acceleration.switches import NAMES
from support.devices import small_core

TIMES = np.linspace(0, 1, 13)


@cache
def cycle(accelerate):
    """The linkages of one period, and the iterations that led to them."""
    solver = qn.Solver(small_core(), tol=1e-8, accelerate=accelerate)
    steps = list(solver.run(TIMES, {"coil": 8 * np.sin(2 * np.pi * TIMES)}))
    return [step.flux_linkage("coil") for step in steps], [step.history for step in steps]


@pytest.mark.parametrize("name", [name for name in NAMES if name != "soft-start"])
def test_one_acceleration_changes_the_way_and_not_the_answer(name):
    others = tuple(other for other in NAMES if other != name)
    for changed, baseline in (cycle(name), cycle(False)), (cycle(others), cycle(True)):
        assert changed[0] == pytest.approx(baseline[0], rel=1e-6)
        assert changed[1] != baseline[1]


@pytest.mark.parallel
@pytest.mark.parametrize("method", ["newton", "bfgs", "dfp"])
def test_a_soft_start_acts_on_the_first_step_that_saturates(method):
    def two_steps(amperes, accelerate):
        solver = qn.Solver(small_core(), method, tol=1e-8, accelerate=accelerate)
        return [solver.solve({"coil": current}) for current in (amperes, -amperes / 2)]

    for amperes, acts in (1e-3, False), (3e3, True):
        soft, plain = (two_steps(amperes, names) for names in ("soft-start", False))
        first, other = (steps[0].history[0].decrement for steps in (soft, plain))
        assert (first != pytest.approx(other, rel=1e-3)) == acts
        for found, expected in zip(soft, plain, strict=True):
            assert found.flux_linkage("coil") == pytest.approx(
                expected.flux_linkage("coil"), rel=1e-6
            )


def test_true_and_false_stand_for_all_and_none():
    assert cycle(tuple(NAMES)) == cycle(True)
    assert cycle(()) == cycle(False)


def test_an_unknown_name_is_refused():
    with pytest.raises(qn.InputError, match="predictor"):
        qn.Solver(small_core(), accelerate=["predicter"])
