"""Units typed beside the numbers, as in "1.5 T"."""

import re
from collections import Counter

from dolfinx_qn.io.tables.cells import Row, Sheet, sample
from dolfinx_qn.io.tables.numerals import Cell, is_number
from dolfinx_qn.io.tables.units import find_unit

_NUMBER_AND_WORD = re.compile(r"([-+.,\d]{1,30}(?:[eE][-+]?\d+)?)\s?([^\W\d_]\S{0,9})")


def lift_units(sheet: Sheet) -> Sheet:
    """Take a unit off a column's numbers if most rows have it; any other unit stays as a fault."""
    rows = sheet.rows
    if sheet.separator == " ":
        rows = [row._replace(cells=_rejoined(row.cells)) for row in rows]
    probed = [row for row in sample(rows) if any(map(is_number, _bare(row.cells)))]
    found = Counter(
        (i, parts[1])
        for row in probed
        for i, cell in enumerate(row.cells)
        if (parts := _parts(cell))
    )
    units = {i: unit for (i, unit), count in found.items() if 2 * count > len(probed)}
    return sheet._replace(rows=[_lifted(row, units) for row in rows] if units else rows)


def _parts(cell: Cell) -> tuple[str, str] | None:
    """The number and the unit of a cell that holds both."""
    match = _NUMBER_AND_WORD.fullmatch(cell) if isinstance(cell, str) else None
    return (match[1], match[2]) if match and is_number(match[1]) and find_unit(match[2]) else None


def _bare(cells: list[Cell]) -> list[Cell]:
    return [parts[0] if (parts := _parts(cell)) else cell for cell in cells]


def _rejoined(words: list[Cell]) -> list[Cell]:
    """Words that were split at spaces, with each unit back beside its number."""
    cells: list[Cell] = []
    for word in words:
        if cells and str(word)[:1].isalpha() and _parts(joined := f"{cells[-1]} {word}"):
            cells[-1] = joined
        else:
            cells.append(word)
    return cells


def _lifted(row: Row, units: dict[int, str]) -> Row:
    cells, own = list(row.cells), []
    for i, cell in enumerate(row.cells):
        if i in units and (parts := _parts(cell)) and parts[1] == units[i]:
            cells[i] = parts[0]
            own.append((i, units[i]))
    return row._replace(cells=cells, units=tuple(own))
