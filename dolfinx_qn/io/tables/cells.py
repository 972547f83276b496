"""One row of cells, and how a line of text splits into them."""

import csv
import re
from typing import NamedTuple

from dolfinx_qn.io.tables.numerals import Cell, is_number

COMMENT = re.compile(r"\s*(?!#(N/A|[A-Z/0]+[!?]))(#+|%+|!+|//|```|\*+(?=\s))\s*")
_WORD = re.compile(r'"[^"]*"(?![^ \t])|[^ \t]+')


class Row(NamedTuple):
    """A row that is not empty.

    Attributes:
        number: Its number in the file or sheet, from 1.
        cells: Its cells; none for a comment.
        text: The line as written, without a comment's mark; empty in a workbook.
        units: Pairs of a column and the unit that was typed beside its number.
    """

    number: int
    cells: list[Cell]
    text: str = ""
    units: tuple[tuple[int, str], ...] = ()

    def cell(self, column: int) -> Cell:
        """The cell in a column, or "" beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell != ""]

    @property
    def line(self) -> str:
        """The row as one line."""
        return self.text or "\t".join(map(cell_text, self.cells))

    @property
    def starts_with_number(self) -> bool:
        """Whether the first cell that holds anything is a number."""
        filled = self.filled
        return bool(filled) and is_number(filled[0])


def cell_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def split_line(line: str, separator: str) -> list[Cell]:
    """The cells of a line; the separator " " stands for any run of spaces and tabs."""
    if separator == " ":
        parts = _WORD.findall(line.rstrip(",; \t"))
    elif '"' in line:
        parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        parts = line.split(separator)
    return [part.strip().strip("\"'").strip() for part in parts]
