"""Sequences of rows, in which long stretches of plain numbers are held as arrays."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

import numpy as np

from dolfinx_qn.io.tables.cells import Row, split_line
from dolfinx_qn.io.tables.numerals import Cell

_SAMPLED_ROWS = 1000


@dataclass(frozen=True)
class Stretch:
    """Consecutive rows that have plain numbers in the same columns, and nothing else.

    Attributes:
        number: The number of the first row.
        columns: The columns that hold numbers.
        values: The numbers, of shape (rows, columns).
        lines: The rows as written, if they are text.
        separator: What separates the cells in `lines`.
        mark: The decimal mark with which `lines` were read.
    """

    number: int
    columns: tuple[int, ...]
    values: np.ndarray
    lines: list[str] | None = None
    separator: str = ""
    mark: str = "."

    def row(self, index: int) -> Row:
        """One row, just as if it had been read on its own."""
        if self.lines is not None:
            line = self.lines[index]
            return Row(self.number + index, split_line(line, self.separator), line)
        cells: list[Cell] = [""] * (self.columns[-1] + 1)
        for column, value in zip(self.columns, self.values[index].tolist(), strict=True):
            cells[column] = value if math.isfinite(value) else str(value)
        return Row(self.number + index, cells)

    def column(self, column: int) -> np.ndarray | None:
        """The numbers in a column, or `None` if it is empty."""
        return self.values[:, self.columns.index(column)] if column in self.columns else None


type RowOrStretch = Row | Stretch


class Rows:
    """The rows of a sheet or table. Whatever is asked of all rows is done part by part."""

    def __init__(self, parts: Iterable[RowOrStretch]) -> None:
        self.parts = list(parts)
        lengths = (1 if isinstance(part, Row) else len(part.values) for part in self.parts)
        self._starts = list(accumulate(lengths, initial=0))

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, index: int) -> Row:
        index = range(len(self))[index]  # resolves a negative index, and checks the bounds
        place = bisect_right(self._starts, index) - 1
        part = self.parts[place]
        return part if isinstance(part, Row) else part.row(index - self._starts[place])

    def __iter__(self) -> Iterator[Row]:
        return (self[index] for index in range(len(self)))

    def spans(self) -> Iterator[tuple[slice, RowOrStretch]]:
        """Each part with the indices of its rows."""
        return zip(map(slice, self._starts, self._starts[1:]), self.parts, strict=True)

    def representatives(self) -> Iterator[Row]:
        """The single rows, and the first of each stretch, which stands for the others."""
        return (part if isinstance(part, Row) else part.row(0) for part in self.parts)

    @cached_property
    def numbers(self) -> np.ndarray:
        """The number of each row in its file or sheet."""
        offsets = np.array([part.number for part in self.parts]) - self._starts[:-1]
        return np.arange(len(self)) + np.repeat(offsets, np.diff(self._starts))

    @cached_property
    def sample(self) -> list[Row]:
        """Enough evenly spaced rows to tell what the columns hold."""
        return [self[index] for index in range(0, len(self), 1 + len(self) // _SAMPLED_ROWS)]


@dataclass(frozen=True)
class Sheet:
    """The rows of a text file, or of one sheet of a workbook.

    Attributes:
        name: The file, with the sheet if it has any.
        rows: Its rows. Each stretch has a single row of the same layout before and after it.
        separator: What separates the cells of a text file.
        one_column: Whether a single number makes a row of data.
        settings: Rows of an instrument's settings that stood beside the data.
        suffixed: The columns in which SPICE's suffixes were applied.
    """

    name: str
    rows: Rows
    separator: str | None = None
    one_column: bool = False
    settings: list[Row] = field(default_factory=list)
    suffixed: frozenset[int] = frozenset()
