"""Find the stretches of plain numbers in a text, which NumPy can read in one go.

A line's shape is the line with every digit turned into 0. A long file has few shapes, so each is
judged once, and no line is looked at on its own.
"""

import re
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from dolfinx_qn.io.tables.rows import Stretch

SHORTEST_STRETCH = 16
CHUNK_BYTES = 2**16
_TO_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_PLAIN_NUMBER = {
    mark: re.compile(rf"[+-]?(0+([{mark}]0+)?|[{mark}]0+)([eE][+-]?0{{1,3}})?") for mark in ".,"
}

type _Layout = tuple[int, tuple[int, ...]]
"""The number of cells in a line, and which of them hold numbers."""


def plain_ranges(
    text: bytes, separator: str, mark: str, fewest_numbers: int
) -> Iterator[tuple[range, tuple[int, ...]]]:
    """The indices of the lines in each stretch, and the columns that hold its numbers.

    A stretch leaves out the first and the last line of a run with one layout. The rules that
    look at the neighbours of a title or a broken row then always find single rows there.
    """
    layouts: dict[_Layout | None, int] = {}
    kind_of: dict[bytes, int] = {}  # for each shape, the index of its layout
    kinds_by_chunk = []
    for chunk in _chunks(text):
        shapes = chunk.translate(_TO_ZEROS).split(b"\n")
        distinct = set(shapes)
        for shape in distinct.difference(kind_of):
            layout = _layout(shape.decode(), separator, mark)
            kind_of[shape] = layouts.setdefault(layout, len(layouts))
        if len({kind_of[shape] for shape in distinct}) == 1:
            kinds_by_chunk.append(np.full(len(shapes), kind_of[shapes[0]]))
        else:
            kinds_by_chunk.append(np.array([kind_of[shape] for shape in shapes]))

    kinds = np.concatenate(kinds_by_chunk)
    by_kind = list(layouts)
    edges = np.concatenate([[0], np.flatnonzero(kinds[1:] != kinds[:-1]) + 1, [len(kinds)]])
    for k in np.flatnonzero(np.diff(edges) >= SHORTEST_STRETCH + 2):
        layout = by_kind[kinds[edges[k]]]
        if layout and len(layout[1]) >= fewest_numbers:
            yield range(edges[k] + 1, edges[k + 1] - 1), layout[1]


def _chunks(text: bytes) -> Iterator[bytes]:
    """The text in pieces of whole lines, small enough to stay in the processor's cache."""
    start = 0
    while (end := text.find(b"\n", start + CHUNK_BYTES)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def read_stretch(
    lines: list[str], indices: range, columns: tuple[int, ...], separator: str, mark: str
) -> Stretch:
    """The stretch that `plain_ranges` found."""
    own = lines[indices.start : indices.stop]
    pointed = own if mark == "." else map(str.replace, own, repeat(","), repeat("."))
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
