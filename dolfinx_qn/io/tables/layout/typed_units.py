"""Units typed beside the numbers, as in "1.5 T", and SPICE's suffixes, as in 10u or 5ms."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.cells import Row
from dolfinx_qn.io.tables.meaning.units import find_unit, spice_exponent
from dolfinx_qn.io.tables.numerals import Cell, is_number
from dolfinx_qn.io.tables.rows import Rows, Sheet

_NUMBER_AND_WORD = re.compile(r"([-+.,\d]{1,30}(?:[eE][-+]?\d+)?)\s?([^\W\d_]\S{0,9})")
_SUFFIXED = re.compile(
    r"(?P<digits>[-+]?(?:[0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30}))(?:e(?P<power>[-+]?[0-9]{1,2}))?"
    r"(?P<suffix>meg|[fpnuµμmk])?(?P<unit>s|v|a)?",
    re.I,
)


def lift_units(sheet: Sheet) -> Sheet:
    """Strip the unit that most numbers of a column have. Cells with another are refused later."""
    if sheet.separator == " ":
        sheet = _changed(sheet, lambda row: row._replace(cells=_rejoined(row.cells)))
    totals: Counter[int] = Counter()  # per column, the numbers that have a unit or need one
    found: Counter[tuple[int, str]] = Counter()
    for row in sheet.rows.sample:
        for i, cell in enumerate(row.cells):
            typed = _number_and_unit(cell)
            if typed:
                found[i, typed[1]] += 1
            if typed or _is_nonzero(cell):
                totals[i] += 1
    units = {
        i: unit for (i, unit), count in found.items() if count > totals[i] / 2 and totals[i] > 1
    }
    return _changed(sheet, lambda row: _lifted(row, units)) if units else sheet


def spice_number(cell: Cell) -> tuple[float, str] | None:
    """The value in SI of a number as SPICE writes it, and "s", "V", "A" or "" for its unit."""
    match = _SUFFIXED.fullmatch(cell) if isinstance(cell, str) else None
    if match is None:
        return None
    power = int(match["power"] or 0) + (spice_exponent(match["suffix"] or "") or 0)
    unit = (match["unit"] or "").upper().replace("S", "s")
    return float(f"{match['digits']}e{power}"), unit


def apply_suffixes(sheet: Sheet) -> Sheet:
    """Turn numbers with SPICE's suffixes into SI, unless each column just has one typed unit."""
    endings: defaultdict[int, Counter[str]] = defaultdict(Counter)
    for row in sheet.rows.representatives():
        for i, (ending, _, _) in _suffixed_cells(row).items():
            endings[i][ending] += 1
    if all(_is_one_unit(counts, _count_plain(sheet, i)) for i, counts in endings.items()):
        return sheet

    units: dict[int, str] = {}

    def in_si(row: Row) -> Row:
        cells = list(row.cells)
        row_units = []
        for i, (ending, value, unit) in _suffixed_cells(row).items():
            is_time = unit == "s" or (not unit and not any(row.cells[:i]))
            if ending[0] == "M" and ending[:3].lower() != "meg" and not is_time:
                raise InputError(
                    f"{sheet.name}, row {row.number}: the M in {cells[i]!r} means milli to SPICE, "
                    "and mega elsewhere. Write m or Meg."
                )
            # A cell whose unit differs from the column's first stays text, to be refused later.
            if not unit or unit == units.setdefault(i, unit):
                cells[i] = value
                if unit:
                    row_units.append((i, unit))
        return row._replace(cells=cells, units=tuple(row_units))

    return replace(_changed(sheet, in_si), suffixed=frozenset(endings))


def _changed(sheet: Sheet, change: Callable[[Row], Row]) -> Sheet:
    """The sheet with its single rows changed. Stretches hold nothing but plain numbers."""
    parts = (change(part) if isinstance(part, Row) else part for part in sheet.rows.parts)
    return replace(sheet, rows=Rows(parts))


def _is_nonzero(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell != 0
    return is_number(cell) and bool(re.match(r"[^eEdD]*[1-9]", cell))


def _count_plain(sheet: Sheet, column: int) -> int:
    """How many numbers in a column have no suffix, zeros aside."""
    count = 0
    for part in sheet.rows.parts:
        if isinstance(part, Row):
            count += _is_nonzero(part.cell(column))
        elif (values := part.column(column)) is not None:
            count += int(np.count_nonzero(values))
    return count


def _suffixed_cells(row: Row) -> dict[int, tuple[str, float, str]]:
    """By column the ending, value and unit of the cells with a suffix, in a row of numbers."""
    found = {}
    for i, cell in enumerate(row.cells):
        if cell == "" or is_number(cell):
            continue
        if number := spice_number(cell):
            found[i] = (re.sub(r".*[\d.]", "", str(cell)), *number)
        elif not found and not row.starts_with_number:
            break
    return found


def _is_one_unit(endings: Counter[str], plain_numbers: int) -> bool:
    """Whether a column's endings are one unit on most numbers, as people type it."""
    (ending, count), *others = endings.most_common()
    return not others and count > max(plain_numbers, 1) and find_unit(ending) is not None


def _number_and_unit(cell: Cell) -> tuple[str, str] | None:
    """The number and the unit of a cell that holds both."""
    match = _NUMBER_AND_WORD.fullmatch(cell) if isinstance(cell, str) else None
    return (match[1], match[2]) if match and is_number(match[1]) and find_unit(match[2]) else None


def _rejoined(words: list[Cell]) -> list[Cell]:
    """Words that were split at spaces, with each unit back beside its number."""
    cells: list[Cell] = []
    for word in words:
        follows_text = bool(cells) and isinstance(cells[-1], str) and str(word)[:1].isalpha()
        if follows_text and _number_and_unit(joined := f"{cells[-1]} {word}"):
            cells[-1] = joined
        else:
            cells.append(word)
    return cells


def _lifted(row: Row, units: dict[int, str]) -> Row:
    cells = list(row.cells)
    row_units = list(row.units)
    for i, cell in enumerate(row.cells):
        if i in units and (parts := _number_and_unit(cell)) and parts[1] == units[i]:
            cells[i] = parts[0]
            row_units.append((i, units[i]))
    return row._replace(cells=cells, units=tuple(row_units))
