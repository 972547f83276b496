"""What a column's heading says: the quantity and its unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from dolfinx_qn.io.tables.meaning.units import (
    FOREIGN_UNIT,
    SIGNALS,
    find_unit,
    is_standard_spelling,
)

# The first match counts: "magnetic field B" is no field strength.
_NAMES = {
    "loop": r"(loop|cycle|measurement|schleife|messung) ?(no|nr|number|id|index)?",
    "counter": r"n|no|nr|index|idx|samples?|points?|step|sequence|counter",
    "µr": r"(mu|μ) ?r?|.*permeab.*",
    "time": r"t ?\d*|time\d+|(.* )?(time|zeit|temps|tiempo|tempo)( .*)?",
    "µ0H": r"(mu|μ|u) ?0 ?h",
    "J": r"j|(mu|μ|u) ?0 ?m|4 ?(pi|π) ?m|b (mu|μ|u) ?0 ?h|b h|.*(polari[sz]a|intrinsic).*",
    "M": r"m|.*magneti[sz](ation|ierung)( m)?",
    "B": r"b|.*(flux ?density|indu[ck]tion|flussdichte|field b\b).*|b field",
    "H": r"h|h field|.*(field ?(strength|intensity|h\b)|feldst|magneti[sz]ing (force|field)).*",
    "current": r"i ?\d*|.*(current|strom).*",
    "voltage": r"[uv] ?\d*|.*(voltage|spannung).*",
}
_DECORATED = re.compile(r"([hbj])(max|peak|pk|m|[xyz]|\d+\w*)?( .*)?")
_CHANNEL = re.compile(r"(ch|c|channel|kanal|math|ai) ?\d+|(channel|kanal) [a-h]", re.I)
# What tells the curves of one file apart, by the words and units of a heading or title.
_CONDITIONS = {
    "frequency": r"^f$|freq|(?<![a-z])[km]?hz\b",
    "temperature": r"^temp\b|temperat|[°º] ?[cf]\b|\bdeg ?c\b|celsius|kelvin|^t k$",
    "angle": r"angle|winkel|theta|richtung|orientation|direction|\bdeg(rees?)?\b|[°º]",
    "material": r"grade|material|steel|specimen|sorte|werkstoff|stress|\bmpa\b",
    "run": r"^(run|sweep|segment|shot|trial)\b",
    "amplitude": r"amplitude|^[hbj] ?(max|peak|pk|m|p)\b",
}
_DIMENSIONS = {"J": ("B",), "µ0H": ("B",), "M": ("H", "B"), "loop": (), "counter": (), "µr": ()}
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\}")
_NOT_A_UNIT = re.compile(
    r"|-|t|h|b|j|peak|max|dc|measured|value|.*\d ?(k?hz|°c?)|(?![xe])[a-z]+ ?\d+|out", re.I
)
_SPICE_PROBE = re.compile(r"(?<![^\W\d])(?<!_)(V|I[bcdegsx]?)\(([^()\s]+(?:, [^()\s]+)?)\)", re.I)
_HOURS = re.compile(r"^((?:t|time|zeit)[\W_]+(?:in )?)h\b", re.I)  # elsewhere h is a field
_MULTIPLIER = re.compile(r"[x×*/] ?10|10 ?(\^|\*\*|[⁻²³⁴⁶])|\b1e[+-]?\d", re.I)
_BARE_MULTIPLIER = re.compile(r"(\bx|[×*/]) ?1(0+|e[+-]?\d+)\b", re.I)
_LONGEST_GLUED_UNIT = 12

# How surely a heading gives its quantity.
UNIT_ONLY = 1  # "A/m"
DECORATED_NAME = 2  # "Hmax"
PLAIN_NAME = 3  # "H"


class Heading(NamedTuple):
    """The meaning of a column's heading.

    Attributes:
        name: The heading without its unit.
        quantity: Such as "H", "J" or "time"; `None` if it is not known.
        certainty: `PLAIN_NAME`, `DECORATED_NAME` or `UNIT_ONLY`; 0 if the quantity is not known.
        unit: The unit as written, known or not.
        dimension: The key in `UNITS` of a known unit.
        scale: A known unit in SI.
        doubtful: Whether the unit may just as well be part of the name, as in Vuv or Phase A.
    """

    name: str
    quantity: str | None = None
    certainty: int = 0
    unit: str | None = None
    dimension: str | None = None
    scale: float | None = None
    doubtful: bool = False

    @property
    def is_named(self) -> bool:
        """Whether the name gives the quantity, and not just the unit."""
        return self.certainty >= DECORATED_NAME


class _Split(NamedTuple):
    name: str
    unit: str | None
    doubtful: bool = False


@lru_cache(4096)
def parse_heading(text: str) -> Heading:
    """Understand headings like "H [kA/m]", "B_T", "t / ms", "timeMs" and "V(out)"."""
    text = _HOURS.sub(r"\1hr", text[:200].strip())
    if probed := _spice_heading(text):
        return probed
    name, unit, doubtful = _split_unit(text)
    multiplier = _MULTIPLIER if unit else _BARE_MULTIPLIER
    if multiplier.search(text):
        unit = text  # an unknown unit, so that a factor such as "x 10^3" is never ignored
    quantity, certainty = quantity_of(name)
    return _heading(name, quantity, certainty, unit, doubtful)


def quantity_of(name: str) -> tuple[str | None, int]:
    """The quantity that a name without a unit stands for, and how plainly."""
    words = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).lower()))
    for quantity, pattern in _NAMES.items():
        if re.fullmatch(pattern, words):
            return quantity, PLAIN_NAME
    if decorated := _DECORATED.fullmatch(words):
        return decorated[1].upper(), DECORATED_NAME
    return None, 0


def is_channel(name: str) -> bool:
    """Whether the name is that of an instrument's input, such as CH1."""
    return bool(_CHANNEL.fullmatch(name.strip()))


