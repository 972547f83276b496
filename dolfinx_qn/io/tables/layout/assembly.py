"""Make tables of a sheet's blocks: give each its header, and the text that concerns it."""

import re
from dataclasses import replace

from dolfinx_qn.io.tables.cells import Row, cell_text
from dolfinx_qn.io.tables.layout.blocks import Block, find_blocks
from dolfinx_qn.io.tables.layout.headers import Header, find_header
from dolfinx_qn.io.tables.meaning.headings import parse_heading
from dolfinx_qn.io.tables.meaning.units import find_unit
from dolfinx_qn.io.tables.numerals import is_number
from dolfinx_qn.io.tables.rows import Rows, Sheet
from dolfinx_qn.io.tables.table import Table, used_columns

_LONGEST_PASSAGE = 200  # rows
_MOST_PASSAGES = 10


def tables_in(sheet: Sheet, *, allow_one_row: bool = False) -> list[Table]:
    """The tables of a sheet. A lone row of numbers is one only if it belongs to its neighbour."""
    blocks, below = find_blocks(sheet)
    tables: list[Table] = []
    passages: list[list[Row]] = []  # the text above each block, the nearest first
    previous_header: Header | None = None
    previous_columns: list[int] = []
    for block in blocks:
        block = _without_leading_text(block)
        rows = Rows(block.parts)
        used = used_columns(rows)
        header = find_header(block.above, used, sheet.separator)
        if not header.convincing and previous_header and used == previous_columns:
            header = previous_header  # one header over several titled parts
        if len(rows) > 1 or header.convincing:
            previous_header = header
            previous_columns = used

        text = [row for row in block.above if row.number not in header.rows]
        passages.insert(0, _shortened(text))
        if len(passages) > _MOST_PASSAGES:
            del passages[-2]  # the last is the top of the sheet, which concerns all tables
        table = _table(sheet, block, rows, header, text)
        table.surroundings = [*passages, sheet.settings, _shortened(below)]
        tables.append(_transposed(table) or table)
    if allow_one_row and all(len(table.rows) == 1 for table in tables):
        return tables
    return [table for index, table in enumerate(tables) if _is_table(tables, index)]


def _shortened(rows: list[Row]) -> list[Row]:
    half = _LONGEST_PASSAGE // 2
    return rows if len(rows) <= _LONGEST_PASSAGE else rows[:half] + rows[-half:]


def _without_leading_text(block: Block) -> Block:
    """The block without a first row that has numbers but is no data."""
    rows = Rows(block.parts)
    if len(rows) < 3:
        return block
    first, second = rows[0], rows[1]
    # Opera's files begin with the number of rows and some settings.
    announces = len(first.cells) > len(second.cells) and first.cells[0] == str(len(rows) - 1)
    # A data sheet may head its columns with frequencies: "H (A/m), 50, 400".
    quantity = parse_heading(cell_text(first.cell(0))).quantity
    is_header = quantity in ("H", "B", "J", "time") and is_number(second.cell(0))
    if is_header:
        return replace(block, above=[*block.above, first], parts=block.parts[1:])
    return replace(block, parts=block.parts[1:]) if announces else block


def _table(sheet: Sheet, block: Block, rows: Rows, header: Header, text: list[Row]) -> Table:
    titles = [row for row in text if row.number not in header.caption_rows]
    passages = {rows[0].number: titles} | block.comments
    captions = {}
    for number, passage in passages.items():
        worded = [row for row in passage if re.search(r"\w", row.line)]
        if worded:
            captions[number] = _tidy(worded[-1])
    table = Table(
        sheet.name,
        rows,
        dict(header.names),
        sheet.separator,
        title="\n".join(
            _tidy(row) for row in block.above[-50:] if row.number not in header.caption_rows
        ),
        captions=captions,
        column_captions=header.captions,
        comments=_shortened([row for passage in block.comments.values() for row in passage]),
        overruled_units=dict(header.overruled_units),
        suffixed=sheet.suffixed,
    )
    typed_units = {column: unit for row in rows.sample for column, unit in row.units}
    for column, unit in typed_units.items():
        _add_typed_unit(table, column, unit)
    return table


def _tidy(row: Row) -> str:
    """A row of text without the separators that pad it."""
    return " ".join(row.line.strip(' \t,;|"').split())


def _add_typed_unit(table: Table, column: int, unit: str) -> None:
    """Put the unit that stands beside a column's numbers into its heading."""
    name = table.names.get(column, "")
    heading = parse_heading(name)
    found = find_unit(unit)
    if found == (heading.dimension, heading.scale):
        return
    if heading.unit and heading.scale:
        if column in table.suffixed:
            return  # the contradiction is refused once the column is used
        name = heading.name
        table.overruled_units[column] = [(heading.unit, "the header")]
    table.names[column] = f"{name} [{unit}]".strip()
    if found and found[1] != 1:
        table.typed_units[column] = unit


def _is_table(tables: list[Table], index: int) -> bool:
    table = tables[index]
    if len(table.rows) > 1:
        return True
    # The last page of a listing, or a row that a note cuts off, must not be lost.
    neighbours = tables[max(index - 1, 0) : index]
    if table.names:
        neighbours += tables[index + 1 : index + 2]
    return table.rows[0].starts_with_number and any(
        len(other.rows) > 1
        and (other.names, other.used_columns) == (table.names, table.used_columns)
        for other in neighbours
    )


def _transposed(table: Table) -> Table | None:
    """A data sheet's table, with a quantity to a row, turned upright; `None` for any other."""
    if len(table.rows) > 10 or any(heading.quantity for heading in table.headings.values()):
        return None
    start = min(table.headings)
    labels = [" ".join(map(str, row.cells[:start])).strip() for row in table.rows]
    known = sum(parse_heading(label).quantity is not None for label in labels)
    # Below "H (A/m)", the rows may be labelled "50 Hz" and "400 Hz".
    named = known > 1 or (len(labels) > 1 and parse_heading(labels[0]).scale is not None)
    bare = len(labels) == 2 and not any(labels) and not table.names and len(table.headings) > 4
    if not (named or bare):
        return None
    upright = list(table.rows)
    columns = range(start, max(len(row.cells) for row in upright))
    rows = Rows(Row(i + 1, [row.cell(i) for row in upright]) for i in columns)
    names = {i: label for i, label in enumerate(labels) if label}
    source = f"{table.source} (transposed)"
    captions = {start + 1: table.captions.get(upright[0].number, "")}
    return Table(source, rows, names, None, table.title, captions, surroundings=table.surroundings)
