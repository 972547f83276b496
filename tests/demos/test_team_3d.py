"""TEAM problems 13 and 20 on coarse meshes."""

import json

import numpy as np
import pytest

import dolfinx_qn as qn
import team13
import team20
from support import ROOT, run

pytestmark = pytest.mark.filterwarnings("ignore:.*beyond the table 'TEAM 20'")
pytest.importorskip("gmsh")


def summary(folder):
    for picture in "measurements.png", "field.png":
        assert (folder / picture).stat().st_size > 10_000
    return json.loads((folder / "summary.json").read_text())


def test_the_steel_of_team13_follows_the_statement_beyond_its_table():
    h = np.linspace(1e4, 4.4e4, 50)
    parabola = qn.MU0 * h - 2.822e-10 * h**2 + 2.529e-5 * h + 1.591
    assert team13.steel().b(h) == pytest.approx(parabola, abs=0.005)
    assert team13.steel().b(1e6) == pytest.approx(2.16 + qn.MU0 * 1e6)


def test_team13_approaches_the_measurements_from_above(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["team13.py", "--size=12", f"--output={tmp_path}"])
    team13.main()
    coarse = summary(tmp_path)
    solution = qn.Solver(team13.problem(6), "newton").solve({"coil": team13.AMPERE_TURNS})
    b = team13.b_sections(solution)
    assert (b > team13.MEASURED).all()
    assert (b < coarse["b_sections"]).all()
    assert np.mean(b / team13.MEASURED - 1) < 0.06

    # Little flux leaves the steel round the bend, so the blocks must agree with their neighbours.
    assert b[17:19] == pytest.approx(np.interp([1, 2], [0, 3], b[[16, 19]]), rel=0.005)
    # The second channel is meshed on its own, and carries the same flux.
    turned = qn.Section(*team13.sections()[-1].corners * [-1, -1, 1])
    assert solution.flux(turned) == pytest.approx(b[-1] * 3.2e-3 * 50e-3, rel=0.005)


def test_team20_matches_the_measurements_on_any_number_of_ranks(tmp_path):
    run(2, ROOT / "demos" / "team20.py", "--size=8", "--output", tmp_path)
    parallel = summary(tmp_path)
    assert parallel["force"][0] == pytest.approx(team20.MEASURED[0], rel=0.06)
    assert parallel["force"][1:] == pytest.approx(team20.MEASURED[1:], rel=0.03)

    solver = qn.Solver(team20.problem(8), "newton")
    cold = solver.solve({"coil": team20.AMPERE_TURNS[-1]})
    assert (parallel["ranks"], parallel["dofs"]) == (2, solver.dofs)
    assert parallel["force"][-1] == pytest.approx(team20.force(cold), rel=5e-4)
    assert cold.iterations <= 12


@pytest.mark.parametrize("lengths", [{"size": 0}, {"size": np.nan}, {"box": 50}, {"gap": -1}])
def test_impossible_lengths_are_refused(lengths):
    with pytest.raises(qn.InputError, match=f"The {next(iter(lengths))} must be"):
        team13.problem(**lengths)


@pytest.mark.slow
def test_team20_refines_itself_from_a_mesh_without_sizes(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["team20.py", "--accuracy=0.1", f"--output={tmp_path}"])
    team20.main()
    graded_by_hand = qn.Solver(team20.problem(3))
    forces = [team20.force(graded_by_hand.solve({"coil": load})) for load in team20.AMPERE_TURNS]
    assert summary(tmp_path)["force"] == pytest.approx(forces, rel=0.02)


@pytest.mark.parametrize("demo", [team13, team20])
def test_the_meshes_without_sizes_are_coarse_and_say_so(demo):
    solver = qn.Solver(demo.problem(None))
    assert solver.dofs < 10_000
    assert solver.solve({"coil": 1000}).mesh_error > 0.2