@lru_cache(4096)
def condition_of(text: str) -> str | None:
    """The condition of a measurement that a heading or title speaks of, such as "frequency"."""
    words = " ".join(re.findall(r"[^\W_]+|°", text[:200].lower()))
    return next((kind for kind, pattern in _CONDITIONS.items() if re.search(pattern, words)), None)


def _heading(
    name: str, quantity: str | None, certainty: int, unit: str | None, doubtful: bool
) -> Heading:
    found = find_unit(unit) if unit else None
    dimension, scale = found or (None, None)
    if quantity is None and dimension:
        quantity, certainty = dimension, UNIT_ONLY
    elif quantity and dimension and not _fits(quantity, dimension):
        dimension = scale = None
    return Heading(name, quantity, certainty, unit, dimension, scale, doubtful)


def _fits(quantity: str, dimension: str) -> bool:
    return dimension in _DIMENSIONS.get(quantity, (quantity,))


def _spice_heading(text: str) -> Heading | None:
    """The meaning of V(a,b), I(L1) or V(ms), where the brackets hold a node or a part."""
    probe = _SPICE_PROBE.search(text)
    if probe is None:
        return None
    quantity = "voltage" if probe[1] in "Vv" else "current"
    inside = probe[2]
    found = find_unit(inside)
    if found and found[0] == quantity:
        if is_standard_spelling(inside) or len(inside) > 2 or probe[0] != text:
            return None
        # In v(mv), mv may be a node or a unit.
        return _heading(probe[1], quantity, PLAIN_NAME, inside, doubtful=True)
    if FOREIGN_UNIT.fullmatch(inside) or _MULTIPLIER.search(inside):
        return None
    end = max(match.end() for match in _SPICE_PROBE.finditer(text))
    rest, unit, _ = _split_unit(quantity + text[end:])
    name = text[:end] + rest.removeprefix(quantity)
    return _heading(name, quantity, PLAIN_NAME, unit, doubtful=False)


