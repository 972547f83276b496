"""The short demos, against closed forms and balances."""

import json
import sys

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import dolfinx_qn as qn
import electromagnet
import electromagnet_3d
import inrush
import own_law
from support import ROOT, run

TURNS, POLE, GAP = 400, 0.02 * 0.03, 1e-3
# Ideal steel and no fringing: the flux crosses two gaps, each with the centre pole's area.
IDEAL_HENRY = qn.MU0 * TURNS**2 * POLE / (2 * GAP)


def start(demo, folder, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", ["demo", "--output", str(folder), *map(str, arguments)])
        demo.main()
    return folder


def steps(folder):
    return np.genfromtxt(folder / "steps.csv", delimiter=",", names=True)


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    return start(electromagnet, tmp_path_factory.mktemp("plane"), "--currents", 1, 5.9, 6, 6.1)


def test_the_table_is_the_formula_that_it_names():
    assert "not measured" in electromagnet.TABLE.read_text()
    curve = qn.read_bh(electromagnet.TABLE)
    formula = qn.Langevin(js=[1.45, 0.55], a=[35, 3000])
    assert curve.b_table == pytest.approx(formula.b(curve.h_table), abs=5e-5)


def test_the_own_law_agrees_with_newton_on_the_compiled_law(tmp_path, capsys):
    class Same(qn.Curve):
        def polarisation(self, h):
            return 1.6 * h / np.hypot(200, h)

    summary = json.loads((start(own_law, tmp_path) / "summary.json").read_text())
    problem = qn.Problem(
        qn.read_mesh(ROOT / "meshes/team32.msh"),
        {("limbs", "yokes"): qn.Anhysteretic(Same())},
        {"left": qn.PlanarCoil("left_out", "left_in", 90)},
    )
    expected = qn.Solver(problem, "newton", tol=1e-7).solve({"left": 2}).b_at([(0, 0)])[0, 1]
    for method in "bfgs", "dfp", "fixed-point":
        assert summary[method]["b_centre"] == pytest.approx(expected, rel=1e-3)
    assert "newton is refused" in capsys.readouterr().out
    assert (tmp_path / "convergence.png").exists()


def test_the_plane_electromagnet_is_near_its_magnetic_circuit(plane):
    weak = steps(plane)[0]
    # Leakage across the two windows, of which the winding's own height counts a third.
    leakage = 2 * qn.MU0 * TURNS**2 * 0.03 * (24 / 3 + 4) / 10
    assert 1 < weak["inductance"] / (IDEAL_HENRY + leakage) < 1.25  # the rest is fringing
    assert weak["pull"] == pytest.approx(IDEAL_HENRY / (2 * GAP), rel=0.1)
    assert (plane / "field.png").exists()


def test_in_saturation_inductance_and_pull_are_derivatives(plane, tmp_path):
    _, below, middle, above = steps(plane)
    slope = (above["coil_flux_linkage"] - below["coil_flux_linkage"]) / 0.2
    assert middle["inductance"] == pytest.approx(slope, rel=0.01)
    assert middle["inductance"] < 0.5 * steps(plane)[0]["inductance"]
    narrow, wide = (
        steps(start(electromagnet, tmp_path / str(gap), "--gap", gap, "--currents", 6))["coenergy"]
        for gap in (0.9, 1.1)
    )
    assert middle["pull"] == pytest.approx((narrow - wide) / 0.2e-3, rel=0.02)


def test_the_plane_electromagnet_refines_itself(plane, tmp_path, capsys):
    start(electromagnet, tmp_path, "--size", 8, "--degree", 2, "--accuracy", 0.03, "--currents", 1)
    assert float(capsys.readouterr().out.splitlines()[-2].split()[-1].rstrip("%")) <= 3
    assert steps(tmp_path)["pull"] == pytest.approx(steps(plane)[0]["pull"], rel=0.02)


def test_three_ranks_give_the_same_answer_in_silence_and_keep_the_earlier_one(plane, tmp_path):
    (tmp_path / "field.png").write_text("earlier")
    demo = ROOT / "demos/electromagnet.py"
    output = run(3, demo, "--currents", 1, 5.9, "--output", tmp_path, env={"DISPLAY": ""})
    for column in "coil_flux_linkage", "inductance", "pull":
        assert steps(tmp_path)[column] == pytest.approx(steps(plane)[column][:2], rel=1e-3)
    assert "WARN" not in output
    assert (tmp_path / "field.png").read_bytes().startswith(b"\x89PNG")
    assert [path.read_text() for path in tmp_path.glob("*/field.png")] == ["earlier"]


def test_the_solid_electromagnet_adds_end_effects_to_the_plane_one(plane, tmp_path):
    weak, strong = steps(start(electromagnet_3d, tmp_path, "--currents", 1, 8))
    assert 1.05 < weak["inductance"] / steps(plane)[0]["inductance"] < 1.3
    assert weak["pull"] == pytest.approx(steps(plane)[0]["pull"], rel=0.1)
    assert weak["coenergy"] == pytest.approx(weak["inductance"] / 2, rel=0.01)
    # The centre limb saturates at about 2 T.
    assert 0.85 < strong["coil_flux_linkage"] / (TURNS * POLE * 2.0) < 1.15
    assert (tmp_path / "field.png").exists()


def test_the_inrush_obeys_the_flux_balance_and_grows_with_remanence(tmp_path):
    start(inrush, tmp_path, "--steps", 55)
    peaks, swing = {}, 230 * np.sqrt(2) / (100 * np.pi)
    for case, phase in ("voltage_peak", np.pi / 2), ("voltage_zero", 0), ("remanence", 0):
        record = steps(tmp_path / case)
        t, i, linkage = record["time"], record["primary_current"], record["primary_flux_linkage"]
        supplied = swing * (np.cos(phase) - np.cos(100 * np.pi * t + phase))
        balance = linkage[0] + supplied - 8 * cumulative_trapezoid(i, t, initial=0)
        assert linkage == pytest.approx(balance, abs=0.01 * swing)
        assert (linkage[0] > 0.3 * swing) == (case == "remanence")
        peaks[case] = i.max()
    assert 100 * peaks["voltage_peak"] < peaks["voltage_zero"] < peaks["remanence"] < 325 / 8
    assert (tmp_path / "inrush.png").exists()
