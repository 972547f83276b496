"""Sweeps: their table, their groups of ranks, kills and failures."""

import csv
import io
import math
import sys
import textwrap

from mpi4py import MPI

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dolfinx_qn as qn
from dolfinx_qn.io.output import progress
from dolfinx_qn.io.sweep import sweep
from support import finish, run_code, start
from support.cluster import disk_full_at

POINTS = [{"x": x / 3, "n": n} for x in (1, 2) for n in (0, -1, 2)]


class Product:
    """A set-up that needs no solver, and remembers its calls."""

    def __init__(self, errors=None):
        self.setups, self.points, self.errors = 0, [], errors or {}

    def __call__(self, comm):
        self.setups += 1
        return self.evaluate

    def evaluate(self, x, n):
        self.points.append({"x": x, "n": n})
        if n in self.errors:
            raise self.errors[n]
        return {"Φ": x * n, "=sum": x + n}


def assert_products(table, points=POINTS):
    x, n = np.array([[point["x"], point["n"]] for point in points]).T
    assert list(table) == ["x", "n", "Φ", "=sum"]
    np.testing.assert_array_equal([table["x"], table["n"]], [x, n])
    np.testing.assert_allclose([table["Φ"], table["=sum"]], [x * n, x + n], rtol=1e-14)


def stored(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2, encoding="utf-8-sig")


def test_points_are_computed_once_and_in_order():
    setup, points = Product(), [*POINTS, {"n": -0.0, "x": 1 / 3}]
    assert_products(sweep(setup, points), points)
    assert (setup.setups, setup.points) == (1, POINTS)
    assert type(setup.points[0]["n"]) is int


def test_resuming_computes_what_is_missing_and_loses_no_row(tmp_path):
    path, setup = tmp_path / "new" / "map[1].csv", Product()
    sweep(Product(), POINTS[:4], path)
    with pytest.raises(qn.InputError, match=r"exists.*resume=True"):
        sweep(setup, POINTS, path)
    assert_products(sweep(setup, POINTS[:1:-1], path, resume=True), POINTS[:1:-1])
    assert stored(path)[:, :2].tolist() == [[*POINTS[k].values()] for k in (5, 4, 3, 2, 0, 1)]
    assert_products(sweep(setup, POINTS, path, resume=True))
    assert (setup.setups, setup.points) == (1, [POINTS[5], POINTS[4]])
    assert list(path.parent.iterdir()) == [path]


def test_a_cut_line_is_dropped(tmp_path):
    path, part, setup = tmp_path / "map[1].csv", tmp_path / "map[1].csv.group_0", Product()
    with pytest.raises(KeyboardInterrupt):
        sweep(Product({2: KeyboardInterrupt()}), POINTS, path)
    part.write_bytes(part.read_bytes()[:-5])
    with pytest.raises(qn.InputError, match="group_0 exists"):
        sweep(setup, POINTS, path)
    assert_products(sweep(setup, POINTS, path, resume=True))
    assert setup.points == POINTS[1:]


def test_a_full_disk_leaves_whole_rows(tmp_path):
    path, setup = tmp_path / "map.csv", Product()
    with pytest.raises(qn.InputError, match="File too large"), disk_full_at(150):
        sweep(Product(), POINTS, path, progress=False)
    assert_products(sweep(setup, POINTS, path, resume=True))
    assert 0 < len(setup.points) < len(POINTS)


NAMES = st.text(st.sampled_from("a1 ,;\t\r\n\"'=+-@üΦ磁"), min_size=1, max_size=4)


