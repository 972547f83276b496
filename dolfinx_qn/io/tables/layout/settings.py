"""An instrument's settings, which hold numbers but are no data."""

import re
from dataclasses import replace

from dolfinx_qn.io.tables.cells import Row, cell_text
from dolfinx_qn.io.tables.meaning.headings import PLAIN_NAME, parse_heading
from dolfinx_qn.io.tables.meaning.sampling import is_specific, sampling_key
from dolfinx_qn.io.tables.meaning.stated_units import UNITS_KEY
from dolfinx_qn.io.tables.meaning.units import find_unit
from dolfinx_qn.io.tables.numerals import Cell, is_number
from dolfinx_qn.io.tables.rows import RowOrStretch, Rows, Sheet

_OTHER_KEY = re.compile(
    r"((vertical|horizontal|trigger|record|display|memory) ?[a-z]{3}[a-z .]*|probe ?att[a-z]*"
    r"|block ?(size|number)|segments|samples|points|count):?",
    re.I,
)
_ROWS_SEARCHED = 100


def is_setting(row: Row) -> bool:
    """Whether the row is the name of a setting with its values, as in "Sample Interval,1e-6"."""
    cells = row.filled
    if not cells or is_number(cells[0]):
        return False
    name = " ".join(str(cells[0]).split())
    value = cell_text(cells[1]) if len(cells) > 1 else ""
    if key := UNITS_KEY.match(name):
        is_list = name[key.end() :].lstrip()[:1] in ("", ":", "=")
        return is_list and sum(map(is_number, cells)) < 2 and not _is_name(value)
    has_value = bool(re.match(r"([A-Za-z]+\d?: ?)?[-+]?\.?\d", value))
    if (key := sampling_key(name)) and (has_value or len(cells) == 1):
        return is_specific(key) or sum(map(is_number, cells)) < 2
    return has_value and bool(_OTHER_KEY.fullmatch(name))


def _is_name(text: str) -> bool:
    """Whether the text heads a column, as it does in "Unit,H,B"."""
    return parse_heading(text).certainty == PLAIN_NAME and not find_unit(text)


def separate_settings(sheet: Sheet) -> Sheet:
    """Move the settings that share their rows with the header or the data to `sheet.settings`."""
    if not len(sheet.rows):
        return sheet
    parts = list(sheet.rows.parts)
    settings = _move_from_left(parts)
    settings += _move_from_header(parts)
    if not settings:
        return sheet
    kept = (part for part in parts if not isinstance(part, Row) or part.filled or not part.cells)
    return replace(sheet, rows=Rows(kept), settings=settings)


def _without(row: Row, columns: range) -> Row:
    cells = ["" if i in columns else cell for i, cell in enumerate(row.cells)]
    return Row(row.number, cells, "", row.units)


def _move_from_left(parts: list[RowOrStretch]) -> list[Row]:
    """Take out a list of settings that fills the first columns, beside the first rows of data."""
    first = parts[0]
    if not (isinstance(first, Row) and is_setting(first)):
        return []
    # A name, a value, a gap or a unit, and then the time and the signal.
    numeric = [is_number(first.cell(i)) for i in range(5)]
    if numeric[2] or not (numeric[3] and numeric[4]):
        return []
    settings = []
    for index, row in enumerate(parts):
        if isinstance(row, Row) and any(cell != "" for cell in row.cells[:3]):
            settings.append(Row(row.number, row.cells[:3]))
            parts[index] = _without(row, range(3))
    return settings


def _move_from_header(parts: list[RowOrStretch]) -> list[Row]:
    """Take out settings to the right of the names: "t0 = 0", or "Start" above its value."""
    rows = Rows(parts)
    settings = []
    for index, (span, row) in enumerate(rows.spans()):
        if span.start >= _ROWS_SEARCHED:
            break
        if not isinstance(row, Row) or is_setting(row) or row.starts_with_number:
            continue
        below = [rows[k] for k in range(span.stop, min(span.stop + 4, len(rows)))]
        for column, cell in enumerate(row.cells[1:100], 1):
            values = [other for other in below if other.cell(column) != ""]
            if not (isinstance(cell, str) and sampling_key(cell)) or len(values) > 1:
                continue
            cells: list[Cell] = [cell, *(other.cell(column) for other in values)]
            settings.append(Row(row.number, cells))
            _clear(parts, index, column, {row.number, *(other.number for other in values)})
    return settings


def _clear(parts: list[RowOrStretch], start: int, column: int, numbers: set[int]) -> None:
    """Empty a column in the rows with these numbers, which are at `start` or just below it."""
    for index, row in enumerate(parts[start : start + 5], start):
        if isinstance(row, Row) and row.number in numbers:
            parts[index] = _without(row, range(column, column + 1))
