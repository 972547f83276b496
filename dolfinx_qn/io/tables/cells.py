"""Rows of cells, and how lines of text split into them."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dolfinx_qn.io.tables.decoding import MOST_CELLS, check_limit
from dolfinx_qn.io.tables.numerals import Cell, is_number

# A comma comes last because it also splits decimal commas into what looks like numbers.
SEPARATORS = "\t", ";", "|", " ", ","
COMMENT = re.compile(r"\s*(?!#(N/A|[A-Z/0]+[!?]))(#+|%+|!+|//|```)\s*")
_TRAILING_COMMENT = re.compile(r"\s(#(?!N/A|[A-Z/0]+[!?])|//|!).*")
_TYPED_UNIT = re.compile(r"(?<=\d) ?[^\W\d_]{1,3}(/[a-z]+)?\b(?![-+]\d)")
_LIST_ITEM = re.compile(r"\s*[\[({]+([-+.\deE]+[,;\s]+[-+.,;\s\deE]+)[\])}]+[,;]?\s*")
_ONE_CELL = re.compile(r'"([^"]*)"')
_WORD = re.compile(r'"[^"]*"(?![^ \t])|[^ \t]+')
_SAMPLED_ROWS = 1000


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


class Sheet(NamedTuple):
    """The rows of a text file, or of one sheet of a workbook."""

    name: str
    rows: list[Row]
    separator: str | None = None


def sample[T](rows: list[T]) -> list[T]:
    """Enough evenly spaced rows to tell what the columns hold."""
    return rows[:: 1 + len(rows) // _SAMPLED_ROWS]


def split_line(line: str, separator: str) -> list[Cell]:
    """The cells of a line; the separator " " stands for any run of spaces and tabs."""
    if separator == " ":
        parts = _WORD.findall(line.rstrip(",; \t"))
    elif '"' in line:
        parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        parts = line.split(separator)
    return [part.strip().strip("\"'").strip() for part in parts]


def text_sheet(path: Path, lines: list[str]) -> Sheet:
    """Split the lines of a file by the separator that yields its numbers."""
    numbered = list(_logical_lines(lines))
    content = [line for _, line in numbered if not COMMENT.match(line)]
    separator = _separator(sample(content))
    if separator != " ":
        check_limit(path, sum(line.count(separator) + 1 for line in content), MOST_CELLS, "cells")
    rows, count = [], 0
    for number, line in numbered:
        if comment := COMMENT.match(line):
            rows.append(Row(number, [], line[comment.end() :]))
            continue
        cells = split_line(line, separator)
        if separator == "\t" and sum(map(is_number, cells)) < 2:
            words = split_line(line, " ")  # typed tables mix tabs and spaces
            cells = words if len(words) > 1 and all(map(is_number, words)) else cells
        count += len(cells)
        check_limit(path, count, MOST_CELLS, "cells")
        if any(cells):
            rows.append(Row(number, cells, line))
    return Sheet(str(path), _without_padding(rows) if separator == "\t" else rows, separator)


def _logical_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines that are not blank, with a heading that wraps inside quotes as one."""
    index = 0
    while index < len(lines):
        line, length = lines[index], 1
        if quoted := _ONE_CELL.fullmatch(line):  # a spreadsheet that did not split the line
            line = quoted[1]
        if line.lstrip()[:1].isdigit():
            line = _TRAILING_COMMENT.sub("", line)
        elif item := _LIST_ITEM.fullmatch(line[:1000]):
            line = item[1]
        elif line.count('"') % 2:
            for extra, more in enumerate(lines[index + 1 : index + 20], 2):
                if more[:1].isdigit():
                    break
                if more.count('"') % 2:
                    line, length = " ".join(lines[index : index + extra]), extra
                    break
        index += length
        if line.strip():
            yield index, line


def _separator(lines: list[str]) -> str:
    bare = [_TYPED_UNIT.sub("", line[:1000]) for line in lines]
    scores = [
        sum(sum(map(is_number, split_line(line, separator))) > 1 for line in bare)
        for separator in SEPARATORS
    ]
    return next(
        s for s, score in zip(SEPARATORS, scores, strict=True) if 2 * score > max(scores) - 1
    )


def _without_padding(rows: list[Row]) -> list[Row]:
    """Drop empty cells if they only come from tabs that align the columns."""
    patterns = {
        tuple(i for i, cell in enumerate(row.cells) if cell)
        for row in rows
        if sum(map(is_number, row.cells)) > 1
    }
    if len(patterns) < 2 or len(set(map(len, patterns))) > 1:
        return rows
    return [row._replace(cells=[cell for cell in row.cells if cell]) for row in rows]
