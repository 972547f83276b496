"""steps.csv in and out of a spreadsheet, and the list of field files."""

import codecs
import csv
import io
import math
import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dolfinx_qn as qn
from dolfinx_qn.io.output.run_folder import RunFolder
from dolfinx_qn.io.output.series_file import SeriesFile
from dolfinx_qn.io.output.step_table import header_line, parse_table, row_line
from support.cluster import TIMES, block, disk_full_at, on_first_rank

NAMES = ["Süd", "Φ", 'a,"b"', "=1+1"]


@cache
def steps():
    solver = qn.Solver(block())
    return [solver.solve({"coil": 2}), *solver.run(TIMES[:2], {"coil": [1, -1]})]


def record(folder, solutions, names=NAMES):
    quantities = dict.fromkeys(names, lambda solution: solution.number / 4)
    recorder = qn.Recorder(folder, quantities=quantities, fields_every=0, resume=True)
    for step in solutions:
        recorder.record(step)
    return recorder


def test_only_names_beyond_ascii_bring_a_byte_order_mark(tmp_path):
    record(tmp_path / "ascii", steps(), ["_plain"])
    assert (tmp_path / "ascii/steps.csv").read_bytes().startswith(b"step,time,")
    record(tmp_path, steps())
    data = (tmp_path / "steps.csv").read_bytes()
    assert data.startswith(codecs.BOM_UTF8 + b"step,") and data.count(codecs.BOM_UTF8) == 1
    assert next(csv.reader(io.StringIO(data.decode("utf-8-sig"))))[6:] == [*NAMES[:3], "'=1+1"]


def saved_again(data, encoding="utf-8-sig", separator=",", ending="\r\n", opened_as="utf-8", pad=0):
    """The table with three digits, as a spreadsheet may save it."""
    text = data.removeprefix(codecs.BOM_UTF8).decode(opened_as)
    names, *rows = csv.reader(io.StringIO(text))
    mark = "," if separator == ";" else "."
    rows = [[f"{float(word):.3G}".replace(".", mark) for word in row] for row in rows]
    lines = [line + [""] * pad for line in [names, *rows, *[[""] * len(names)] * pad]]
    saved = io.StringIO()
    csv.writer(saved, delimiter=separator, lineterminator=ending).writerows(lines)
    return saved.getvalue().encode(encoding, "replace")


def as_one_column(data):
    lines = data.decode("utf-8-sig").replace('"', '""').splitlines()
    return "".join(f'"{line}"\r\n' for line in lines).encode()


SAVED = {
    "without a mark": lambda data: data.removeprefix(codecs.BOM_UTF8),
    "UTF-8": saved_again,
    "Windows": lambda data: saved_again(data, "cp1252"),
    "decimal commas": lambda data: saved_again(data, "cp1252", ";"),
    "Unicode text": lambda data: saved_again(data, "utf-16", "\t"),
    "opened without a mark": lambda data: saved_again(data, opened_as="cp1252"),
    "macOS": lambda data: saved_again(data).removesuffix(b"\r\n"),
    "old macOS": lambda data: saved_again(data, ending="\r"),
    "empty rows and columns": lambda data: saved_again(data, pad=2),
    "one column": as_one_column,
}


@pytest.mark.parallel
@pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")
@pytest.mark.parametrize("first", [[], [0]], ids=["resumed", "static step repeated"])
@pytest.mark.parametrize("way", SAVED)
def test_a_table_that_was_saved_again_is_continued(way, first, folder):
    whole, table = record(folder / "whole", steps()), folder / "steps.csv"
    record(folder, steps()[:2])
    on_first_rank(lambda: table.write_bytes(SAVED[way](table.read_bytes())))
    recorder = record(folder, [steps()[k] for k in [*first, 2]])
    assert recorder.columns == whole.columns
    for name in whole.columns:
        assert recorder[name] == pytest.approx(whole[name], rel=5e-3, nan_ok=True)
    lines, expected = (
        path.read_bytes().split(b"\n") for path in (table, folder / "whole/steps.csv")
    )
    assert [lines[0], *lines[3:]] == [expected[0], *expected[3:]]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("step;time\n1;0,5\n2;1.234\n", "decimal mark is unclear"),
        ("step,time\n2,1\n1,0\n", "not in the order"),
        ("step,time,a\n1,0,\n", "could not convert"),
    ],
)
def test_a_table_that_is_in_doubt_is_refused(text, reason, tmp_path):
    (tmp_path / "steps.csv").write_text(text)
    with pytest.raises(qn.InputError, match=f"{reason}.*another folder"):
        qn.Recorder(tmp_path, resume=True)


LETTERS = st.sampled_from("a1 ,;\t\r\n\"'=+-@_$\\üΦ磁")


@given(st.lists(st.text(LETTERS, min_size=1), max_size=4), st.floats(), st.integers(0, 6))
def test_names_and_numbers_come_back_without_a_cut_line(names, number, cut):
    columns = ["step", "time", *names]
    rows = [[float(step), *[number] * (1 + len(names))] for step in (1, 2)]
    last_line = row_line(rows[1])[:-1][:cut]
    found = parse_table(header_line(columns) + row_line(rows[0]) + last_line)
    np.testing.assert_equal(found, (columns, rows[:1]))


def listed(path):
    return [
        (float(entry.get("timestep")), entry.get("file"))
        for entry in ElementTree.parse(path).iter("DataSet")
    ]


@given(st.lists(st.sampled_from([math.nan, 0.0, 0.5, 1.0, 2.5, 1e9]), min_size=1, max_size=6))
def test_the_series_lists_times_while_they_rise(tmp_path_factory, times):
    path = tmp_path_factory.getbasetemp() / "series.pvd"
    series = SeriesFile(path)
    for position, time in enumerate(times):
        series.append(time, str(position))
    rises = not np.isnan(times).any() and (np.diff(times) > 0).all()
    assert listed(path) == [(t if rises else k, str(k)) for k, t in enumerate(times)]


def test_the_series_is_valid_wherever_the_disk_fills_up(tmp_path, monkeypatch):
    path, series = tmp_path / "a.pvd", SeriesFile(tmp_path / "a.pvd")
    series.append(0.0, "first")
    before, write, seen = path.read_bytes(), SeriesFile._write_at, []

    def write_and_look(*arguments):
        """What a kill at this moment would leave."""
        try:
            write(*arguments)
        finally:
            seen.append(listed(path))

    monkeypatch.setattr(SeriesFile, "_write_at", write_and_look)
    for room in range(len(before) - 30, len(before) + 30):
        with pytest.raises(OSError, match="File too large"), disk_full_at(room):
            series.append(1.0, "second")
        assert path.read_bytes() == before
    assert seen == [[(0, "first")]] * 60
    series.append(1.0, "second")
    assert listed(path) == [(0, "first"), (1, "second")]


@pytest.mark.skipif(sys.platform != "linux", reason="the bytes written are counted in /proc")
@pytest.mark.parametrize("time", [float, lambda _: math.nan, lambda step: step % 50.0])
def test_late_steps_write_no_more_than_early_ones(time, tmp_path):
    def bytes_written():
        return int(Path("/proc/self/io").read_text().split()[3])

    folder, totals = RunFolder(tmp_path, ()), []
    folder.rewrite(["step", "time"], [], before=1)
    for first in range(0, 500, 100):
        start = bytes_written()
        for step in range(first, first + 100):
            folder.append([step + 1.0, time(step)], with_fields=True)
        totals.append(bytes_written() - start)
    assert totals[-1] < 1.05 * totals[1]
