"""What the iteration promises: descent, the accuracy of its stop, and clean failures."""

from itertools import pairwise

import numpy as np
import pytest

import dolfinx_qn as qn
from dolfinx_qn.nonlinear import algorithm
from dolfinx_qn.nonlinear.line_search import take_step
from support.devices import (
    CORE_POINTS,
    METHODS,
    SOFT,
    STEEL,
    b_error,
    own_law,
    small_core,
    three_limb,
)

pytestmark = pytest.mark.parallel

SHARP = qn.Anhysteretic(qn.Arctan(js=0.8, a=1.0))  # μr up to 4e5


LOADS = [
    *((method, amperes) for method in METHODS for amperes in (1e-9, 0.3, 3)),
    *((method, 1e4) for method in METHODS[:3]),
    pytest.param("fixed-point", 1e4, marks=pytest.mark.slow),
]


@pytest.mark.parametrize("material", [SOFT, STEEL], ids=["soft", "steel"])
@pytest.mark.parametrize(("method", "amperes"), LOADS)
def test_the_default_stop_bounds_the_error_at_any_amplitude(method, material, amperes):
    problem, currents = small_core(material, cells=16), {"coil": amperes}
    exact = qn.Solver(problem, "newton", tol=1e-10).solve(currents)
    solution = qn.Solver(problem, method).solve(currents)
    assert b_error(solution, exact) < 3e-4
    energies = [iteration.energy for iteration in solution.history]
    assert all(later <= earlier for earlier, later in pairwise(energies))


@pytest.mark.parametrize("method", METHODS[:3])
def test_the_stop_is_not_fooled_by_very_permeable_iron_beside_saturated_iron(method):
    problem, currents = three_limb(SHARP), {"left": 100}
    exact = qn.Solver(problem, "newton", tol=1e-9).solve(currents)
    solution = qn.Solver(problem, method).solve(currents)
    assert b_error(solution, exact) < 3e-4


@pytest.mark.parametrize("method", METHODS)
def test_zero_current_gives_no_field_or_the_remanent_one(method):
    solver = qn.Solver(small_core(SOFT), method)
    for amperes in 0, 5, 0, 0:
        solution = solver.solve({"coil": amperes})
        assert amperes or np.abs(solution.b_at([(0.5, 0.5)])).max() < 1e-10
    assert solution.iterations == 0
    solvers = qn.Solver(small_core(), method), qn.Solver(small_core(), "newton", tol=1e-9)
    remanent, exact = (list(s.run([0, 1], {"coil": [5, 0]}))[-1] for s in solvers)
    assert abs(exact.b_at([(0.5, 0.5)])[0, 1]) > 0.3
    assert b_error(remanent, exact) < 3e-4


@pytest.mark.parametrize("method", ["bfgs", "dfp", "fixed-point"])
def test_these_methods_never_ask_for_a_derivative(method):
    class Secretive(qn.Material):
        has_tangent = True

        def evaluate(self, h, memory=None, *, tangent=False):
            assert not tangent
            return own_law().evaluate(h)

    own, built_in = (
        qn.Solver(three_limb(law), method).solve({"left": 0.5}) for law in (Secretive(), SOFT)
    )
    assert own.b_at(CORE_POINTS) == pytest.approx(built_in.b_at(CORE_POINTS), abs=5e-4)


def test_the_predictor_and_carried_tensors_save_iterations():
    times = np.linspace(0, 1, 41)
    fast, plain = (
        sum(step.iterations for step in solver.run(times, {"left": np.sin(6 * times)}))
        for solver in (qn.Solver(three_limb(), accelerate=flag) for flag in (True, False))
    )
    assert fast < 0.7 * plain


@pytest.mark.parametrize(
    ("options", "advice", "ending"),
    [
        ({"max_iterations": 2}, "max_iterations", "limit"),
        ({"method": "fixed-point", "max_iterations": 2}, "bfgs", "limit"),
        (
            {"method": "fixed-point", "mu_bar": 1e-6, "line_search": qn.ConstantStep(5)},
            "Armijo",
            "divergence",
        ),
    ],
)
def test_a_failed_solve_says_what_helps_and_leaves_no_trace(options, advice, ending):
    solver = qn.Solver(three_limb(), **options)
    with pytest.raises(qn.ConvergenceError, match=advice) as failure:
        solver.solve({"left": 5})
    energies = [iteration.energy for iteration in failure.value.history]
    if ending == "limit":
        assert len(energies) == 2 and energies[1] < energies[0]
    else:
        assert energies[-1] > 1e50 * energies[0] > 0
    assert solver.steps == 0
    assert not solver.solve().b_at(CORE_POINTS).any()


def test_a_tangent_that_is_not_finite_is_named():
    law = own_law()
    broken = qn.Law(law._coenergy, law._b, lambda h: np.full((len(h), 2, 2), np.nan))
    with pytest.raises(qn.InputError, match="tangent that is not finite"):
        qn.Solver(small_core(broken), "newton").solve({"coil": 1})


def test_a_memory_that_is_not_finite_is_named():
    class Forgetful(qn.Material):
        def initial_memory(self, count, dim):
            return np.zeros((count, 1))

        def evaluate(self, h, memory=None, *, tangent=False):
            return SOFT.evaluate(h)._replace(memory=np.full((len(h), 1), np.nan))

    with pytest.raises(qn.InputError, match="memory that is not finite"):
        qn.Solver(small_core(Forgetful())).solve({"coil": 1})


def test_leaving_a_table_is_said_once(recwarn):
    steel = qn.Anhysteretic(qn.TableCurve([0, 100, 300, 1000], [0, 0.8, 1.3, 1.5]))
    solver = qn.Solver(small_core(steel))
    said = []
    for amperes in 0.5, 100, 200:
        solver.solve({"coil": amperes})
        said.append(solver.problem.domain.comm.bcast(len(recwarn)))
    assert np.diff(said).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "BGFS"}, "bfgs"),
        ({"tol": 0}, "tol"),
        ({"tol": 2}, "below 1"),
        ({"safeguard": "none"}, "project"),
        ({"max_iterations": 2.5}, "max_iterations"),
        ({"line_search": "armijo"}, "Armijo"),
        ({"petsc_options": {"pc_type": "nothing"}}, "PETSc refuses"),
        ({"petsc_options": {"ksp_type": "preonly"}}, "nothing checks"),
        ({"method": "newton"}, "needs a tangent"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(qn.InputError, match=message):
        qn.Solver(small_core(own_law()), **options)


def test_halving_from_the_last_step_size_finds_the_same_steps(monkeypatch):
    def step_sizes():
        solver = qn.Solver.as_in_paper(small_core(), "fixed-point", tol=1e-5)
        return [iteration.step_size for iteration in solver.solve({"coil": 2}).history]

    found = step_sizes()
    monkeypatch.setattr(algorithm, "take_step", lambda *given: take_step(*given[:-1], None))
    assert found == step_sizes()
    assert {np.sign(after - before) for before, after in pairwise(found)} >= {-1, 1}