def _split_unit(text: str) -> _Split:
    bracketed = ["".join(groups).strip() for groups in _BRACKETS.findall(text)]
    name = _BRACKETS.sub(" ", text).strip(" /_,")
    # The t of i(t) is no tesla.
    is_flux = quantity_of(name)[0] in ("B", "J", "M", "µ0H")
    known = {}
    for unit in bracketed:
        found = find_unit(unit)
        if found and (unit != "t" or is_flux):
            known[unit] = found
    if known:
        unit, (dimension, scale) = list(known.items())[-1]
        has_rival = any(d == dimension and s != scale for d, s in known.values())
        return _Split(name, text if has_rival else unit)
    if split := _unit_after_gap(name):
        return split
    if len(name) > 1 and not bracketed and find_unit(name) and quantity_of(name)[0] is None:
        return _Split("", name)
    unknown = next((unit for unit in bracketed if not _NOT_A_UNIT.fullmatch(unit)), None)
    if unknown:
        return _Split(name, unknown)
    return _glued_unit(name) or _unit_among_words(name) or _Split(name, None)


def _unit_after_gap(name: str) -> _Split | None:
    """Split "B_mT", "t / ms" and "Flux density in mT"."""
    for gap in re.finditer(r"(\s+in\s+|[\s_/,:.-]+)", name, re.I):
        start, rest = name[: gap.start()], name[gap.end() :]
        quantity = quantity_of(start)[0]
        if found := find_unit(rest):
            # Without brackets the g of i_g and the t of "time t" are no units.
            looks_like_unit = len(rest) > 1 or rest.isupper()
            is_unit = _fits(quantity, found[0]) if quantity else looks_like_unit
            if is_unit:
                is_phase = rest.upper() in ("A", "V") and not gap[0].strip(" _.-")
                return _Split(start, rest, doubtful=is_phase or rest in ("uv", "UV"))
        elif FOREIGN_UNIT.fullmatch(rest):
            if rest in ("MA", "MV") or not start[-1:].isdigit():  # "90 deg" is an angle
                return _Split(start, rest)
        elif quantity and "," in gap[0] and not rest.isascii():
            return _Split(start, rest)
    return None


def _glued_unit(name: str) -> _Split | None:
    """Split "timeMs", "CH1mV" and "HkA/m"."""
    for cut in range(max(len(name) - _LONGEST_GLUED_UNIT, 1), len(name)):
        start, rest = name[:cut], name[cut:]
        if not (start[-1].isalnum() and rest[0].isalpha()):
            continue
        if rest in ("MA", "MV") and (is_channel(start) or quantity_of(start)[0] in SIGNALS):
            return _Split(start, rest)
        found = find_unit(rest)
        if found is None:
            continue
        quantity = quantity_of(start)[0]
        standard = is_standard_spelling(rest)
        if len(rest) == 1 and rest.islower():  # Bg, Ia and "times"
            continue
        if quantity and _fits(quantity, found[0]):
            # After a symbol, letters are often a subscript.
            doubtful = len(start) == 1 and (rest == "min" or not standard) and len(rest) < 4
            return _Split(start, rest, doubtful)
        if is_channel(start) and found[0] in SIGNALS:
            return _Split(start, rest)
        if not quantity and standard and rest[0].islower() and not rest.islower():
            return _Split(start, rest)  # the capital in shuntmV gives the unit away
    return None


def _unit_among_words(name: str) -> _Split | None:
    """Split "current_mA_filtered" and "ms since trigger"."""
    words = re.split(r"[\s_]+", name)
    for index, word in enumerate(words):
        follows_number = index > 0 and words[index - 1][:1].isdigit()
        if len(word) < 2 or word == "min" or follows_number or not is_standard_spelling(word):
            continue
        rest = " ".join(words[:index] + words[index + 1 :])
        quantity = quantity_of(rest)[0]
        found = find_unit(word)
        if found and (quantity is None or _fits(quantity, found[0])):
            return _Split(rest, word)
    return None
