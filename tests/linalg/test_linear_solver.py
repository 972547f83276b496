"""The linear solver: the user's settings, other Krylov methods, and the preconditioner's reuse."""

from contextlib import contextmanager
from functools import cache

import numpy as np
import pytest
from petsc4py import PETSc

import dolfinx_qn as qn
from dolfinx_qn.linalg.tolerance import Tolerance
from support import run_code
from support.devices import SOFT, b_error, three_limb

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")]

LOAD = {"left": 8}


@cache
def thin_core(degree=1):
    """Its fluxes in Wb are small, so a test of the plain residual would stop too soon."""
    problem = three_limb(SOFT, depth=1e-3, degree=degree)
    return problem, qn.Solver(problem, "newton", tol=1e-9).solve(LOAD)


def linear_iterations(solution):
    return sum(iteration.linear_iterations for iteration in solution.history)


@contextmanager
def database(**options):
    for key, value in options.items():
        PETSc.Options()[key] = value
    try:
        yield
    finally:
        for key in options:
            del PETSc.Options()[key]


KINDS = "fgmres gmres lgmres gcr bcgs cgs tfqmr minres cr fcg pipecg groppcg"


@pytest.mark.parametrize(
    "options",
    [
        *({"ksp_type": kind} for kind in KINDS.split()),
        {"ksp_norm_type": "unpreconditioned"},
        {"ksp_type": "gmres", "ksp_pc_side": "right"},
        {"ksp_type": "fgmres", "ksp_rtol": 0.3},
        {"ksp_type": "fgmres", "ksp_atol": 1e-3},
        {"ksp_atol": 1e3},
        {"pc_type": "bjacobi", "ksp_rtol": 1e-2},
    ],
    ids=repr,
)
def test_every_krylov_method_meets_the_tolerance(options):
    problem, exact = thin_core()
    assert b_error(qn.Solver(problem, petsc_options=options).solve(LOAD), exact) < 3e-4


@pytest.mark.parametrize("degree", [1, 2])
def test_what_is_set_on_the_ksp_stays_and_takes_effect(degree):
    problem, exact = thin_core(degree)
    usual, solver = qn.Solver(problem).solve(LOAD), qn.Solver(problem)
    solver.ksp.setType("gmres")
    solver.ksp.setTolerances(rtol=1e-9)
    seen = []
    solver.ksp.setMonitor(lambda ksp, step, norm: seen.append((ksp.getType(), step, norm)))
    solution = solver.solve(LOAD)
    assert b_error(solution, exact) < 3e-4
    assert linear_iterations(solution) > 3 * linear_iterations(usual)
    first = next(norm for _, step, norm in reversed(seen) if step == 0)
    assert seen[-1][0] == "gmres" and seen[-1][2] < 1e-9 * first

    solver.ksp.setType("cg")
    solver.ksp.getPC().setType("jacobi")
    assert solver.solve({"left": 7}).history[0].linear_iterations > 100
    assert (solver.ksp.getPC().getType(), solver.ksp.getTolerances()[0]) == ("jacobi", 1e-9)


def test_a_setting_of_gamg_on_the_ksp_takes_effect():
    usual, changed = (qn.Solver(thin_core()[0]) for _ in range(2))
    changed.ksp.getPC().setGAMGSmooths(0)
    assert linear_iterations(changed.solve(LOAD)) > 1.3 * linear_iterations(usual.solve(LOAD))


def test_a_ksp_that_does_not_solve_is_refused():
    solver = qn.Solver(thin_core()[0])
    solver.ksp.setType("preonly")
    solver.ksp.getPC().setType("jacobi")
    with pytest.raises(qn.ConvergenceError, match=r"preonly with jacobi .* of its error left"):
        solver.solve(LOAD)
    solver.ksp.getPC().setType("redundant")
    assert b_error(solver.solve(LOAD), thin_core()[1]) < 3e-4


