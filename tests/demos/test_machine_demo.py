"""The demo of a machine on a coarse mesh, against GetDP and against its own balances."""

import json

import numpy as np
import pytest

import machine

pytest.importorskip("gmsh")

# From benchmarks/getdp_machine.py on a fine mesh, in N m at 0°, with currents 0.2° earlier.
GETDP_TORQUE = 38.337


def test_the_machine_agrees_with_getdp_and_with_itself(tmp_path, monkeypatch):
    from PIL import Image

    flags = ["--size=3", "--steps=3", "--grid=2", "--frames=2", f"--output={tmp_path}"]
    monkeypatch.setattr("sys.argv", ["machine.py", *flags])
    (tmp_path / "flux_map.csv.group_1").write_text("left by an interrupted run")
    machine.main()
    summary = json.loads((tmp_path / "summary.json").read_text())
    torques, grid = (
        np.genfromtxt(tmp_path / name, delimiter=",", names=True)
        for name in ("current_angle.csv", "flux_map.csv")
    )

    rated, cogging = summary["rated"], summary["cogging"]["torque"]
    assert rated["torque"][0] == pytest.approx(GETDP_TORQUE, rel=0.015)
    assert abs(np.mean(cogging)) < 0.03 * np.ptp(cogging)
    for table in torques, grid:
        from_dq = 4.5 * (table["flux_d"] * table["i_q"] - table["flux_q"] * table["i_d"])
        assert table["torque"] == pytest.approx(from_dq, abs=0.5)
    assert machine.CURRENT_ANGLES[torques["torque"].argmax()] == machine.RATED_ANGLE

    phase, line = (summary["back_emf"][f"{name}_harmonics"] for name in ("phase", "line"))
    (magnets,) = grid["flux_d"][(grid["i_d"] == 0) & (grid["i_q"] == 0)]
    assert phase[1] == pytest.approx(100 * np.pi * magnets, rel=1e-3)
    assert line[1] == pytest.approx(np.sqrt(3) * phase[1], rel=1e-3)
    assert line[3] < 0.01 * phase[3]

    # The inductances give the change of the linkages between the neighbouring current angles.
    before, after = torques[[2, 4]]
    step = [after[name] - before[name] for name in ("i_d", "i_q")]
    change = [after[name] - before[name] for name in ("flux_d", "flux_q")]
    assert np.dot(rated["inductances"], step) == pytest.approx(change, rel=0.1)

    # A loop of ±1.5 T costs 4 × 1.5 T × the mean χ, in 0.62 litres of stator at 50 Hz.
    watts = summary["hysteresis_loss"]
    assert watts["stator"] == pytest.approx(4 * 1.5 * 51 * 0.62e-3 * 50, rel=0.3)
    assert 0 < watts["rotor"] < 0.3 * watts["stator"]

    for name in "curves.png", "flux_map.png", "field.png":
        assert (tmp_path / name).stat().st_size > 10_000
    with Image.open(tmp_path / "field.gif") as animation:
        assert animation.n_frames == 2