@given(
    st.lists(NAMES, min_size=3, max_size=3, unique=True),
    st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=4),
    st.floats(-1e300, 1e300) | st.sampled_from([math.nan, math.inf]),
    st.sampled_from([None, (",", "."), (";", ","), (";", "."), ("\t", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_table_comes_back_also_from_a_spreadsheet(
    tmp_path_factory, names, inputs, result, marks, encoding
):
    path, points = tmp_path_factory.mktemp("sweep") / "map.csv", [{names[0]: x} for x in inputs]
    first = sweep(lambda _: lambda **_: dict.fromkeys(names[1:], result), points, path)
    if marks:
        header, *rows = csv.reader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline=""))
        assert not any(name.startswith(tuple("=+-@")) for name in header)
        rows = [[f"{float(word):.15G}".replace(".", marks[1]) for word in row] for row in rows]
        text = io.StringIO()
        csv.writer(text, delimiter=marks[0]).writerows([header, [""] * 3, *rows[::-1], []])
        path.write_bytes(text.getvalue().encode(encoding))
    again = sweep(lambda _: pytest.fail("Nothing is left to do."), points, path, resume=True)
    assert list(again) == names and again[names[0]].tolist() == inputs
    np.testing.assert_allclose([*again.values()], [*first.values()], rtol=1e-14 if marks else 0)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("x;n;a\n0,5;1;1.234\n", "decimal mark is unclear"),
        ("x,m,a\n1,1,1\n", "first columns are not x and n"),
        ("x,n,a\n1,1,1\n1,1,2\n", r"different rows for the point \(1, 1\)"),
        ("x,n,a,a\n1,1,1,2\n", "the same name"),
        ("x,n\n1,1\n", "no column of results"),
        ("x,n,a\n1,1,\n", "could not convert"),
        ("x,n,a\n1,1,1\n", r"differ from the earlier ones, \['x', 'n', 'a'\]"),
    ],
)
def test_a_table_in_doubt_is_refused_and_kept(text, reason, tmp_path):
    path = tmp_path / "map.csv"
    path.write_text(text)
    with pytest.raises(qn.InputError, match=reason):
        sweep(Product(), POINTS, path, resume=True)
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"setup": None}, "setup must be a function"),
        ({"setup": lambda _: None}, "setup must return a function"),
        ({"points": []}, "one or more dicts"),
        ({"points": {"x": [1, 2]}}, "one or more dicts"),
        ({"points": [1, 2]}, r"points\[0\] must be a dict"),
        ({"points": [{"x": 1}, {"y": 1}]}, r"points\[1\] has the keys"),
        ({"points": [{"x": "1"}]}, "one real number"),
        ({"points": [{"x": math.nan}]}, "finite"),
        ({"points": [{1: 1}]}, "names as its keys"),
        ({"ranks_per_group": 2}, "must divide"),
        ({"ranks_per_group": 0}, "whole number"),
        ({"resume": True}, "needs the path"),
        ({"path": "."}, "not a file"),
        ({"comm": None}, "communicator"),
        ({"setup": lambda _: lambda x, n: x}, "must be a dict of numbers"),
        ({"setup": lambda _: lambda x, n: {"a": 1j}}, "one real number"),
        ({"setup": lambda _: lambda x, n: {"a": np.ones(2)}}, "one real number"),
        ({"setup": lambda _: lambda x, n: {"x": 1}}, "rename them"),
        ({"setup": lambda _: lambda x, n: {f"a{n}": 1}}, "4 of 6 points.*differ"),
    ],
)
def test_bad_input_is_refused(arguments, reason):
    with pytest.raises(qn.InputError, match=reason):
        sweep(**{"setup": Product(), "points": POINTS} | arguments)


@pytest.mark.parametrize(
    ("error", "kind"),
    [(qn.ConvergenceError,) * 2, (qn.InputError,) * 2, (ZeroDivisionError, qn.InputError)],
)
def test_failed_points_are_named_and_tried_again(error, kind, tmp_path, capsys):
    path, setup = tmp_path / "map.csv", Product()
    with pytest.raises(kind, match=r"2 of 6 points: \(x=0.33+, n=-1\), \(x=0.66+7, n=-1\).*why"):
        sweep(Product({-1: error("why")}), POINTS, path)
    assert "point 6 of 6: some have failed" in capsys.readouterr().out
    assert_products(sweep(setup, POINTS, path, resume=True))
    assert setup.points == [POINTS[1], POINTS[4]]


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_is_ten_lines_without_a_terminal_or_tqdm(terminal, monkeypatch, capsys):
    monkeypatch.setattr(progress, "on_terminal", lambda: terminal)
    monkeypatch.setitem(sys.modules, "tqdm", None)
    points = [{"x": x, "n": 1} for x in range(30)]
    sweep(Product(), points, progress=False)
    sweep(Product(), points)
    assert capsys.readouterr().out.splitlines() == [f"point {k} of 30" for k in range(3, 31, 3)]


def test_progress_is_a_bar_on_a_terminal(monkeypatch, capsys):
    pytest.importorskip("tqdm")
    monkeypatch.setattr(progress, "on_terminal", lambda: True)
    sweep(Product(), POINTS)
    assert "6/6" in capsys.readouterr().out


def test_many_sweeps_use_up_no_communicators():
    kept = []

    def setup(comm):
        kept.append(comm)
        return lambda x: {"y": x}

    for _ in range(2100):  # MPICH has 2048
        sweep(setup, [{"x": 1}], progress=False)
    assert kept[0].allreduce(1) == 1 and kept[0] != MPI.COMM_WORLD


PRELUDE = """
import os, signal, time
from pathlib import Path
import numpy as np, pytest
import dolfinx_qn as qn
from dolfinx_qn.io.sweep import sweep
from support.cluster import CURVE, WORLD, block, block_domain

points = [{"x": x} for x in range(9)]

def wait_for(part, lines):
    while not Path(part).exists() or Path(part).read_text().count("\\n") < lines:
        time.sleep(0.01)
"""


