"""Machines against an independent solver and against an analytical solution."""

import numpy as np
import pytest

import dolfinx_qn as qn
from dolfinx_qn.nonlinear.acceleration.switches import NAMES
from support import shared
from support.interior_magnet import IPM, interior_magnet_machine
from support.machines import grid_domain, polar, subdivided

pytestmark = pytest.mark.parallel


def test_one_pole_of_an_interior_magnet_machine():
    solver, idle, loaded = (
        qn.Solver(interior_magnet_machine(2)),
        IPM["rows"][::2],
        IPM["rows"][1::2],
    )
    cogging_peak = max(abs(row["torque"]) for row in idle)
    for row in idle + loaded:
        solution = solver.solve(row["currents"], angle=np.radians(row["degrees"]))
        allowed = 0.04 * cogging_peak if row in idle else 0.005 * row["torque"]
        assert solution.rotor_torque == pytest.approx(row["torque"], abs=allowed)
        expected = row["flux_linkages"]
        linkages = {phase: solution.flux_linkage(phase) for phase in expected}
        assert linkages == pytest.approx(expected, abs=0.003 * max(map(abs, expected.values())))


@pytest.mark.serial
def test_a_soft_start_shortens_the_cold_solve_under_load():
    problem, row = interior_magnet_machine(1), IPM["rows"][1]
    others = [name for name in NAMES if name != "soft-start"]
    soft, plain = (
        qn.Solver(problem, accelerate=names).solve(
            row["currents"], angle=np.radians(row["degrees"])
        )
        for names in (True, others)
    )
    assert soft.rotor_torque == pytest.approx(plain.rotor_torque, rel=1e-4)
    assert soft.iterations <= 12 < plain.iterations


def lubin_problem():
    """Half of the machine of Lubin, Mezani and Rezzoug (2011), with a magnet about 90°."""
    levels = np.array([60, 100, 112, 114, 116, 120, 145, 200]) * 1e-3

    def regions(u):
        degrees = np.degrees(u[1])
        off_slot, slot = np.abs(degrees % 30 - 15), (degrees // 30).astype(int).astype(str)
        magnet = np.where(np.abs(degrees - 90) < 81, "magnet", "rotor_gap")
        opening = np.where(off_slot < 3.6, "air", "stator")
        body = np.where(off_slot < 6, np.char.add("slot_", slot), "stator")
        layers = ["core", magnet, "rotor_gap", "air", opening, body, "stator"]
        return np.choose(np.searchsorted(levels[1:], u[0]), layers)

    axes = [subdivided(levels, [2, 6, 2, 2, 4, 6, 3]), np.radians(np.linspace(0, 180, 301))]
    coils = {
        "a": qn.PlanarCoil(["slot_0", "slot_1"], turns=24),
        "b": qn.PlanarCoil(negative=["slot_2", "slot_3"], turns=24),
        "c": qn.PlanarCoil(["slot_4", "slot_5"], turns=24),
    }
    return qn.Problem(
        grid_domain(axes, polar, regions, [None, ("start", "end")]),
        {("core", "stator"): qn.Linear(1e6), "magnet": qn.Linear(1.05, qn.radial(-1.2))},
        coils,
        depth=0.4,
        degree=2,
        periodic=[qn.Periodic("start", "end", sign=-1)],
        rotor=qn.Rotor(["core", "magnet", "rotor_gap"]),
    )


@pytest.mark.parametrize(
    ("state", "currents", "degrees", "torque"),
    [
        (0, (0, 225.353, -225.353), 119.885, -817.5),
        (1, (-260.215, 130.108, 130.108), 29.885, -933.5),
    ],
)
def test_lubins_gap_field_and_torque(state, currents, degrees, torque):
    currents = dict(zip("abc", currents, strict=True))
    solution = qn.Solver(lubin_problem()).solve(currents, angle=np.radians(degrees - 90))
    assert solution.rotor_torque == pytest.approx(torque, rel=0.01)
    table = np.loadtxt(shared("machines/lubin_spm_airgap.csv"), delimiter=",", skiprows=1)
    field = solution.gap_field(0.114, len(table))
    assert np.degrees(field.angles) == pytest.approx(table[:, 0], abs=1e-3)
    errors = np.column_stack([field.radial, field.tangential]) - table[:, 1 + 2 * state :][:, :2]
    assert np.sqrt((errors**2).sum(axis=1).mean()) < 0.02
