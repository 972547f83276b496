"""What a column's heading says: the quantity and its unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from dolfinx_qn.errors import InputError
from dolfinx_qn.materials.material import MU0

OERSTED = 1e-4 / MU0
UNITS = {
    "H": {"A/m": 1, "kA/m": 1e3, "A/cm": 100, "A/mm": 1e3, "A/in": 1 / 0.0254}
    | {"Oe": OERSTED, "kOe": 1e3 * OERSTED, "mOe": 1e-3 * OERSTED},
    "B": {"T": 1, "mT": 1e-3, "µT": 1e-6, "G": 1e-4, "kG": 0.1, "Wb/m2": 1, "Vs/m2": 1},
    "time": {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60, "hr": 3600},
    "current": {"A": 1, "mA": 1e-3, "µA": 1e-6, "kA": 1e3},
    "voltage": {"V": 1, "mV": 1e-3, "µV": 1e-6, "kV": 1e3},
}
_SPELLED_OUT = {
    "[µμ]|micro|мк": "u",
    "тл": "t",
    "гс": "g",
    "э": "oe",
    "^([мu]?)с$": r"\1s",
    "milli": "m",
    "kilo": "k",
    r"[\s_-]per[\s_-]": "/",
    r"[\s_·⋅*^.{}]": "",
    "amp(ere|ère)?s?(-?turns?)?|at(?=/)": "a",
    "met(er|re)s?": "m",
    "centi": "c",
    "inch": "in",
    "teslas?": "t",
    "gauss|gs$": "g",
    "oersteds?": "oe",
    "sec(ond)?s?": "s",
    "volts?": "v",
    "hours?|hrs": "hr",
    "(c?m)[-−]1$": r"/\1",
    "(?<=a)m$": "/m",
}
_CYRILLIC = str.maketrans("авкмс", "avkmc")
# The first match counts: "magnetic field B" is no field strength.
_NAMES = {
    "loop": r"(loop|cycle|measurement|schleife|messung) ?(no|nr|number|id|index)?",
    "counter": r"n|no|nr|index|idx|samples?|points?|step",
    "µr": r"(mu|μ) ?r?|.*permeab.*",
    "time": r"t|(.* )?(time|zeit|temps|tiempo|tempo)( .*)?",
    "µ0H": r"(mu|μ|u) ?0 ?h",
    "J": r"j|(mu|μ|u) ?0 ?m|4 ?(pi|π) ?m|b (mu|μ|u) ?0 ?h|b h|.*(polari[sz]a|intrinsic).*",
    "M": r"m|.*magneti[sz](ation|ierung)( m)?",
    "B": r"b|.*(flux ?density|indu[ck]tion|flussdichte|field b\b).*|b field",
    "H": r"h|h field|.*(field ?(strength|intensity|h\b)|feldst|magneti[sz]ing (force|field)).*",
    "current": r"i ?\d*|.*(current|strom).*",
    "voltage": r"[uv] ?\d*|.*(voltage|spannung).*",
}
_DECORATED = re.compile(r"([hbj])(max|peak|pk|m|[xyz]|\d+)?( .*)?")
_DIMENSIONS = {"J": ("B",), "µ0H": ("B",), "M": ("H", "B"), "loop": (), "counter": (), "µr": ()}
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\}")
_NOT_A_UNIT = re.compile(
    r"|-|t|h|b|j|peak|max|dc|measured|.*\d ?(k?hz|°c)|(?![xe])[a-z]+\d+|out", re.I
)
_HOURS = re.compile(r"^((?:t|time|zeit)[\W_]+(?:in )?)h\b", re.I)  # elsewhere h is a field
_MULTIPLIER = re.compile(r"[x×*/] ?10|10 ?(\^|\*\*|[⁻²³⁴⁶])|\b1e[+-]?\d", re.I)


class Heading(NamedTuple):
    """The meaning of a column's heading.

    Attributes:
        name: The heading without its unit.
        quantity: Such as "H", "J" or "time"; `None` if it is not known.
        certainty: 3 for a plain name, 2 for one like Hmax, 1 if only the unit tells, else 0.
        unit: The unit as written, known or not.
        dimension: The key in `UNITS` of a known unit.
        scale: A known unit in SI.
    """

    name: str
    quantity: str | None = None
    certainty: int = 0
    unit: str | None = None
    dimension: str | None = None
    scale: float | None = None


def _key(unit: str) -> str:
    key = unicodedata.normalize("NFKC", unit).lower()
    for pattern, short in _SPELLED_OUT.items():
        key = re.sub(pattern, short, key)
    return key.translate(_CYRILLIC)


_KNOWN = {
    _key(unit): (dimension, float(scale))
    for dimension, units in UNITS.items()
    for unit, scale in units.items()
}


@lru_cache
def find_unit(text: str) -> tuple[str, float] | None:
    """The dimension and the SI value of a unit in any spelling and letter case."""
    # In capitals these may be mega or milli.
    return None if text.strip() in ("MA", "MV") else _KNOWN.get(_key(text))


def unit_argument(argument: str, unit: object, *dimensions: str) -> float:
    """The SI value of a unit that the user names."""
    found = find_unit(unit) if isinstance(unit, str) else None
    if found is None or found[0] not in dimensions:
        choices = ", ".join(repr(name) for dimension in dimensions for name in UNITS[dimension])
        raise InputError(f"Unknown {argument} {unit!r:.80}. The choices are: {choices}.")
    return found[1]


def parse_heading(text: str) -> Heading:
    """Understand headings like "H [kA/m]", "B_T", "t / ms" and "Flux density in mT"."""
    text = _HOURS.sub(r"\1hr", text[:200].strip())
    name, unit = _split_unit(text)
    if unit and _MULTIPLIER.search(text):
        unit = text
    dimension, scale = (find_unit(unit) if unit else None) or (None, None)
    quantity, certainty = _quantity(name)
    if quantity is None and dimension:
        quantity, certainty = dimension, 1
    elif quantity and dimension and dimension not in _DIMENSIONS.get(quantity, (quantity,)):
        dimension = scale = None
    return Heading(name, quantity, certainty, unit, dimension, scale)


def _split_unit(text: str) -> tuple[str, str | None]:
    bracketed = ["".join(groups).strip() for groups in _BRACKETS.findall(text)]
    name = _BRACKETS.sub(" ", text).strip(" /_,")
    # The t of i(t) is no tesla.
    is_flux = _quantity(name)[0] in ("B", "J", "M", "µ0H")
    for unit in reversed(bracketed):
        if find_unit(unit) and (unit != "t" or is_flux):
            return name, unit
    for gap in re.finditer(r"(\s+in\s+|[\s_/,]+)", name, re.I):
        start, rest = name[: gap.start()], name[gap.end() :]
        if found := find_unit(rest):
            # Without brackets the g of i_g and the t of "time t" are no units.
            quantity = _quantity(start)[0]
            fitting = _DIMENSIONS.get(quantity or "", (quantity,))
            if found[0] in fitting or (quantity is None and (len(rest) > 1 or rest.isupper())):
                return start, rest
        elif rest in ("MA", "MV") or (_quantity(start)[0] and "," in gap[0] and not rest.isascii()):
            return start, rest
    if len(name) > 1 and not bracketed and find_unit(name) and _quantity(name)[0] is None:
        return "", name
    return name, next((unit for unit in bracketed if not _NOT_A_UNIT.fullmatch(unit)), None)


def _quantity(name: str) -> tuple[str | None, int]:
    words = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).lower()))
    for quantity, pattern in _NAMES.items():
        if re.fullmatch(pattern, words):
            return quantity, 3
    if decorated := _DECORATED.fullmatch(words):
        return decorated[1].upper(), 2
    return None, 0