def test_the_argument_overrules_the_prefix_and_that_the_bare_option():
    def kind(**given):
        return qn.Solver(thin_core()[0], petsc_options=given).ksp.getType()

    with database(ksp_type="gmres"):
        assert kind() == "gmres"
        with database(dolfinx_qn_ksp_type="bcgs"):
            assert (kind(), kind(ksp_type="cr")) == ("bcgs", "cr")
    assert kind() == "cg"


@pytest.mark.serial
def test_options_come_from_the_environment():
    code = """
        import dolfinx_qn as qn
        from support.cluster import block
        solver = qn.Solver(block())
        solver.solve({"coil": 1})
        print(solver.ksp.getType(), solver.ksp.getPC().getType())
    """
    options = "-ksp_type minres -pc_type icc -ksp_converged_reason"
    said = run_code(1, code, env={"PETSC_OPTIONS": options})
    assert "minres icc" in said and "converged due to" in said and "WARNING" not in said


def test_a_failed_linear_solve_is_never_passed_over():
    problem = qn.Problem(three_limb().domain, {"iron": SOFT, "left_in": qn.Linear(1, (1, 0))})
    solver = qn.Solver(problem, petsc_options={"ksp_max_it": 1})
    with pytest.raises(qn.ConvergenceError, match=r"DIVERGED.*ksp_max_it"):
        solver.solve()
    assert solver.steps == 0


@pytest.mark.parametrize("degree", [1, 2])
def test_gamg_options_take_effect_and_misspelt_ones_are_named(degree):
    problem = three_limb(SOFT, degree=degree)
    usual, unsmoothed = (
        qn.Solver(problem, petsc_options=options).solve({"left": 1}).history[0].linear_iterations
        for options in ({}, {"pc_gamg_agg_nsmooths": 0})
    )
    assert unsmoothed > usual
    with pytest.raises(qn.InputError, match=r"not used the options \['ksp_typo'\]"):
        qn.Solver(problem, petsc_options={"pc_gamg_agg_nsmooths": 0, "ksp_typo": 1})


def test_the_preconditioner_is_kept_until_the_matrix_drifts():
    system = qn.Solver(three_limb(SOFT))._formulation.system
    flux = np.tile([1.0, 0.5], (len(system.mu), 1))

    def coarse_norm_after(factor):
        system.assemble(factor * system.changing_mu)
        potential = system.solve(flux, Tolerance(1e-8))
        left = system.solve(flux - system.flux(system.space.gradient(potential)), Tolerance(1e-3))
        assert np.abs(left).max(initial=0) < 1e-5 * np.abs(potential).max(initial=1)
        return system.krylov.ksp.getPC().getMGCoarseSolve().getOperators()[0].norm()

    fresh = coarse_norm_after(1)
    assert coarse_norm_after(1.01) == fresh
    assert coarse_norm_after(10) > 5 * fresh


def test_aggregates_that_no_longer_fit_are_built_anew():
    system = qn.Solver(three_limb(SOFT, refine=1))._formulation.system
    flux = np.tile([1.0, 0.5], (len(system.mu), 1))

    def interpolation_after(factors):
        system.assemble(factors * system.changing_mu)
        for _ in range(3):
            system.solve(flux, Tolerance(1e-8))
        return system.krylov.ksp.getPC().getMGInterpolation(1).norm()

    first = interpolation_after(1)
    assert interpolation_after(3) == first
    assert interpolation_after([[1, 0], [0, 1e-3]]) != first


def test_a_smoother_that_overshoots_is_damped():
    problem, exact = thin_core()
    # On several ranks SOR is nearer to overshooting by itself.
    options = {"mg_levels_ksp_richardson_scale": 2.2 if problem.domain.comm.size == 1 else 1.5}
    solver = qn.Solver(problem, petsc_options=options)
    assert b_error(solver.solve(LOAD), exact) < 3e-4
    assert solver._formulation.system.krylov._options.values["mg_levels_pc_sor_omega"] < 1
