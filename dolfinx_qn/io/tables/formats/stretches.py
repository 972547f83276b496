"""Find the stretches of plain numbers in a text, which NumPy can read in one go.

A line's shape is the line with every digit turned into 0. A long file has few shapes, so each is
judged once, and no line is looked at on its own.
"""

import re
from collections.abc import Iterator

import numpy as np

from dolfinx_qn.io.tables.rows import Stretch

SHORTEST_STRETCH = 16
_TO_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_PLAIN_NUMBER = {
    mark: re.compile(rf"[+-]?(0+([{mark}]0+)?|[{mark}]0+)([eE][+-]?0{{1,3}})?") for mark in ".,"
}

type _Layout = tuple[int, tuple[int, ...]]
"""The number of cells in a line, and which of them hold numbers."""


def plain_ranges(
    lines: list[str], separator: str, mark: str, fewest_numbers: int
) -> Iterator[tuple[range, tuple[int, ...]]]:
    """The indices of the lines in each stretch, and the columns that hold its numbers.

    The first and the last of the lines that are alike are left out. So the rules that look at the
    neighbours of a title or a broken row always find single rows there.
    """
    shapes = "\n".join(lines).encode("ascii", "replace").translate(_TO_ZEROS).split(b"\n")
    layouts: dict[_Layout | None, int] = {}
    kind_of = {
        shape: layouts.setdefault(_layout(shape.decode(), separator, mark), len(layouts))
        for shape in set(shapes)
    }
    kinds = np.fromiter(map(kind_of.__getitem__, shapes), np.int32, len(shapes))
    edges = np.flatnonzero(np.diff(kinds, prepend=-1, append=-1))
    by_kind = list(layouts)
    for k in np.flatnonzero(np.diff(edges) >= SHORTEST_STRETCH + 2):
        layout = by_kind[kinds[edges[k]]]
        if layout and len(layout[1]) >= fewest_numbers:
            yield range(edges[k] + 1, edges[k + 1] - 1), layout[1]


def read_stretch(
    lines: list[str], indices: range, columns: tuple[int, ...], separator: str, mark: str
) -> Stretch:
    """The stretch that `plain_ranges` found."""
    own = lines[indices.start : indices.stop]
    pointed = own if mark == "." else [line.replace(",", ".") for line in own]
    delimiter = None if separator == " " else separator
    values = np.loadtxt(pointed, delimiter=delimiter, usecols=columns, comments=None, ndmin=2)
    return Stretch(indices.start + 1, columns, values, own, separator, mark)


def _layout(shape: str, separator: str, mark: str) -> _Layout | None:
    """Where a line has numbers, or `None` if it holds anything else."""
    if separator == " ":
        cells = [cell for cell in shape.replace("\t", " ").split(" ") if cell]
    else:
        cells = [cell.strip(" \t") for cell in shape.split(separator)]
    columns = tuple(i for i, cell in enumerate(cells) if cell)
    is_plain = all(_PLAIN_NUMBER[mark].fullmatch(cells[i]) for i in columns)
    return (len(cells), columns) if is_plain else None
