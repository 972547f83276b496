"""One block of numbers with its header."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from numbers import Integral
from typing import NoReturn

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.cells import Row
from dolfinx_qn.io.tables.meaning.headings import Heading, parse_heading
from dolfinx_qn.io.tables.numerals import Cell, is_absent, is_number, proven_marks, readings
from dolfinx_qn.io.tables.rows import Rows, Stretch


@dataclass(eq=False)
class Table:
    """Consecutive rows of numbers. Cells are judged only when their column is asked for.

    Attributes:
        source: The file, with the sheet if it has any.
        rows: The data, broken rows included.
        names: The heading of each column that has one.
        separator: What separates the cells of a text file.
        title: All the text between the previous table and this one.
        captions: By the number of a row, the title or comment just above it.
        column_captions: What further rows of the header say about each column, such as "50 Hz".
        surroundings: The text round the table without its header, the nearest passage first.
        comments: The comments among the data.
        overruled_units: Per column, other units that the header gives for it, with their place.
        typed_units: The unit that stands beside most numbers of a column, if the header lacks it.
        suffixed: The columns in which SPICE's suffixes were applied.
    """

    source: str
    rows: Rows
    names: dict[int, str]
    separator: str | None = None
    title: str = ""
    captions: dict[int, str] = field(default_factory=dict)
    column_captions: dict[int, list[str]] = field(default_factory=dict)
    surroundings: list[list[Row]] = field(default_factory=list)
    comments: list[Row] = field(default_factory=list)
    overruled_units: dict[int, list[tuple[str, str]]] = field(default_factory=dict)
    typed_units: dict[int, str] = field(default_factory=dict)
    suffixed: frozenset[int] = frozenset()

    @cached_property
    def headings(self) -> dict[int, Heading]:
        """The meaning of each column that holds numbers."""
        columns: set[int] = set()
        for row in self.rows.sample:
            columns |= {
                i for i, cell in enumerate(row.cells) if i not in columns and is_number(cell)
            }
        return {i: parse_heading(self.names.get(i, "")) for i in sorted(columns)}

    @cached_property
    def used_columns(self) -> list[int]:
        """The columns that hold anything."""
        return used_columns(self.rows)

    @cached_property
    def has_header(self) -> bool:
        """Whether the names come from a header, and not just from units beside the numbers."""
        typed = {column for row in self.rows.sample for column, _ in row.units}
        return bool(self.names.keys() - typed)

    def __str__(self) -> str:
        return f"{self.source}, rows {self.rows[0].number} to {self.rows[-1].number}"

    def caption_above(self, number: int) -> str:
        """The nearest title or comment above the row with this number."""
        count = bisect_right(self._captioned_rows, number)
        return self.captions[self._captioned_rows[count - 1]] if count else ""

    @cached_property
    def _captioned_rows(self) -> list[int]:
        return sorted(self.captions)

    def label(self, column: int) -> str:
        """What messages call a column."""
        return f"{column} ({self.names[column]!r:.60})" if column in self.names else str(column)

    def listing(self) -> str:
        """The columns of numbers, for a message."""
        return ", ".join(map(self.label, list(self.headings)[:30]))

    def find(self, key: object) -> int | None:
        """The column with this index from 0, or this heading with or without its unit."""
        if isinstance(key, Integral) and not isinstance(key, bool):
            return int(key) if key in self.used_columns or key in self.names else None
        if not isinstance(key, str):
            raise InputError(f"A column is given by its name or index, not by {key!r:.80}.")
        full = {i: [name] for i, name in self.names.items()}
        short = {i: [parse_heading(name).name] for i, name in self.names.items()}
        for normalise in str.strip, _without_case_and_spaces:
            for names in full, short, self.column_captions:
                found = [i for i, texts in names.items() if normalise(key) in map(normalise, texts)]
                if len(found) > 1:
                    raise InputError(
                        f"{self}: {key!r} fits several columns. Give an index: {self.listing()}."
                    )
                if found:
                    return found[0]
        return None

    def varies(self, column: int) -> bool:
        """Whether a column holds data, and not a label such as the amplitude of each loop."""
        sampled = (row.cell(column) for row in self.rows.sample)
        cells = [cell for cell in sampled if not is_absent(cell)]
        changes = sum(a != b for a, b in pairwise(cells))
        return len(cells) > 1 and changes >= (len(cells) - 1) / 2

    def filled(self, column: int) -> np.ndarray:
        """Whether each row has anything in this column."""
        flags = np.empty(len(self.rows), bool)
        for span, part in self.rows.spans():
            flags[span] = (
                part.cell(column) != "" if isinstance(part, Row) else column in part.columns
            )
        return flags

    def extent(self, column: int) -> range:
        """The indices from the column's first to its last cell that is not empty, NaN or a dash."""
        present = [
            span
            for span, part in self.rows.spans()
            if (
                not is_absent(part.cell(column))
                if isinstance(part, Row)
                else column in part.columns
            )
        ]
        return range(present[0].start, present[-1].stop) if present else range(0)

    def labels(self, column: int) -> np.ndarray:
        """Each row's number or text in this column. A label holds until the next one."""
        labels = np.empty(len(self.rows), object)
        last: Cell = ""
        for span, part in self.rows.spans():
            if isinstance(part, Stretch):
                values = part.column(column)
                labels[span] = last if values is None else values
            else:
                cell = part.cell(column)
                labels[span] = (
                    last if cell == "" else min(readings(cell).values(), key=abs, default=cell)
                )
            last = labels[span.stop - 1]
        return labels

    def numbers(self, column: int, wanted: np.ndarray) -> np.ndarray:
        """The column's values in the rows for which `wanted` is set."""
        marks = self.marks(column)
        values = np.full(len(self.rows), np.nan)
        for span, part in self.rows.spans():
            if not isinstance(part, Stretch) or column not in part.columns:
                continue
            if part.lines is None or {part.mark} == (marks or {"."}):
                values[span] = part.column(column)
        # What is left are the single rows, and whatever is wrong.
        for index in np.flatnonzero(wanted & ~np.isfinite(values)).tolist():
            row = self.rows[index]
            try:
                values[index] = value_of(row.cell(column), marks)
            except ValueError as fault:
                self.refuse(row, column, str(fault))
        if column in self.typed_units:
            self._check_typed_units(column, wanted & (values != 0))
        return values[wanted]

    def marks(self, column: int) -> set[str]:
        """The decimal marks that the column shows, or else those that the table does."""
        own = proven_marks(readings(row.cell(column)) for row in self.rows.sample)
        return own or self._all_marks

    @cached_property
    def _all_marks(self) -> set[str]:
        return proven_marks(readings(cell) for row in self.rows.sample for cell in row.cells)

    def refuse(self, row: Row, column: int, fault: str) -> NoReturn:
        """Raise the error for a cell."""
        place = f"{self.source}, row {row.number}, column {self.label(column)}"
        raise InputError(f"{place}: {fault}") from None

    def check_widths(self, wanted: np.ndarray) -> None:
        """Refuse rows whose cells are shifted by a separator in a number or a missing value."""
        if self.separator not in (",", " "):
            return
        first = self.rows[int(wanted.argmax())]
        last = max(self.names) if self.has_header else len(first.cells) - 1
        last_number = max(self.headings)
        for (span, _), row in zip(self.rows.spans(), self.rows.representatives(), strict=True):
            too_long = any(map(is_number, row.cells[last + 1 :]))
            too_short = self.separator == " " and len(row.cells) <= last_number
            if wanted[span.start] and (too_long or too_short):
                remedy = (
                    "Spaces do not show which cell is empty: write - in it, or use semicolons."
                    if too_short
                    else "Is a value missing, or does a number hold the separator? Then use "
                    "semicolons."
                )
                raise InputError(
                    f"{self.source}, row {row.number}: {row.text.strip()!r:.80} has "
                    f"{len(row.cells)} cells, but the table has {last + 1} columns. {remedy}"
                )

    def _check_typed_units(self, column: int, need_unit: np.ndarray) -> None:
        """Among 5 ms and 10 ms, a bare 15 may be in either unit."""
        unit = self.typed_units[column]
        for index in np.flatnonzero(need_unit).tolist():
            row = self.rows[index]
            if (column, unit) not in row.units:
                fault = f"{row.cell(column)!r} has no unit, but other rows are in {unit}. Add one."
                self.refuse(row, column, fault)


def _without_case_and_spaces(text: str) -> str:
    return "".join(text.casefold().split())


def used_columns(rows: Rows) -> list[int]:
    """The columns that hold anything."""
    return sorted({i for row in rows.sample for i, cell in enumerate(row.cells) if cell != ""})


def value_of(cell: Cell, marks: set[str]) -> float:
    """A cell's number, given the decimal marks that its table shows.

    Raises:
        ValueError: With what is wrong with the cell.
    """
    options = readings(cell)
    choices = set(options.values())
    if len(choices) > 1 and len(marks) == 1:
        choices = {options[mark] for mark in marks}
    elif len(choices) > 1 and not marks and "." in str(cell):
        choices = {options["."]}
    if len(choices) > 1:
        raise ValueError(
            f"{cell!r} may be {min(choices):g} or {max(choices):g}. Write the numbers with a "
            "decimal point and no thousands separator."
        )
    if cell == "":
        raise ValueError("the value is missing.")
    if not choices or not math.isfinite(value := choices.pop()):
        raise ValueError(f"{cell!r:.60} is not a finite number.")
    return value
