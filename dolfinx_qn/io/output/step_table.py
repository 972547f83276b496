"""The text of a table of steps or points: as we write it, and as a spreadsheet saves it again."""

import codecs
import csv
import io
import math
import re
from itertools import pairwise

# A spreadsheet runs a cell that starts like a formula, and some begin a cell at ; or a tab.
_FORMULA = re.compile(r"""(\A|[;\t\r\n])(?=[\s"]*[=+\-@'])""")
_ESCAPED_FORMULA = re.compile(r"(\A|[;\t\r\n])'")
_WINDOWS = "cp1252"


def header_line(columns: list[str]) -> bytes:
    """The names, with a byte order mark only if Excel needs one: many readers stumble over it."""
    text = io.StringIO()
    csv.writer(text).writerow(_FORMULA.sub(r"\1'", name) for name in columns)
    line = text.getvalue().removesuffix("\r\n") + "\n"
    return line.encode("ascii" if line.isascii() else "utf-8-sig")


def row_line(row: list[float]) -> bytes:
    """The numbers, to the last bit."""
    return (",".join(repr(value).removesuffix(".0") for value in row) + "\n").encode()


def names_match(found: list[str], columns: list[str]) -> bool:
    """Whether a table has these columns, allowing for what Excel does to names beyond ASCII."""
    if len(found) != len(columns):
        return False
    return all(name in _spellings(column) for name, column in zip(found, columns, strict=True))


def _spellings(name: str) -> list[str]:
    opened_without_mark = name.encode().decode(_WINDOWS, "replace")
    saved_for_windows = name.encode(_WINDOWS, "replace").decode(_WINDOWS)
    return [name, opened_without_mark, saved_for_windows]


def parse_table(data: bytes) -> tuple[list[str], list[list[float]]]:
    """The names and the rows of steps.csv.

    Raises:
        ValueError, csv.Error: With the reason why this is no table of steps.
    """
    names, body = parse_numerals(data, ["step", "time"])
    rows = [_numbers(line) for line in body]
    if not all(earlier[0] < later[0] for earlier, later in pairwise(rows)):
        raise ValueError("its rows are not in the order of their steps")
    return names, rows


def parse_numerals(data: bytes, first: list[str]) -> tuple[list[str], list[list[str]]]:
    """The names, and the rows with decimal points, without a last line that a kill has cut.

    Raises:
        ValueError, csv.Error: With the reason why this is no table that starts with these columns.
    """
    text = _without_cut_line(_decode(data))
    if not text:
        return [], []
    separator, lines = _split(text, first)
    names, *body = lines
    if any(len(line) != len(names) for line in body):
        raise ValueError("its rows differ in length")
    while not names[-1] and not any(line[-1] for line in body):  # an empty last column
        for line in lines:
            line.pop()
    return names, body if separator == "," else _with_decimal_points(body)


def _split(text: str, first: list[str]) -> tuple[str, list[list[str]]]:
    """The separator that brings out the first columns, and the cells. Names may hold any."""
    for separator in ",;\t":
        lines = _cells(text, separator)
        if lines and len(lines[0]) == 1:  # a spreadsheet took each line for one cell, and quoted it
            lines = _cells("\n".join(line[0] for line in lines), separator)
        names = [_ESCAPED_FORMULA.sub(r"\1", name) for name in lines[0]] if lines else []
        if names_match(names[: len(first)], first):
            return separator, [names, *lines[1:]]
    raise ValueError(f"its first columns are not {' and '.join(first)}")


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode(_WINDOWS, "replace")


def _without_cut_line(text: str) -> str:
    whole_lines = text[: max(text.rfind("\n"), text.rfind("\r")) + 1]
    # We end our lines with \n alone, so other line ends come from a spreadsheet. Then
    # the last line is complete, although Excel for macOS writes no line end after it.
    return text if whole_lines.endswith(("\r\n", "\r")) else whole_lines


def _cells(text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    return [line for line in reader if any(line)]


def _with_decimal_points(body: list[list[str]]) -> list[list[str]]:
    numerals = "".join(word for line in body for word in line)
    if "," in numerals and "." in numerals:
        raise ValueError("its numbers have both commas and points, so the decimal mark is unclear")
    return [[word.replace(",", ".") for word in line] for line in body]


def _numbers(line: list[str]) -> list[float]:
    step, time, *others = line
    return [float(step), float(time) if time else math.nan, *map(float, others)]
