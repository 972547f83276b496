"""Numbers as people write them: with a decimal point or comma, and grouped by thousands."""

import re
from collections.abc import Iterable

type Cell = str | float
"""Text without surrounding space, or a number that a workbook stores as one."""

_SPACES = " '\u2019\u00a0\u2009\u202f"
_EXPONENT = r"(?:[eEdD][+-]?[0-9]{1,3})?"


def _spelling(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{other}{_SPACES}][0-9]{{3}})+"
    whole = rf"(?:[0-9]+|{grouped})(?:[{mark}][0-9]+)?"
    return re.compile(rf"[+-]?(?:{whole}|[{mark}][0-9]+|[0-9]+\.(?![0-9])){_EXPONENT}")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_EITHER = re.compile("|".join(spelling.pattern for spelling in _SPELLINGS.values()))
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", "," + _SPACES),
    ",": str.maketrans("dD,", "ee.", "." + _SPACES),
}
_ABSENT = re.compile(r"|[-—]+|[+-]?nan|#?n/?a|n\.a\.|null|none", re.I)
_FAILED = re.compile(r"[+-]?(inf|infinity|∞)|\?+|#[a-z/0]+[!?]?", re.I)


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number with either decimal mark."""
    if not isinstance(cell, str):
        return True
    return _EITHER.fullmatch(cell) is not None


def is_absent(cell: Cell) -> bool:
    """Whether the cell is empty or says that it is, as a dash and NaN do."""
    return isinstance(cell, str) and bool(_ABSENT.fullmatch(cell))


def is_missing(cell: Cell) -> bool:
    """Whether the cell stands in for a number, as NaN and #DIV/0! do."""
    return cell != "" and (is_absent(cell) or bool(_FAILED.fullmatch(str(cell))))


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value for each decimal mark with which it is a number."""
    if not isinstance(cell, str):
        return dict.fromkeys(_SPELLINGS, cell)
    return {
        mark: float(cell.translate(_TO_PYTHON[mark]))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(cell)
    }


def proven_marks(cells: Iterable[dict[str, float]]) -> set[str]:
    """The decimal marks shown by cells that have one reading: 0,5 does, but 1,500 does not."""
    return {mark for values in cells if len(values) == 1 for mark in values}
