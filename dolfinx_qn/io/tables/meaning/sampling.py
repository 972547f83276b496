"""The start and the step of a record's time, as an instrument states them above its samples."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dolfinx_qn.io.tables.cells import Row, cell_text
from dolfinx_qn.io.tables.meaning.units import find_unit, spice_exponent

# Per setting, the names that mean nothing else, and those that count only if they stand alone.
# A space stands for any gap or none.
_KEYS = {
    "step": (
        "sampl(e|ing) (interval|period|time)|time (step|increment|interval|resolution|per sample)"
        "|[xt] (inc|incr|increment|interval|step)|delta [xt]|h resolution|horiz(ontal)? interval"
        "|abtast(intervall|zeit)",
        "increment|interval|dt",
    ),
    "rate": (
        "sampl(e|ing) (rate|frequency|freq)|samples per second|abtast(rate|frequenz)",
        "rate|fs",
    ),
    "start": ("[xt] (0|org|origin|zero|start)|h offset|horiz offset", "start time|start"),
}


def _pattern(names: str) -> str:
    return names.replace(" ", "[ _.-]?")


_KEY = re.compile(
    r"(?<![^\W_])(?:"
    + "|".join(
        f"(?P<{kind}_{rank}>{_pattern(names)})"
        for kind, ranks in _KEYS.items()
        for rank, names in enumerate(ranks)
    )
    + r")(?![^\W_])",
    re.I,
)
_UNIT_OF_KEY = re.compile(r" *(?:[\[(]([^\])]*)[\])]|(?:_|/ ?|in )([^\W\d_]+)\b)?[ \t:=]*(?:of )?")
_VALUE = re.compile(
    r"[\t ]*(?:[A-Za-z]+\d: *)?(?P<number>[-+]?(?:\d[\d.,]*\d|\d|\.\d+)\.?(?:[eE][-+]?\d+)?)"
    r"(?:[\t ]*(?P<unit>[^\W\d_]+(?:/s)?)(?![\w:=]| *[:=]))?(?=[\t )]|\.?$)"
)
_RATE_UNIT = re.compile(r"([kKMG]?)(?i:hz|sps|(sa?|samples?|pts)/s)")
_RATE_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_PHRASE_END = re.compile(r"\s*(?:[\t;|]|,(?!\d)|(?<!\d),)\s*")


class Setting(NamedTuple):
    """A setting of the time axis.

    Attributes:
        kind: "step", "rate" or "start".
        specific: Whether its name means nothing else, unlike "Start".
        numbers: Its values as written, one for all channels or one for each.
        unit: Their unit as written, if any.
        row: The number of the row that states it.
    """

    kind: str
    specific: bool
    numbers: list[str]
    unit: str | None
    row: int


def phrases(row: Row, separator: str | None) -> list[str]:
    """The parts of a row of text, which often has another separator than the data."""
    parts = [cell_text(cell)[:300] for cell in row.filled[:100]]
    has_own_separator = any(re.search(r"[:=] *[-+.\d]", part) for part in parts)
    if row.text and (len(parts) < 2 or separator == " " or has_own_separator):
        parts = _PHRASE_END.split(row.text[:1000].replace('"', ""))
    return [" ".join(part.split()) for part in parts if part]


def sampling_key(text: str) -> re.Match[str] | None:
    """The match if the text is the name of a setting, with or without a unit or a value."""
    key = _KEY.match(text)
    if key is None:
        return None
    unit = _UNIT_OF_KEY.match(text, key.end())
    return key if unit and (unit.end() == len(text) or _VALUE.match(text, unit.end())) else None


def is_specific(key: re.Match[str]) -> bool:
    """Whether a key cannot be the label of a row of data, as "Start" can."""
    return str(key.lastgroup).endswith("0")  # the groups of _KEY are step_0, step_1 and so on


def names_a_step(line: str) -> bool:
    """Whether a line may state the step or the rate."""
    return any(not str(key.lastgroup).startswith("start") for key in _KEY.finditer(line[:1000]))


def settings_in(row: Row, separator: str | None) -> Iterator[Setting]:
    """The settings of the time axis in a row such as "Sample rate: 10 kHz"."""
    text = "\t".join(phrases(row, separator))
    for key in _KEY.finditer(text):
        before = text[: key.start()].rpartition("\t")[2]
        if not is_specific(key) and re.search(r"[^\W\d_]", before) and not re.search(r"\d", before):
            continue  # as in "Trigger interval"
        after_key = _UNIT_OF_KEY.match(text, key.end())
        assert after_key  # the pattern matches an empty text too
        numbers = []
        unit = after_key[1] or after_key[2]
        position = after_key.end()
        while value := _VALUE.match(text, position):
            numbers.append(value["number"])
            position = value.end()
            if value["unit"] and not _KEY.match(text, value.start("unit")):
                unit = value["unit"]
        if numbers:
            kind = str(key.lastgroup).partition("_")[0]
            yield Setting(kind, is_specific(key), numbers, unit, row.number)


def unit_scale(setting: Setting) -> float | None:
    """The setting's own unit in s or Hz; `None` if it has none, or none of that kind."""
    if setting.unit is None:
        return None
    if setting.kind == "rate":
        found = _RATE_UNIT.fullmatch(setting.unit)
        return _RATE_PREFIXES[found[1]] if found else _RATE_PREFIXES.get(setting.unit)
    dimension, scale = find_unit(setting.unit) or (None, None)
    if dimension == "time":
        return scale
    exponent = spice_exponent(setting.unit)
    return None if exponent is None else 10.0**exponent
