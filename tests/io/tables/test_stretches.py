"""Reading stretches of plain numbers in one go gives just what reading row by row does."""

import warnings
from unittest import mock

from mpi4py import MPI

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dolfinx_qn as qn
import support.tables
from dolfinx_qn.io.tables.formats import stretches
from dolfinx_qn.io.tables.formats.text import text_sheet
from support.tables import loop, rows

save = support.tables.save
FIELDS = np.geomspace(20, 2e4, 24)
KINDS = {
    qn.read_bh: (["H (A/m)", "B (T)"], FIELDS, qn.Arctan(1.8, 150).b(FIELDS)),
    qn.read_loops: (["H (A/m)", "B (T)"], *np.hstack([loop(2000, 13), loop(400, 13)])),
    qn.read_waveform: (["t (ms)", "i (A)"], np.arange(24) * 250.0, 2000 * np.sin(np.arange(24))),
}
ODD_CELLS = [
    *["", "NaN", "-", "x", "1e999", "1.500", "1,500", "5.", "1 000", "1D2", "5m", "2 ms", "+3"],
    *['"7"', '"', "1_0", "0x1", "١", "−2", "4 # note", "1e", ".", "1.2.3", "\t", "\f"],
]
ODD_LINES = ["", "# note", "f = 50 Hz", "7", "Total,1,2", "Loop 2", "dt = 1 ms", "1;2", "1 2 3 4"]


def outcome(read, path, shortest, **options):
    """The numbers bit for bit or the refusal, and the warnings."""
    with (
        mock.patch.multiple(stretches, SHORTEST_STRETCH=shortest, CHUNK_BYTES=100),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        try:
            found = read(path, **options)
        except qn.InputError as error:
            assert error.__cause__ is None
            return str(error)
    if read is qn.read_bh:
        found = [(found.h_table, found.b_table)]
    elif read is qn.read_waveform:
        found = [(found.times, found.values)]
    return [np.array(pair).tobytes() for pair in found], [str(one.message) for one in caught]


@settings(max_examples=150)
@given(
    read=st.sampled_from(list(KINDS)),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "  \t", "|"]),
    number=st.sampled_from(["{!r}", "{:.3f}", "{:+.4E}", "{:g}", "{:10.2f}"]),
    flags=st.tuples(*[st.booleans()] * 4),
    cell_edits=st.lists(
        st.tuples(st.integers(0, 23), st.integers(0, 1), st.sampled_from(ODD_CELLS)), max_size=2
    ),
    line_edits=st.lists(st.tuples(st.integers(0, 25), st.sampled_from(ODD_LINES)), max_size=2),
)
def test_stretches_change_nothing(save, read, separator, number, flags, cell_edits, line_edits):
    has_header, decimal_comma, has_label, ends_with_separator = flags
    names, *columns = KINDS[read]
    cells = [[number.format(value) for value in row] for row in np.transpose(columns).tolist()]
    if decimal_comma:
        cells = [[cell.replace(".", ",") for cell in row] for row in cells]
    for row, column, text in cell_edits:
        cells[row][column] = text
    if has_label:
        names, cells = [*names, "run"], [[*row, str(k // 13)] for k, row in enumerate(cells)]
    lines = [
        separator.join(row) + separator * ends_with_separator
        for row in [names] * has_header + cells
    ]
    for index, line in line_edits:
        lines.insert(index, line)
    path = save("\n".join(lines))
    assert outcome(read, path, 1) == outcome(read, path, 10**9)


@pytest.mark.parametrize("pattern", ["{},{}", "{};{}", "  {}  {}", ",{},"])
def test_a_clean_file_is_one_stretch(pattern):
    lines = ("t,i\n" + rows(pattern, np.arange(100) / 8, -np.arange(100))).split("\n")
    if ";" in pattern:
        lines = [line.replace(".", ",") for line in lines]
    header, first, stretch, last = text_sheet("clean.csv", lines).rows.parts
    assert (header.number, first.number, last.number) == (1, 2, 101)
    assert stretch.values[:, 0].tolist() == (np.arange(1, 99) / 8).tolist()


@pytest.mark.parallel
def test_a_long_file_on_all_ranks(folder):
    times = np.arange(5000) / 1e4
    if MPI.COMM_WORLD.rank == 0:
        text = "t (s),i (mA)\n" + rows("{},{}", times, np.sin(times))
        (folder / "long.csv").write_text(text)
        (folder / "broken.csv").write_text(text.replace("\n0.3001,", "\n0.3OO1,"))
    wave = qn.read_waveform(folder / "long.csv")
    np.testing.assert_array_equal([wave.times, wave.values], [times, np.sin(times) * 1e-3])
    with pytest.raises(qn.InputError, match=r"row 3003.*'0.3OO1'"):
        qn.read_waveform(folder / "broken.csv")
