"""Find the names of a table's columns in the rows above it."""

import re
from collections.abc import Iterator

from dolfinx_qn.io.tables.cells import COMMENT, Row, split_line
from dolfinx_qn.io.tables.numerals import is_number
from dolfinx_qn.io.tables.units import find_unit, parse_heading

_ROWS_SEARCHED = 6
_BRACKETED = r"\[[^\]]*\]|\([^)]*\)"
# Names between spaces: each ends at its unit's bracket, or is one word with its unit if any.
_UP_TO_BRACKET = re.compile(rf"\S[^\[(]*(?:{_BRACKETED})")
_WORD_AND_UNIT = re.compile(rf"[^\s\[(]+(?:\s*(?:{_BRACKETED})|\s+(?:in|/)\s+\S+)?")


def row_text(row: Row) -> str:
    """The row as one line."""
    return row.text or "\t".join(map(str, row.cells))


def looks_like_header(row: Row) -> bool:
    """Whether the row names a known quantity among at least two columns."""
    return any(
        len(names) > 1 and _known(names) and not any(map(is_number, names))
        for names in ([name for name in split if name] for split in _splits(row, None))
    )


def column_names(above: list[Row], used: list[int], separator: str | None) -> dict[int, str]:
    """The heading of each column, with a row of units joined to the names above it.

    Args:
        above: The rows between the previous table and this one.
        used: The columns that hold anything.
        separator: That of the data; a header often has another.
    """
    fitting = (_fit(row, used, separator) for row in reversed(above[-_ROWS_SEARCHED:]))
    candidates = [names for names in fitting if names]
    for names, higher in zip(candidates, [*candidates[1:], None], strict=False):
        if _are_units(list(names.values())):
            units = {i: f"[{unit.strip('[]()')}]" for i, unit in names.items()}
            higher = higher or {}
            return {i: f"{higher.get(i, '')} {units.get(i, '')}".strip() for i in higher | units}
        if _known(list(names.values())):
            return names
    return candidates[0] if candidates else {}


def _known(names: list[str]) -> bool:
    return any(parse_heading(name).quantity for name in names[:100])


def _are_units(names: list[str]) -> bool:
    if names[0] == "t":  # time, not tesla
        return False
    known = [bool(find_unit(name.strip("[]()"))) for name in names]
    bracketed = [bool(re.fullmatch(_BRACKETED, name)) for name in names]
    plain_names = [name in ("H", "B", "J") or bool(re.search(r"\w ?[\[(]", name)) for name in names]
    # "T, V" are more likely time and voltage, and "T, I" certainly are.
    is_time = names[0] == "T" and not any(parse_heading(name).quantity == "H" for name in names)
    return all(bracketed) or (2 * sum(known) >= len(names) and not any(plain_names) and not is_time)


def _splits(row: Row, separator: str | None) -> Iterator[list[str]]:
    """Ways to cut a row into names, the likeliest first."""
    if not row.text:
        yield [
            COMMENT.sub("", str(cell), 1) if i == 0 else str(cell)
            for i, cell in enumerate(row.cells)
        ]
        return
    text = re.sub(r'^\s*"#\s*', '"', row.text)
    for mark in dict.fromkeys([separator or " ", "\t", ";", ",", "|"]):
        if mark != " ":
            yield [str(cell) for cell in split_line(text, mark)]
    text = text[:2000].strip()
    yield re.findall(r'"([^"]*)"', text)
    yield re.split(r"\s{2,}", text)
    yield _UP_TO_BRACKET.findall(text)
    yield _WORD_AND_UNIT.findall(text)
    words = text.split()
    yield words
    if len(words) % 2 == 0 and all(map(find_unit, words[1::2])):
        yield [f"{name} [{unit}]" for name, unit in zip(words[::2], words[1::2], strict=True)]


def _fit(row: Row, used: list[int], separator: str | None) -> dict[int, str]:
    """The row's names by column, or none if it cannot be this table's header."""
    for attempt, split in enumerate(_splits(row, separator)):
        names = {i: name for i, name in enumerate(split) if name}
        if len(names) < 2 or all(map(is_number, names.values())):
            continue
        if len(names) == len(used):
            return dict(zip(used, names.values(), strict=True))
        # Only cells that are cut like the data can be matched by their position.
        if attempt == 0 and separator != " " and len(names.keys() & set(used)) > 1:
            return names
    return {}
