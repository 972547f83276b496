"""One block of numbers with its header."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.cells import Row, sample
from dolfinx_qn.io.tables.numerals import Cell, is_number, proven_marks, readings
from dolfinx_qn.io.tables.units import Heading, parse_heading


def cell_at(row: Row, column: int) -> Cell:
    """A row's cell; rows end early where they are empty."""
    return row.cells[column] if column < len(row.cells) else ""


@dataclass
class Table:
    """Consecutive rows of numbers. Cells are judged only when their column is asked for.

    Attributes:
        source: The file, with the sheet if it has any.
        rows: The data, broken rows included.
        names: The heading of each column that has one.
        title: All the text between the previous table and this one.
        separator: What separates the cells of a text file.
    """

    source: str
    rows: list[Row]
    names: dict[int, str]
    title: str
    separator: str | None

    @cached_property
    def headings(self) -> dict[int, Heading]:
        """The meaning of each column that holds numbers."""
        rows = sample(self.rows)
        columns = sorted({i for row in rows for i, cell in enumerate(row.cells) if is_number(cell)})
        return {i: parse_heading(self.names.get(i, "")) for i in columns}

    def __str__(self) -> str:
        return f"{self.source}, rows {self.rows[0].number} to {self.rows[-1].number}"

    def label(self, column: int) -> str:
        """What messages call a column."""
        return f"{column} ({self.names[column]!r:.60})" if column in self.names else str(column)

    def listing(self) -> str:
        """The columns of numbers, for a message."""
        return ", ".join(map(self.label, list(self.headings)[:30]))

    def find(self, key: object) -> int | None:
        """The column with this index from 0, or this heading with or without its unit."""
        if isinstance(key, Integral) and not isinstance(key, bool):
            return int(key) if key in self.headings or key in self.names else None
        if not isinstance(key, str):
            raise InputError(f"A column is given by its name or index, not by {key!r:.80}.")
        short = {i: parse_heading(name).name for i, name in self.names.items()}
        for spell in str.strip, lambda text: "".join(text.casefold().split()):
            for names in self.names, short:
                found = [i for i, name in names.items() if spell(name) == spell(key)]
                if len(found) > 1:
                    raise InputError(
                        f"{self}: {key!r} fits several columns. Give an index: {self.listing()}."
                    )
                if found:
                    return found[0]
        return None

    def numbers(self, *columns: int) -> tuple[list[Row], np.ndarray]:
        """The rows that have anything in these columns, and their values by column."""
        rows = [row for row in self.rows if any(cell_at(row, i) != "" for i in columns)]
        if not rows:
            raise InputError(f"{self}: the chosen columns are empty.")
        if self.separator in (",", " "):
            self._check_widths(rows)
        return rows, np.array([self._column(rows, column) for column in columns])

    def _check_widths(self, rows: list[Row]) -> None:
        """A separator inside a number, or a gap among spaces, would shift cells unnoticed."""
        last = max(self.names) if self.names else len(rows[0].cells) - 1
        for row in rows:
            too_long = any(map(is_number, row.cells[last + 1 :]))
            if too_long or (self.separator == " " and len(row.cells) <= max(self.headings)):
                raise InputError(
                    f"{self.source}, row {row.number}: {row.text.strip()!r:.80} has "
                    f"{len(row.cells)} cells, but the table has {last + 1} columns. Is a value "
                    "missing, or does a number hold the separator? Then use semicolons."
                )

    def _column(self, rows: list[Row], column: int) -> list[float]:
        cells = [readings(cell_at(row, column)) for row in rows]
        marks = proven_marks(cells) or proven_marks(
            readings(cell) for row in sample(rows) for cell in row.cells
        )
        values = []
        for row, options in zip(rows, cells, strict=True):
            text, choices = cell_at(row, column), set(options.values())
            if len(choices) > 1 and len(marks) == 1:
                choices = {options[mark] for mark in marks}
            elif len(choices) > 1 and not marks and "." in str(text):
                choices = {options["."]}
            if len(choices) == 1 and math.isfinite(value := choices.pop()):
                values.append(value)
                continue
            if len(choices) > 1:
                fault = f"{text!r} may be {min(choices):g} or {max(choices):g}. Write the numbers "
                fault += "with a decimal point and no thousands separator."
            else:
                fault = f"{text!r:.60} is not a finite number." if text else "the value is missing."
            raise InputError(
                f"{self.source}, row {row.number}, column {self.label(column)}: {fault}"
            )
        return values
