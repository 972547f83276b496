"""Eddy currents in saturable and hysteretic steel."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support.conductors import periods, sine
from support.devices import METHODS, SOFT, STEEL, own_law, small_core

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("ignore:The cells at the surface")]


def energy_balance(steps):
    """The energy that the source gave, over what is stored and lost."""
    times, volts, amperes = np.transpose(
        [(step.time, np.nan_to_num(step.voltages["coil"]), step.currents["coil"]) for step in steps]
    )
    given = np.trapezoid(volts * amperes - amperes**2, times)
    last = steps[-1]
    lost = last.eddy_loss(since="start"), last.hysteresis_loss(since="start")
    assert lost[0] > 0.3 * given
    return given / (last.energy - steps[0].energy + sum(lost))


@pytest.mark.parametrize("degree", [1, 2])
def test_the_energy_given_is_stored_or_lost(degree):
    problem = small_core(STEEL, conductivity={"iron": 300.0}, degree=degree)
    steps = qn.Solver(problem).run(periods(0.8, 100), {}, {"coil": sine(4e3)}, time_rule="bdf2")
    assert energy_balance(list(steps)) == pytest.approx(1, abs=0.01)


@pytest.mark.serial
def test_every_method_and_law_gives_the_same_currents():
    def currents(material, **options):
        solver = qn.Solver(small_core(material, conductivity={"iron": 300.0}), **options)
        steps = solver.run(periods(0.2, 40), voltages={"coil": sine(4e3)})
        return [(step.currents["coil"], step.eddy_loss() / 10) for step in steps]

    for material in STEEL, SOFT:
        exact = np.array(currents(material, method="newton", tol=1e-8))
        for method in METHODS:
            assert currents(material, method=method) == pytest.approx(exact, rel=3e-3)
    assert currents(own_law()) == pytest.approx(exact, rel=3e-3)
    assert currents(SOFT, accelerate=False, stop="paper") == pytest.approx(exact, rel=1e-2)
