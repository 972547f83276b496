"""The estimate against true errors."""

import numpy as np
import pytest

import dolfinx_qn as qn
from dolfinx_qn.results.solution import view_of
from support.cores import LINEAR, SATURATING, c_core, estimates_over_errors, true_error
from support.devices import STEEL, at, own_law, tagged_box
from support.machines import CURRENTS, machine
from support.open_space import ball, box, in_air

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("ignore:adapt stopped")]
LOADS = {"linear": (LINEAR, 10), "knee": (SATURATING, 18), "saturated": (SATURATING, 100)}


@pytest.mark.serial
@pytest.mark.parametrize(
    ("dim", "load", "gap"),
    [
        (2, "linear", 0.2),
        (2, "knee", 1),
        (2, "saturated", 1),
        pytest.param(3, "linear", 1, marks=pytest.mark.slow),
        pytest.param(3, "saturated", 0.2, marks=pytest.mark.slow),
    ],
)
def test_a_core_with_gaps_on_coarse_and_adapted_meshes(dim, load, gap):
    for ratios in estimates_over_errors(dim, *LOADS[load], gap, 8000 if dim == 2 else 150_000):
        assert len(ratios) >= 3
        assert 0.7 < min(ratios) <= max(ratios) < 2


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("geometry", ["planar", "axisymmetric", "3-D", "long box"])
def test_a_round_magnet_in_open_space(geometry, degree):
    dim = 3 if geometry == "3-D" else 2
    air = box([-1.4] * dim, [9 if geometry == "long box" else 1.4, 1.4, 1.4][:dim])
    cuts = "x" if geometry == "axisymmetric" else ""
    domain = in_air(dim, {"magnet": ball([0] * dim, 1)}, air, 0.2 if dim == 2 else 0.45, cuts)
    magnets = {"magnet": qn.Linear(1, np.eye(dim)[1])}
    problem = qn.Problem(domain, magnets, outside="open", degree=degree, axisymmetric=bool(cuts))
    solution = qn.Solver(problem, tol=1e-7).solve()
    size = (np.pi / 2 if dim == 2 and not cuts else 4 * np.pi / 9) / qn.MU0  # ∫ μ0 |h|²
    assert 0.7 < solution.mesh_error / np.sqrt(1 + 2 * solution.coenergy / size) < 2


@pytest.mark.serial
def test_hysteresis_after_the_current_is_switched_off():
    def remanent(problem):
        solver = qn.Solver(problem)
        solver.solve({"coil": 20})
        return solver.solve({"coil": 0})

    coarse = qn.adapt(c_core(2, STEEL, gap=0.2), {"coil": 20}, 0.15, progress=False)
    fine = qn.adapt(c_core(2, STEEL, 2, gap=0.2), [{"coil": 20}, {}], 0.04, progress=False)
    rough, best = remanent(coarse), remanent(fine)
    assert 0.7 < rough.mesh_error / true_error(rough, best) < 2


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("options", [{}, {"axisymmetric": True}])
def test_an_exact_field_has_no_error(options, degree):
    domain = tagged_box((3, 4), boundaries={"bottom": at(1, 0), "top": at(1, 1)})
    potentials = {"bottom": 300, "top": 0}
    problem = qn.Problem(
        domain, {"all": SATURATING}, potentials=potentials, degree=degree, **options
    )
    assert qn.Solver(problem, tol=1e-10).solve().mesh_error < 1e-7
    for outside in "flux-parallel", "open":
        in_air = qn.Problem(
            domain, {}, applied_field=(0, 5), degree=degree, outside=outside, **options
        )
        assert qn.Solver(in_air).solve().mesh_error < 1e-7


def test_no_field_has_no_error():
    assert qn.Solver(c_core()).solve().mesh_error == 0


def test_a_law_without_a_tangent_and_later_steps_change_nothing():
    same = qn.Anhysteretic(qn.Arctan(js=1.5733, a=90.302))
    solver = qn.Solver(c_core(2, own_law()))
    first, _ = solver.solve({"coil": 30}), solver.solve({"coil": 300})
    expected = qn.Solver(c_core(2, same)).solve({"coil": 30}).mesh_error
    assert first.mesh_error == pytest.approx(expected, rel=1e-3)


def test_a_sector_has_about_the_error_of_the_whole_machine():
    sector, whole = (qn.Solver(machine(n)).solve(CURRENTS, angle=0.2).mesh_error for n in (1, 4))
    assert sector == pytest.approx(whole, rel=0.05)


def test_the_shares_add_up_and_are_largest_at_the_gaps():
    view = view_of(
        qn.Solver(qn.adapt(c_core(), {"coil": 1}, 0.3, progress=False)).solve({"coil": 1})
    )
    shares, near_gaps = view.mesh_error.shares, np.abs(view.space.x[:, 1]) < 0.01
    whole, at_gaps = view.space.total(shares.sum(), shares[near_gaps].sum())
    assert whole == pytest.approx(1)
    assert at_gaps > 0.5
