"""The tutorials run cell by cell as notebooks, and what they teach is true."""

import ast

import jupytext
import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

import dolfinx_qn as qn
from support import ROOT, run

FOLDER = ROOT / "docs/tutorials"


@pytest.fixture
def work_through(tmp_path, monkeypatch):
    """Run a tutorial as a kernel would, with no __file__, and return its variables."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")

    def execute(name):
        notebook = jupytext.read(FOLDER / name)
        nbformat.validate(notebook)
        assert notebook.cells[0].cell_type == "markdown"
        names = {"__name__": "__main__"}
        *cells, last = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
        for cell in cells:
            exec(cell, names)
        plt.close("all")
        *statements, ending = ast.parse(last).body
        exec(compile(ast.Module(statements, []), name, "exec"), names)
        shown = eval(compile(ast.Expression(ending.value), name, "eval"), names)
        assert plt.get_fignums() or shown._repr_png_().startswith(b"\x89PNG")
        assert list(tmp_path.glob("results/*/*.png"))
        return names

    yield execute
    plt.close("all")


def test_every_tutorial_is_listed():
    page = (ROOT / "docs/tutorials.md").read_text(encoding="utf-8")
    assert [f"(tutorials/{path.name})" in page for path in FOLDER.glob("*.py")] == [True] * 4


def test_the_gap_takes_nearly_all_ampere_turns_until_the_steel_saturates(work_through):
    names = work_through("1_first_solve.py")
    ideal = qn.MU0 * 200 / 1e-3
    assert 0.93 * ideal < names["b_gap"] < ideal
    assert names["henry"] < 0.25 * names["linkage"] / names["amperes"]


def test_the_methods_agree_and_rank_as_the_text_says(work_through):
    names = work_through("2_four_methods.py")
    solutions = names["solutions"]
    b = np.array([solution.mean_b("core") for solution in solutions.values()])
    thin = [solution.b_at([(0.035, 0)])[0, 1] for solution in solutions.values()]
    assert np.ptp(thin) < 1e-3
    assert np.ptp(b, axis=0).max() < 1e-3
    for method, on_finest in names["counts"].items():
        assert on_finest <= 1.5 * solutions[method].iterations
        assert 5 * solutions[method].iterations < solutions["fixed-point"].iterations


def test_the_own_law_gives_the_field_of_a_ring(work_through):
    names = work_through("3_own_law.py")
    for amperes in 10, 50, 500:
        h = amperes / (2 * np.pi * names["radii"])
        assert names["computed"][amperes] == pytest.approx(qn.MU0 * h + 1.8 * h / (300 + h), 0.01)


def test_the_fit_finds_the_sample_and_the_winding_supplies_the_loss(work_through):
    names = work_through("4_core_loss.py")
    assert names["loss"] == pytest.approx(names["supplied"], rel=0.01)
    unseen = 180 * np.cos(np.linspace(0, 4 * np.pi, 201))
    true, fitted = (qn.drive(names[name], h=unseen) for name in ("sample", "steel"))
    assert fitted.hysteresis_loss.sum() == pytest.approx(true.hysteresis_loss.sum(), rel=0.03)


def test_a_tutorial_runs_as_a_script_from_any_folder(tmp_path):
    output = run(1, FOLDER / "3_own_law.py", cwd=tmp_path, env={"DISPLAY": ""})
    assert "b is not the gradient" in output
    assert (tmp_path / "results/your_law/ring.png").exists()
