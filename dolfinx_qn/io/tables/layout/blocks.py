"""Find the blocks of numbers in a sheet, among titles, notes and settings."""

import re
from dataclasses import dataclass, field

from dolfinx_qn.io.tables.cells import Row
from dolfinx_qn.io.tables.decoding import MOST_TABLES, check_limit
from dolfinx_qn.io.tables.layout.headers import looks_like_header
from dolfinx_qn.io.tables.layout.settings import is_setting
from dolfinx_qn.io.tables.meaning.headings import condition_of
from dolfinx_qn.io.tables.meaning.units import find_unit
from dolfinx_qn.io.tables.numerals import is_missing, is_number
from dolfinx_qn.io.tables.rows import RowOrStretch, Sheet, Stretch

_MISTYPED = re.compile(r"([a-z.]{0,7} |[~<>≈Ol])?[-+.,\d]*\d[-+.,\dOl]*( ?\S)?")
_SUMMARY = re.compile(r"(totals?|sum|summe|mean|average):?", re.I)
_LOOP_TITLE = re.compile(r"\W*(loop|cycle)\b", re.I)
_VALUE_AND_WORD = re.compile(r"\W*[\d.,]+\s*(\S.*?)[\s,;]*")


@dataclass
class Block:
    """Consecutive rows of data. A broken row stays, so that it never cuts a table short unseen.

    Attributes:
        above: The rows between the previous block and this one.
        parts: The data. The last part is a single row.
        comments: The comments among the data, by the number of the next row of data.
    """

    above: list[Row]
    parts: list[RowOrStretch]
    comments: dict[int, list[Row]] = field(default_factory=dict)

    @property
    def last(self) -> Row:
        """The last row of data."""
        part = self.parts[-1]
        return part if isinstance(part, Row) else part.row(len(part.values) - 1)


def find_blocks(sheet: Sheet) -> tuple[list[Block], list[Row]]:
    """The blocks of a sheet, and the rows below the last one."""
    blocks: list[Block] = []
    gap: list[Row] = []
    for row in sheet.rows.parts:
        if isinstance(row, Stretch):
            blocks[-1].parts.append(row)
            continue
        if row.cells and _SUMMARY.fullmatch(str(row.cells[0])):
            continue
        if not _is_data(row, sheet):
            gap.append(row)
            continue
        if blocks and _only_interrupts(gap, blocks[-1].last, row):
            blocks[-1].parts += [*filter(_has_content, gap), row]
            if comments := [other for other in gap if not _has_content(other)]:
                blocks[-1].comments[row.number] = comments
        else:
            if blocks:
                gap = _take_broken_end(blocks[-1], gap)
            start = _start_of_broken_rows(gap, row)
            blocks.append(Block(gap[:start], [*gap[start:], row]))
            check_limit(sheet.name, len(blocks), MOST_TABLES, "blocks of numbers")
        gap = []
    if blocks:
        gap = _take_broken_end(blocks[-1], gap)
    return blocks, gap


def _is_data(row: Row, sheet: Sheet) -> bool:
    count = sum(map(is_number, row.cells))
    if row.starts_with_number and sheet.one_column:
        return True
    if count < 2 or (not is_number(row.cells[0]) and is_setting(row)):
        return False
    # Split at spaces, a sentence with two numbers in it would pass for data.
    return sheet.separator != " " or 2 * count >= len(row.cells)


def _has_content(row: Row) -> bool:
    """Whether the row is more than a comment, a rule or the title of a loop."""
    return bool(row.cells and re.search(r"\w", row.line) and not _LOOP_TITLE.match(row.line))


def _is_title(row: Row, data: Row) -> bool:
    """Whether a row beside this row of data is a title such as "f = 50 Hz", and no broken row."""
    cells = row.filled
    if len(data.filled) < 2 or not cells:
        return False
    if value := _VALUE_AND_WORD.fullmatch(row.line):
        word = value[1]
        if len(word.split()) == 1 and (find_unit(word) or (condition_of(word) and len(cells) < 3)):
            return True
    if row.starts_with_number or not data.starts_with_number:
        return False
    first = str(cells[0])
    is_lone_text = len(cells) == 1 and (not _is_damaged(row) or re.match(r"[a-z]{3,} ", first))
    is_named = condition_of(first) or re.search(r"=|: |:$", row.line) or first.endswith(":")
    return bool(is_lone_text or is_named or is_setting(row))


def _is_damaged(row: Row) -> bool:
    """Whether the row holds nothing but numbers, mistyped numbers and stand-ins such as NaN."""
    return bool(row.cells) and all(
        is_number(cell) or is_missing(cell) or _MISTYPED.fullmatch(str(cell)[:40])
        for cell in row.filled
    )


def _only_interrupts(gap: list[Row], before: Row, after: Row) -> bool:
    """Whether the same table goes on after these rows."""
    if not gap:
        return True
    content = list(filter(_has_content, gap))
    if any(_is_title(row, before) for row in content):
        return False
    if all(map(_is_damaged, content)):
        return not any(looks_like_header(row, fewest_known=2) for row in gap if not row.cells)
    if after.starts_with_number and not before.starts_with_number:
        return False  # from a list of settings to the data
    unbroken = after.number - before.number == len(gap) + 1
    alike = len(before.cells) == len(after.cells)
    has_numbers = all(any(map(is_number, row.cells)) for row in content)
    if not (has_numbers or (unbroken and alike and len(gap) == 1)):
        return False
    return unbroken and not any(map(looks_like_header, gap[-6:]))


def _take_broken_end(block: Block, gap: list[Row]) -> list[Row]:
    """Move broken rows at the start of `gap` to the end of `block`, and return the others."""
    for index, row in enumerate(gap):
        last = block.last
        adjoins = row.number == last.number + 1 and len(row.cells) == len(last.cells)
        aligned = any(
            is_number(a) and is_number(b) for a, b in zip(row.cells, last.cells, strict=False)
        )
        if not (_is_damaged(row) or (adjoins and aligned)) or _is_title(row, last):
            return gap[index:]
        block.parts.append(row)
    return []


def _start_of_broken_rows(gap: list[Row], data: Row) -> int:
    """Where the broken first rows of a table begin in the rows above its first good one."""

    def may_be_data(row: Row) -> bool:
        # A dash is no sign of data: in a row of units it marks a column that has none.
        cells = [cell for cell in row.cells if str(cell).strip("-—")]
        has_value = any(is_number(cell) or is_missing(cell) for cell in cells)
        return has_value and _has_content(row) and not _is_title(row, data)

    start = len(gap)
    while start and may_be_data(gap[start - 1]):
        start -= 1
    if 0 < start < len(gap) and looks_like_header(gap[start - 1]):
        return start if not any(map(looks_like_header, gap[start:][-6:])) else len(gap)
    # With no header above, a lone number is a count of rows, and "Density, 7650" a note.
    start = len(gap)
    for row in reversed(gap):
        if len(row.cells) < 2 or not _is_damaged(row) or not _has_content(row):
            break
        if _is_title(row, data):
            break
        start -= 1
    return start
