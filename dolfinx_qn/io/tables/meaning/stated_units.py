"""The units that the text round a table gives, as in "Vertical Units,mV" or "H in kA/m"."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dolfinx_qn.io.tables.cells import Row
from dolfinx_qn.io.tables.meaning.headings import parse_heading
from dolfinx_qn.io.tables.meaning.sampling import phrases
from dolfinx_qn.io.tables.meaning.units import FOREIGN_UNIT, find_unit, is_standard_spelling
from dolfinx_qn.io.tables.numerals import is_number

UNITS_KEY = re.compile(
    r"\W*(?P<subject>[\w ]{0,30}?)[ _-]?(units?|einheit(en)?)([ _]label)?(?![^\W_])", re.I
)
_AXES = {"horizontal": "x", "x": "x", "h": "x", "vertical": "y", "y": "y", "v": "y"}
_WORD = re.compile(r"[^\s:=()\[\]{}\"]+")
_NUMBER = re.compile(r"[-+±]?\.?\d")
_BEFORE_UNIT = re.compile(r"(\bin|\bof|[:=(\[{/])\s*$", re.I)
_FILLERS = re.compile(
    r"all|alle|the|values?|werte|data|are|is|given|measured|note|in|of|and|units?|column|/", re.I
)
_SPELLED_OUT = re.compile("milli|micro|nano|kilo|oersted|gauss|[mu]sec", re.I)
_EVERYDAY_WORDS = "min", "us", "hr", "G"
_OTHER_MEANINGS = "g", "kg", "Ms", "am", "a", "t"  # mass, magnetisation and plain words


class Statement(NamedTuple):
    """A unit that a row of text names on its own, unlike the ms in "5 ms".

    Attributes:
        unit: The unit as written, known or not.
        subject: What it is said to be the unit of; empty if it is just listed.
        axis: "x" or "y" if it is listed as the unit of an axis.
        plain: Whether the words mark it as a unit, and do not merely contain it.
        row: The number of the row.
    """

    unit: str
    subject: str
    axis: str | None
    plain: bool
    row: int


def statements_in(row: Row, separator: str | None) -> Iterator[Statement]:
    """The units that a row of text names."""
    parts = phrases(row, separator)
    key = UNITS_KEY.match(parts[0]) if parts else None
    if key is None:
        for index, phrase in enumerate(parts):
            # The unit in "Range (mV),200" and in "Range,200,mV" belongs to the number.
            if index + 1 < len(parts):
                has_value = bool(_NUMBER.match(parts[index + 1]))
            else:
                has_value = index > 0 and is_number(parts[index - 1])
            if not has_value:
                yield from _in_phrase(phrase, row.number)
        return
    subject = key["subject"].strip(" _")
    axis = _AXES.get(subject.lower())
    for phrase in [parts[0][key.end() :], *parts[1:]]:
        found = list(_in_phrase(phrase, row.number, in_list=True))
        words = _WORD.findall(phrase)
        is_one_word = len(words) == 1 and re.search(r"[^\W\d]|%", words[0])
        if not found and is_one_word and (subject or FOREIGN_UNIT.fullmatch(words[0])):
            found = [Statement(words[0], "", None, True, row.number)]
        for statement in found:
            own_subject = statement.subject
            if not own_subject and not axis:
                own_subject = _without_fillers(subject.split())
            yield statement._replace(subject=own_subject, axis=axis)


def _in_phrase(phrase: str, row: int, *, in_list: bool = False) -> Iterator[Statement]:
    words = list(_WORD.finditer(phrase))
    texts = [word[0].rstrip(".,") for word in words]
    subject: list[str] = []
    for index, (word, text) in enumerate(zip(words, texts, strict=True)):
        is_unit = find_unit(text) and text not in _OTHER_MEANINGS and not _NUMBER.match(text)
        if not is_unit or (text == "T" and phrase[word.end() :].lstrip()[:1] in ("=", ":")):
            heading = parse_heading(text)
            if heading.name and heading.scale and len(words) == 1:  # as in t/ms
                yield Statement(str(heading.unit), heading.name, None, not heading.doubtful, row)
            subject.append(text)
            continue
        neighbours = texts[max(index - 1, 0) : index] + texts[index + 1 : index + 2]
        marked = in_list or bool(_BEFORE_UNIT.search(phrase[: word.start()]))
        ends_phrase = marked and index + 1 == len(words)
        is_value = any(_NUMBER.match(other) for other in neighbours) and not ends_phrase
        is_symbol = is_standard_spelling(text) and text not in _EVERYDAY_WORDS
        is_unmistakable = is_symbol or _SPELLED_OUT.match(text)
        if not is_value and (marked or is_unmistakable):
            yield Statement(text, _without_fillers(subject), None, marked, row)
        subject = []


def _without_fillers(words: list[str]) -> str:
    return " ".join(word for word in words if word and not _FILLERS.fullmatch(word))
