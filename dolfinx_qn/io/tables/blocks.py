"""Find the tables in a file, among titles, notes and other tables."""

import re
from pathlib import Path

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.cells import Row, Sheet, sample, text_sheet
from dolfinx_qn.io.tables.decoding import check_limit, decode_lines
from dolfinx_qn.io.tables.headers import column_names, looks_like_header, row_text
from dolfinx_qn.io.tables.numerals import is_missing, is_number
from dolfinx_qn.io.tables.table import Table, cell_at
from dolfinx_qn.io.tables.typed_units import lift_units
from dolfinx_qn.io.tables.units import parse_heading
from dolfinx_qn.io.tables.workbook import workbook_sheets

MOST_TABLES = 2000
_MISTYPED = re.compile(r"([a-z.]{0,7} |[~<>≈Ol])?[-+.,\d]*\d[-+.,\dOl]*( ?\S)?")
_SUMMARY = re.compile(r"(totals?|sum|summe|mean|average):?", re.I)
_LOOP_TITLE = re.compile(r"\W*(loop|cycle)\b", re.I)


def find_tables(path: Path, data: bytes, sheet: str | int | None) -> list[Table]:
    """All blocks of at least two rows of numbers in a text file or a workbook."""
    if data.startswith(b"PK\x03\x04"):
        sheets = workbook_sheets(path, data, sheet)
    elif sheet is not None:
        raise InputError(f"{path} is a text file, which has no sheets. Leave out sheet=.")
    else:
        sheets = [text_sheet(path, decode_lines(path, data))]
    tables = [table for page in sheets for table in _tables_in(lift_units(page))]
    if not tables:
        raise InputError(
            f"{path} holds no table: that takes at least two rows with two columns of numbers, "
            "separated by commas, semicolons, tabs or spaces."
        )
    return tables


def only_table(tables: list[Table], what: str, remedy: str) -> Table:
    """The one table among the candidates, or a refusal that lists them."""
    if len(tables) > 1:
        raise InputError(f"There are several {what}: {'; '.join(map(str, tables[:8]))}. {remedy}")
    return tables[0]


def _tables_in(sheet: Sheet) -> list[Table]:
    # A broken row stays in its block, so that it is refused and never cuts the table short.
    blocks: list[tuple[list[Row], list[Row]]] = []
    gap: list[Row] = []
    for row in sheet.rows:
        if row.cells and _SUMMARY.fullmatch(str(row.cells[0])):
            continue
        if not _is_data(row, sheet.separator):
            gap.append(row)
            continue
        if blocks and _only_interrupts(gap, blocks[-1][1][-1], row):
            blocks[-1][1].extend([*filter(_has_content, gap), row])
        else:
            if blocks:
                gap = _take_broken_end(blocks[-1][1], gap)
            start = _start_of_broken_rows(gap)
            blocks.append((gap[:start], [*gap[start:], row]))
            check_limit(sheet.name, len(blocks), MOST_TABLES, "blocks of numbers")
        gap = []
    if blocks:
        _take_broken_end(blocks[-1][1], gap)

    tables: list[Table] = []
    for above, rows in blocks:
        if len(rows) > 2 and _announces(rows):
            rows = rows[1:]
        if len(rows) < 2:
            continue
        used = sorted({i for row in sample(rows) for i, cell in enumerate(row.cells) if cell != ""})
        names = column_names(above, used, sheet.separator)
        if not names and tables and list(tables[-1].headings) == used:
            names = tables[-1].names  # one header over several titled parts
        typed = {i: unit for row in sample(rows) for i, unit in row.units}
        names = names | {i: f"{names.get(i, '')} [{unit}]".strip() for i, unit in typed.items()}
        title = "\n".join(map(row_text, above[-50:]))
        table = Table(sheet.name, rows, names, title, sheet.separator)
        tables.append(_transposed(table) or table)
    return tables


def _announces(rows: list[Row]) -> bool:
    """Whether the first row counts the others and holds settings, as in Opera's files."""
    first, second = rows[0].cells, rows[1].cells
    return len(first) > len(second) and first[0] == str(len(rows) - 1)


def _transposed(table: Table) -> Table | None:
    """A data sheet's table, with a quantity to a row, turned upright; `None` for any other."""
    if len(table.rows) > 10 or any(heading.quantity for heading in table.headings.values()):
        return None
    start = min(table.headings)
    labels = [" ".join(map(str, row.cells[:start])).strip() for row in table.rows]
    named = sum(parse_heading(label).quantity is not None for label in labels) > 1
    bare = len(labels) == 2 and not any(labels) and not table.names and len(table.headings) > 4
    if not (named or bare):
        return None
    columns = range(start, max(len(row.cells) for row in table.rows))
    rows = [Row(i + 1, [cell_at(row, i) for row in table.rows]) for i in columns]
    names = {i: label for i, label in enumerate(labels) if label}
    return Table(f"{table.source} (transposed)", rows, names, table.title, None)


def _is_data(row: Row, separator: str | None) -> bool:
    count = sum(map(is_number, row.cells))
    # Split at spaces, a sentence with two numbers in it would pass for data.
    return count > 1 and (separator != " " or 2 * count >= len(row.cells))


def _has_content(row: Row) -> bool:
    """Whether the row is more than a comment, a rule or the title of a loop."""
    text = row_text(row)
    return bool(row.cells and re.search(r"\w", text) and not _LOOP_TITLE.match(text))


def _is_damaged(row: Row) -> bool:
    """Whether the row holds nothing but numbers and what is left of numbers."""
    return bool(row.cells) and all(
        cell == "" or is_number(cell) or is_missing(cell) or _MISTYPED.fullmatch(str(cell)[:40])
        for cell in row.cells
    )


def _only_interrupts(gap: list[Row], before: Row, after: Row) -> bool:
    """Whether the same table goes on after these rows."""
    content = list(filter(_has_content, gap))
    if all(map(_is_damaged, content)):
        # A comment with two units heads a new table.
        return not any(len(re.findall(r"[\[(]", row.text)) > 1 for row in gap if not row.cells)
    unbroken = after.number - before.number == len(gap) + 1
    alike = len(before.cells) == len(after.cells)
    has_numbers = all(any(map(is_number, row.cells)) for row in content)
    if not (has_numbers or (unbroken and alike and len(gap) == 1)):
        return False
    return unbroken and not any(map(looks_like_header, gap[-6:]))


def _take_broken_end(block: list[Row], gap: list[Row]) -> list[Row]:
    """Move broken rows at the start of `gap` to the end of `block`, and return the others."""
    for index, row in enumerate(gap):
        last = block[-1]
        adjoins = row.number == last.number + 1 and len(row.cells) == len(last.cells)
        aligned = any(
            is_number(a) and is_number(b) for a, b in zip(row.cells, last.cells, strict=False)
        )
        if not (_is_damaged(row) or (adjoins and aligned)):
            return gap[index:]
        block.append(row)
    return []


def _start_of_broken_rows(gap: list[Row]) -> int:
    """Where the broken first rows of a table begin in the rows above its first good one."""
    start = len(gap)
    while start and any(is_number(cell) or is_missing(cell) for cell in gap[start - 1].cells):
        start -= 1
    if start < len(gap) and start and looks_like_header(gap[start - 1]):
        return start if not any(map(looks_like_header, gap[start:][-6:])) else len(gap)
    # With no header above, a lone number is a count of rows, and "Density, 7650" a note.
    start = len(gap)
    while start and len(gap[start - 1].cells) > 1 and _is_damaged(gap[start - 1]):
        start -= 1
    return start
