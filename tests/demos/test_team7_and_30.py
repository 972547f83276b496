"""TEAM problems 7 and 30a on coarse meshes."""

import json

import numpy as np
import pytest

import dolfinx_qn as qn
import team7
import team30

pytest.importorskip("gmsh")


def summary(folder, curves):
    for picture in curves, "field.png":
        assert (folder / picture).stat().st_size > 10_000
    return json.loads((folder / "summary.json").read_text())


def test_team7_matches_the_measurements(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["team7.py", "--size=32", f"--output={tmp_path}"])
    team7.main()
    found = summary(tmp_path, "measurements.png")
    bz = np.array(found["bz_at_0"]) - 1j * np.array(found["bz_at_90"])
    misses = team7.deviations(bz)
    assert bz[0, 0, 7] == pytest.approx(78.11e-4 - 4.97e-4j, rel=0.03)
    assert misses["amplitude"].max() < 0.03
    assert misses["at_0"].max() < 0.03
    assert misses["at_90"][0].max() < 0.01
    # At 200 Hz and 90°, converged fields miss the measurements by 2.6 and 4.2 % as well.
    assert misses["at_90"][1] == pytest.approx([0.026, 0.042], abs=0.005)


def test_team30_matches_the_analytical_solution(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["team30.py", "--size=6", f"--output={tmp_path}"])
    team30.main()
    found = summary(tmp_path, "curves.png")
    for supply, table in team30.TABLES.items():
        for name, wanted in zip(team30.QUANTITIES, table.T[1:], strict=True):
            assert found[supply][name] == pytest.approx(wanted, abs=0.01 * np.abs(wanted).max())
    # The table has 0.052766 here, but a series of Bessel functions gives this.
    assert found["one_phase"]["torque"][1] == pytest.approx(0.04921, rel=0.01)


@pytest.mark.parametrize("demo", [team7, team30])
@pytest.mark.parametrize("size", [0, 100, np.nan])
def test_impossible_sizes_are_refused(demo, size):
    with pytest.raises(qn.InputError, match="The size must be"):
        demo.problem(size)
