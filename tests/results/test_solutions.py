"""Probes, fluxes, inductances, energies and losses."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem

import dolfinx_qn as qn
from support.devices import (
    CORE_POINTS,
    SOFT,
    STEEL,
    at,
    drawn,
    own_law,
    small_core,
    tagged_box,
    three_limb,
    within,
)

pytestmark = pytest.mark.parallel


@pytest.mark.parametrize("degree", [1, 2])
def test_probes_give_one_value_on_any_number_of_ranks(degree):
    vertices = np.stack(np.meshgrid(*[np.linspace(0, 1, 17)] * 2), axis=-1).reshape(-1, 2)
    beside = [(0.375 + offset, 0.55) for offset in (-1e-9, 0, 1e-9)]
    spread, alone = (
        qn.Solver(small_core(SOFT, comm, degree=degree), tol=1e-9).solve({"coil": 1})
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    assert spread.b_at(vertices) == pytest.approx(alone.b_at(vertices), abs=1e-7)
    air, on, iron = spread.b_at(beside)
    assert on == pytest.approx(iron, abs=1e-7)
    assert np.linalg.norm(iron) > 100 * np.linalg.norm(air)
    assert np.ptp(spread.h_at(beside)[:, 1]) < 1e-5


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_probe_may_lie_on_the_drawn_rim(dim, order):
    shape, kind = ("Disk", "Surface") if dim == 2 else ("Sphere", "Volume")
    script = f"{shape}(1) = {{0, 0, 0, 0.05}}; Physical {kind}(1) = {{1}}; MeshSize{{:}} = 0.02;"
    field = [3, 4, 5][:dim]
    problem = qn.Problem(drawn(script, order), {}, applied_field=field, degree=2)
    solution = qn.Solver(problem).solve()
    rim = np.random.default_rng(0).normal(size=(500, dim))
    rim *= 0.05 / np.linalg.norm(rim, axis=1, keepdims=True)
    assert np.abs(solution.h_at(rim) - field).max() < 1e-3 * max(field)
    with pytest.raises(qn.InputError, match="outside the mesh, in a hole or beyond its rim"):
        solution.h_at([np.full(dim, 0.055 / dim**0.5)])


def test_a_probe_may_miss_a_flat_wall_by_the_rounding_of_a_file():
    solution = qn.Solver(small_core()).solve({"coil": 1})
    assert solution.b_at([(1 + 5e-6, 0.3)]) == pytest.approx(solution.b_at([(1, 0.3)]))


def test_points_are_taken_as_people_write_them():
    solution = qn.Solver(small_core()).solve({"coil": 1})
    expected = solution.b_at([(0.5, 0.3)])
    assert expected.shape == (1, 2)
    assert (solution.b_at((0.5, 0.3)) == expected).all()
    assert (solution.b_at(np.array([[0.5, 0.3, 0]])) == expected).all()
    assert solution.b_at([]).shape == (0, 2)
    with pytest.raises(qn.InputError, match=r"\(1\.001, 0\.5\) is outside"):
        solution.b_at([(0.5, 0.5), (1.001, 0.5)])
    for bad in [(0.5, np.nan)], [(0.5, 0.5, 1)], "centre":
        with pytest.raises(qn.InputError, match="points"):
            solution.h_at(bad)


@pytest.mark.parametrize("degree", [1, 2])
def test_functions_hold_the_fields_and_do_not_change_later(degree):
    solver = qn.Solver(three_limb(SOFT, degree=degree))
    first = solver.solve({"left": 1})
    before = first.b_at(CORE_POINTS)
    solver.solve({"left": -2})
    assert (first.b_at(CORE_POINTS) == before).all()
    work = MPI.COMM_WORLD.allreduce(
        fem.assemble_scalar(fem.form(ufl.dot(first.b, first.h) * ufl.dx))
    )
    assert work == pytest.approx(first.energy + first.coenergy, rel=1e-10)
    assert work == pytest.approx(first.flux_linkage("left"), rel=1e-3)
    assert first.psi.function_space.ufl_element().degree == degree


@pytest.mark.parametrize("material", [SOFT, STEEL, own_law()], ids=["soft", "steel", "own"])
def test_linkages_and_inductances_are_derivatives_of_the_coenergy(material):
    def solve(currents):
        solver = qn.Solver(three_limb(material, depth=0.02, symmetry=2), tol=1e-9)
        return solver.solve(dict(zip(["left", "right"], currents, strict=True)))

    currents, step = np.array([1.5, -0.4]), 1e-5
    here = solve(currents)
    for column, (coil, axis) in enumerate(zip(["left", "right"], np.eye(2), strict=True)):
        up, down = solve(currents + step * axis), solve(currents - step * axis)
        assert here.flux_linkage(coil) == pytest.approx(
            (up.coenergy - down.coenergy) / (2 * step), rel=1e-6
        )
        slopes = [
            (up.flux_linkage(c) - down.flux_linkage(c)) / (2 * step) for c in ("left", "right")
        ]
        assert here.inductance_matrix()[:, column] == pytest.approx(slopes, rel=1e-3)
    assert here.inductance("left", "right") == here.inductance_matrix()[0, 1]


def test_inductance_lets_floating_boundaries_follow():
    regions = {"iron": within((0.375, 0.625), (0, 1)), "wire": within((0.125, 0.25), (0.25, 0.5))}
    regions["back"] = within((0.75, 0.875), (0.25, 0.75))
    domain = tagged_box((8, 8), regions, {"floor": at(1, 0), "roof": at(1, 1)})
    coils, ends = {"coil": qn.PlanarCoil("wire", "back")}, {("floor", "roof"): "flux-normal"}
    problem = qn.Problem(domain, {"iron": qn.Linear(50)}, coils, boundaries=ends)
    solution = qn.Solver(problem, tol=1e-8).solve({"coil": 2})
    assert 2 * solution.inductance("coil") == pytest.approx(solution.flux_linkage("coil"), rel=1e-6)


def test_flux_through_the_limbs_adds_up():
    solution = qn.Solver(three_limb(SOFT, degree=2, depth=0.01)).solve({"left": 0.5})
    limbs = [qn.Section((x - 0.015, 0), (x + 0.015, 0)) for x in (-0.07225, 0, 0.07225)]
    fluxes = [solution.flux(limb) for limb in limbs]
    assert fluxes[0] == pytest.approx(solution.flux_linkage("left") / 90, rel=0.005)
    assert sum(fluxes) == pytest.approx(0, abs=0.005 * fluxes[0])
    assert solution.mean_b(limbs[1])[1] * 0.03 * 0.01 == pytest.approx(fluxes[1])
    assert solution.flux(limbs[1], direction=(0, -1)) == -fluxes[1]


@pytest.mark.parametrize("rotating", [False, True])
def test_the_work_of_a_period_tends_to_the_hysteresis_loss(rotating):
    def gap(count):
        times = np.arange(2 * count + 1) / count
        currents = {
            "left": np.sin(2 * np.pi * times),
            "right": rotating * np.cos(2 * np.pi * times),
        }
        period = list(qn.Solver(three_limb(), "newton").run(times, currents))[count:]
        work = sum(
            np.trapezoid(currents[coil][count:], [step.flux_linkage(coil) for step in period])
            for coil in currents
        )
        loss = period[-1].hysteresis_loss(since=period[0])
        assert loss == pytest.approx(sum(step.hysteresis_loss("iron") for step in period[1:]))
        assert period[-1].hysteresis_loss("air", since="start") == 0
        density = period[-1].hysteresis_loss_density(since=period[0])
        assert MPI.COMM_WORLD.allreduce(
            fem.assemble_scalar(fem.form(density * ufl.dx))
        ) == pytest.approx(loss)
        return abs(work / loss - 1)

    coarse, fine = gap(24), gap(96)
    assert fine < min(coarse / 3, 0.01)


def test_work_is_stored_or_lost():
    sheets = qn.Laminated(STEEL, thickness=0.5e-3, conductivity=2e6)
    times = np.linspace(0, 0.01, 201)
    steps = list(qn.Solver(small_core(sheets), tol=1e-6).run(times, {"coil": 500 * times}))
    work = np.trapezoid(500 * times, [step.flux_linkage("coil") for step in steps])
    last = steps[-1]
    lost = last.hysteresis_loss(since="start"), last.eddy_loss(since="start")
    assert min(lost) > 0
    density = fem.form(last.eddy_loss_density(since="start") * ufl.dx)
    assert MPI.COMM_WORLD.allreduce(fem.assemble_scalar(density)) == pytest.approx(lost[1])
    assert last.energy + sum(lost) == pytest.approx(work, abs=0.02 * min(lost))


def test_things_print_usefully():
    solver = qn.Solver(three_limb())
    assert all(
        word in repr(solver.problem) for word in ("iron", "Hysteretic", "left_out", "0.3 x 0.3 m")
    )
    assert "left: 0.5 A" in repr(solver.solve({"left": 0.5}))
    assert "1520 unknowns" in repr(solver)
