"""Find the names of a table's columns in the rows above it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dolfinx_qn.io.tables.cells import COMMENT, Row, cell_text, split_line
from dolfinx_qn.io.tables.layout.settings import is_setting
from dolfinx_qn.io.tables.meaning.headings import (
    PLAIN_NAME,
    condition_of,
    parse_heading,
    quantity_of,
)
from dolfinx_qn.io.tables.meaning.sampling import settings_in
from dolfinx_qn.io.tables.meaning.units import find_unit
from dolfinx_qn.io.tables.numerals import is_number

_ROWS_SEARCHED = 30
_BRACKETED = r"\[[^\]]*\]|\([^)]*\)"
# Names between spaces: each ends at its unit's bracket, or is one word with its unit if any.
_UP_TO_BRACKET = re.compile(rf"\S[^\[(]*(?:{_BRACKETED})")
_WORD_AND_UNIT = re.compile(rf"[^\s\[(]+(?:\s*(?:{_BRACKETED})|\s+(?:in|/)\s+\S+)?")
_DATE_OR_CLOCK = re.compile(r"\d+[:/.-]\d+[:/.-]\d[\d.,: ]*|\d+:\d\d")


class Header(NamedTuple):
    """What the rows above a table say about its columns.

    Attributes:
        names: The heading of each column, with the unit from a row of units if it has none.
        rows: The numbers of the rows that give the names and the units.
        convincing: Whether these rows are surely a header, and not a title that happens to fit.
        captions: What other rows say about each column, such as "50 Hz".
        caption_rows: The numbers of those rows.
        overruled_units: Per column, the unit in the row of units if the heading has its own.
    """

    names: dict[int, str]
    rows: tuple[int, ...]
    convincing: bool
    captions: dict[int, list[str]]
    caption_rows: tuple[int, ...]
    overruled_units: dict[int, list[tuple[str, str]]]


class _Candidate(NamedTuple):
    """A row that fits the columns. It is `aligned` if it is cut into cells as the data are."""

    row: Row
    names: dict[int, str]
    aligned: bool


def looks_like_header(row: Row, *, fewest_known: int = 1) -> bool:
    """Whether the row names known quantities among at least two columns."""
    for split in _splits(row, None):
        names = [name for name in split if name][:100]
        known = sum(parse_heading(name).quantity is not None for name in names)
        if len(names) > 1 and known >= fewest_known and not any(map(is_number, names)):
            return True
    return False


def find_header(above: list[Row], used: list[int], separator: str | None) -> Header:
    """The header among the rows between the previous table and this one.

    Args:
        above: These rows.
        used: The columns that hold anything.
        separator: The separator of the data. A header often uses another.
    """
    rows = [row for row in reversed(above[-_ROWS_SEARCHED:]) if not _is_setting(row, separator)]
    fits = (_fit(row, used, separator) for row in rows)
    candidates = [candidate for candidate in fits if candidate is not None]
    unit_rows = [candidate for candidate in candidates if _are_units(candidate)]
    name_rows = [candidate for candidate in candidates if candidate not in unit_rows]
    best = max(name_rows, key=lambda candidate: _rank(candidate, used), default=None)
    if best:  # above the names, a row such as "Channel,A" gives no units
        top = best.row.number
        unit_rows = [one for one in unit_rows if one.row.number > top or _are_all_units(one)]
    names = dict(best.names) if best else {}
    convincing = best is not None and _is_convincing(best, used)
    header_rows = [best.row.number] if best and convincing else []

    aligned = [one for one in name_rows[:3] if one.aligned and one is not best]
    captions = _captions(aligned, used)
    if best and any(one.row.number > best.row.number for one in aligned):
        # One name over several columns, each with a caption of its own below it.
        for column in used:
            if column not in names and column in captions and column - 1 in names:
                names[column] = names[column - 1]
    caption_rows = tuple(one.row.number for one in aligned if _spans_columns(one, used))

    overruled = {}
    if unit_rows:
        units = unit_rows[0]
        header_rows.append(units.row.number)
        convincing = True
        for column, text in units.names.items():
            unit = text.strip("[]()")
            name = names.get(column, "")
            is_word = unit == text and not find_unit(unit)
            if is_word and (not name or quantity_of(unit)[0] == "counter"):
                names[column] = unit
            elif parse_heading(name).scale is None or parse_heading(name).doubtful:
                names[column] = f"{name} [{unit}]".strip()
            elif _are_all_units(units):
                overruled[column] = [(unit, f"row {units.row.number}")]
    return Header(names, tuple(header_rows), convincing, captions, caption_rows, overruled)


def _is_setting(row: Row, separator: str | None) -> bool:
    return is_setting(row) or any(settings_in(row, separator))


def _known(candidate: _Candidate, used: list[int]) -> int:
    """How many of the columns the row gives a known quantity."""
    return sum(parse_heading(candidate.names.get(i, "")).quantity is not None for i in used[:100])


def _rank(candidate: _Candidate, used: list[int]) -> tuple[bool, ...]:
    """A sort key for how likely the row is the header. Of equal rows, the nearest wins."""
    known = _known(candidate, used)
    has_units = any(parse_heading(name).scale for name in candidate.names.values())
    if not known or (known == 1 and not candidate.aligned and not has_units):
        # Ranks below every row that gets past this test, whose third entry is True.
        return (False, False, False, candidate.aligned, known == 1)
    is_cut_like_data = candidate.aligned and 2 * known >= min(len(used), 4)
    return (is_cut_like_data, known > 1, True, bool(candidate.row.cells), has_units)


def _is_convincing(candidate: _Candidate, used: list[int]) -> bool:
    known = _known(candidate, used)
    if known > 1:
        return True
    if candidate.aligned and len(used) > 1:
        is_title = "=" in candidate.row.line or condition_of(next(iter(candidate.names.values())))
        return not is_title
    text = candidate.row.line
    return known == 1 and not (condition_of(text) or re.search("[=:]", text))


def _captions(rows: list[_Candidate], used: list[int]) -> dict[int, list[str]]:
    """The cells of these rows by column. A merged cell holds for the columns to its right."""
    captions: dict[int, list[str]] = {}
    for candidate in rows:
        text = ""
        for column in range(used[-1] + 1):
            text = candidate.names.get(column, text)
            if text and column in used:
                captions.setdefault(column, []).append(text)
    return captions


def _spans_columns(candidate: _Candidate, used: list[int]) -> bool:
    """Whether a row has captions for the columns, rather than a name and a value for all."""
    return len(used) > 2 and len(candidate.names) > 1


def _is_unit(name: str) -> bool:
    return bool(find_unit(name.strip("[]()")))


def _is_plain_name(name: str) -> bool:
    quantity, certainty = quantity_of(name)
    names_quantity = certainty == PLAIN_NAME and quantity != "counter" and not _is_unit(name)
    return names_quantity or bool(re.search(r"\w ?[\[(]", name))


def _are_all_units(candidate: _Candidate) -> bool:
    return all(
        _is_unit(name) or name == "-" or re.fullmatch(_BRACKETED, name)
        for name in candidate.names.values()
    )


def _are_units(candidate: _Candidate) -> bool:
    names = list(candidate.names.values())
    # "T, V" are more likely time and voltage, and "T, I" certainly are.
    is_time = names[0] == "T" and not any(parse_heading(name).quantity == "H" for name in names)
    if names[0] == "t" or is_time:
        return False
    if _are_all_units(candidate):
        return True
    # Among words between spaces, the A of "channel A" would pass for a unit.
    has_plain_names = any(map(_is_plain_name, names))
    known = sum(map(_is_unit, names))
    enough = 2 * known >= len(names) if candidate.aligned else 2 * known > len(names)
    return enough and not has_plain_names


def _splits(row: Row, separator: str | None) -> Iterator[list[str]]:
    """Ways to cut a row into names, the likeliest first."""
    if not row.text:
        names = list(map(cell_text, row.cells))
        if comment := COMMENT.match(names[0] if names else ""):
            names[0] = names[0][comment.end() :]
        yield names
        return
    text = re.sub(r'^\s*"#\s*', '"', row.text)
    for mark in dict.fromkeys([separator or " ", "\t", ";", ",", "|"]):
        if mark != " ":
            yield _with_whole_brackets([str(cell) for cell in split_line(text, mark)], mark)
    text = text[:2000].strip()
    yield re.findall(r'"([^"]*)"', text)
    yield re.split(r"\s{2,}", text)
    yield _UP_TO_BRACKET.findall(text)
    yield _WORD_AND_UNIT.findall(text)
    words = text.split()
    yield words
    if len(words) % 2 == 0 and all(map(find_unit, words[1::2])):
        yield [f"{name} [{unit}]" for name, unit in zip(words[::2], words[1::2], strict=True)]


def _with_whole_brackets(cells: list[str], mark: str) -> list[str]:
    """The cells, with a name such as V(a,b) put together again."""
    names: list[str] = []
    for cell in cells:
        if names and re.search(r"\([^)]*$", names[-1]) and re.match(r"[^(]*\)", cell):
            names[-1] += mark + cell
        else:
            names.append(cell)
    return names


def _fit(row: Row, used: list[int], separator: str | None) -> _Candidate | None:
    """The row's names by column, unless it cannot be this table's header."""
    fewest = min(len(used), 2)
    for attempt, split in enumerate(_splits(row, separator)):
        names = {i: name for i, name in enumerate(split) if name}
        values = list(names.values())
        if len(names) < fewest or all(map(is_number, values)):
            continue
        if len(values) > 1 and all(map(_DATE_OR_CLOCK.fullmatch, values[1:])):
            return None
        # Only cells that are cut like the data can be matched by their position.
        by_position = attempt == 0 and separator != " "
        aligned = by_position and bool(row.cells)
        if not by_position and is_number(values[0]):
            continue  # a title such as "400 A/m"
        if len(names) == len(used):
            return _Candidate(row, dict(zip(used, values, strict=True)), aligned)
        if by_position and len(names.keys() & set(used)) >= fewest:
            return _Candidate(row, names, aligned)
    return None
