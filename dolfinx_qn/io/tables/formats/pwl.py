"""SPICE's piecewise linear sources: PWL(...) in a netlist, and files of its pairs."""

import re
from decimal import Decimal
from pathlib import Path

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.cells import Row
from dolfinx_qn.io.tables.layout.typed_units import spice_number
from dolfinx_qn.io.tables.rows import Rows
from dolfinx_qn.io.tables.table import Table

_KEYWORD = re.compile(r"\s*(?:([VI]\S*)\s+\S+\s+\S+\s+(?:\S+\s+){0,4}?)?PWL\s*(?=\(|[-+.\d])", re.I)
_COMMENT = re.compile(r"^\s*[*#].*|;\s*[^\W\d_].*|^\s*;.*")
_TOKEN = re.compile(r"[^\s,()]+")
_LINES_SEARCHED = 1000

type _Token = tuple[int, str]
"""The number of a line, and a word on it."""


def pwl_tables(path: Path, lines: list[str]) -> list[Table]:
    """A table for each source in the file; none if it is an ordinary table.

    Without the keyword PWL, a file counts as a source if it has relative times such as +1m, or
    if all its pairs are on one line.
    """
    start = [_COMMENT.sub("", line) for line in lines[:_LINES_SEARCHED]]
    if any(map(_KEYWORD.match, start)):
        found = ((index, _KEYWORD.match(line)) for index, line in enumerate(lines))
        return [_source(path, lines, index, keyword) for index, keyword in found if keyword]
    words_by_line = map(_TOKEN.findall, start)
    if _are_pairs([words for words in words_by_line if words]):
        return [_table(path, _tokens(lines, 1), "")]
    return []


def _are_pairs(lines: list[list[str]]) -> bool:
    if not lines or not all(spice_number(word) for words in lines for word in words):
        return False
    if len(lines) == 1:
        return len(lines[0]) >= 4 and len(lines[0]) % 2 == 0
    # Some instruments put a + before every positive number. That marks no relative time.
    if any(len(words) != 2 or words[1][0] == "+" for words in lines):
        return False
    times = [time for time, _ in lines]
    return times[0][0] not in "+-" and any(time.startswith("+") for time in times)


def _tokens(lines: list[str], first_number: int) -> list[_Token]:
    numbered = enumerate(lines, first_number)
    return [(n, word) for n, line in numbered for word in _TOKEN.findall(_COMMENT.sub("", line))]


def _source(path: Path, lines: list[str], index: int, keyword: re.Match[str]) -> Table:
    """The source that starts on this line, and goes on over the lines that begin with +."""
    own = [lines[index][keyword.end() :]]
    for line in lines[index + 1 :]:
        text = _COMMENT.sub("", line).strip()
        if re.match(r"\.?[^\W\d]", text):  # the next part or command
            break
        own.append(text.removeprefix("+"))
    return _table(path, _tokens(own, index + 1), keyword[1] or "")


def _table(path: Path, tokens: list[_Token], name: str) -> Table:
    values = []
    for number, word in tokens:
        found = spice_number(word)
        if found is None:
            raise InputError(
                f"{path}, row {number}: {word!r:.40} is no number. Of a PWL source, only plain "
                "pairs of time and value are read; to repeat them, give period=."
            )
        values.append(found[0])
    if len(values) % 2 or len(values) < 4:
        raise InputError(
            f"{path}: a PWL source needs two or more pairs of time and value, but "
            f"{name or 'this one'} has {len(values)} numbers."
        )
    rows = []
    time = Decimal(0)  # decimal, so that ten steps of 0.1 end at 1
    for (number, word), step, value in zip(tokens[::2], values[::2], values[1::2], strict=True):
        time = Decimal(repr(step)) + (time if word.startswith("+") else 0)
        rows.append(Row(number, [float(time), value]))
    suffixed = {i % 2 for i, (_, word) in enumerate(tokens) if word[-1].isalpha()}
    names = {0: "time", 1: name or "value"}
    return Table(str(path), Rows(rows), names, suffixed=frozenset(suffixed))