def script(code):
    return PRELUDE + textwrap.dedent(code)


def test_three_groups_work_apart_and_fail_together(tmp_path):
    code = """
    def evaluate(x):
        if x == 0:  # the last group must get through all its points meanwhile
            wait_for("apart.csv.group_2", 1 + 300)
        return {"rank": WORLD.rank}

    table = sweep(lambda comm: evaluate, [{"x": x} for x in range(900)], "apart.csv")
    assert table["rank"].tolist() == [0] * 300 + [1] * 300 + [2] * 300

    def evaluate(x):
        if x == 4:
            raise qn.ConvergenceError("Too steep.")
        return {"rank": WORLD.rank}

    with pytest.raises(qn.ConvergenceError, match=r"1 of 9 points: \\(x=4\\).*Too steep"):
        sweep(lambda comm: evaluate, points, "map.csv", progress=False)
    sizes = []
    setup = lambda comm: sizes.append(comm.size) or (lambda x: {"rank": -1})
    table = sweep(setup, points, "map.csv", resume=True, progress=False)
    assert table["rank"].tolist() == [0, 0, 0, 1, -1, 1, 2, 2, 2]
    assert WORLD.allgather(sizes) == [[1], [], []]

    def on_all_ranks(comm):
        domain = block_domain()
        return lambda x: {"dim": domain.dim}

    for reason, setup, options in [
        ("must divide", setup, {"ranks_per_group": 2}),
        ("3 of 9.*ZeroDivisionError", lambda comm: 1 / (WORLD.rank - 1) and evaluate, {}),
        ("3 of 9.*differ", lambda comm: lambda x: {"ab"[x // 6]: 1}, {}),
        ("'domain' is built on the ranks of several groups", on_all_ranks, {}),
    ]:
        with pytest.raises(qn.InputError, match=reason):
            sweep(setup, points, progress=False, **options)
    with pytest.raises(qn.InputError, match="same on all ranks"):
        sweep(setup, [{"x": WORLD.rank}])
    """
    output = run_code(3, script(code), cwd=tmp_path, timeout=60)
    assert output.splitlines() == [f"point {k} of 900" for k in range(90, 901, 90)]


def test_one_group_of_two_ranks_agrees_with_two_groups_and_never_hangs(tmp_path):
    code = """
    def setup(comm):
        solver = qn.Solver(block(qn.Anhysteretic(CURVE), comm, circuits={}), tol=1e-8)
        return lambda x: {"energy": solver.solve({"coil": x + 1}).coenergy, "size": comm.size}

    one, two = (sweep(setup, points[:3], ranks_per_group=size) for size in (2, 1))
    assert (one["size"] == 2).all() and (two["size"] == 1).all()
    assert (np.diff(one["energy"]) > 0).all()
    np.testing.assert_allclose(one["energy"], two["energy"], rtol=1e-6)

    setup = lambda comm: lambda x: {"y": 1 / ((x, comm.rank) != (3, 1))}
    with pytest.raises(qn.InputError, match=r"1 of 9 points: \\(x=3\\).*ZeroDivisionError"):
        sweep(setup, points, ranks_per_group=2)

    # At x = 2, one rank leaves the other waiting in a collective.
    import dolfinx_qn.io.output.rank_groups as groups
    groups._PATIENCE = 0.2
    setup = lambda comm: lambda x: {"y": comm.allreduce(1 / (x - 2 + 9 * comm.rank))}
    try:
        sweep(setup, points, "map.csv", ranks_per_group=2)
    except Exception:
        time.sleep(100)
    """
    process = start(2, "-c", script(code), cwd=tmp_path)
    output = finish(process, timeout=90, check=False)
    assert process.returncode and "the job is aborted" in output, output
    assert stored(tmp_path / "map.csv.group_0")[:, 0].tolist() == [0, 1]


def test_a_killed_sweep_goes_on_with_other_ranks(tmp_path):
    code = """
    def evaluate(x):
        if x == 7:
            wait_for("map.csv.group_0", 1 + 3)
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(100 * (x == 3))
        return {"y": x / 7}

    sweep(lambda comm: evaluate, points, "map.csv")
    """
    process = start(2, "-c", script(code), cwd=tmp_path)
    output = finish(process, timeout=60, check=False)
    assert process.returncode, output
    path, points = tmp_path / "map.csv", [{"x": x} for x in range(9)]
    table = sweep(lambda _: lambda x: {"y": -1}, points, path, resume=True)
    assert table["y"].tolist() == [0, 1 / 7, 2 / 7, -1, -1, 5 / 7, 6 / 7, -1, -1]
    np.testing.assert_array_equal(stored(path).T, [*table.values()])
    assert list(tmp_path.iterdir()) == [path]
