"""The units that tables may use, in all their spellings."""

import re
import unicodedata
from functools import lru_cache

from dolfinx_qn.errors import InputError
from dolfinx_qn.materials.material import MU0

OERSTED = 1e-4 / MU0
UNITS = {
    "H": {"A/m": 1, "kA/m": 1e3, "A/cm": 100, "A/mm": 1e3, "A/in": 1 / 0.0254}
    | {"Oe": OERSTED, "kOe": 1e3 * OERSTED, "mOe": 1e-3 * OERSTED},
    "B": {"T": 1, "mT": 1e-3, "µT": 1e-6, "G": 1e-4, "kG": 0.1, "Wb/m2": 1, "Vs/m2": 1},
    "time": {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12, "min": 60, "hr": 3600},
    "current": {"A": 1, "mA": 1e-3, "µA": 1e-6, "nA": 1e-9, "kA": 1e3},
    "voltage": {"V": 1, "mV": 1e-3, "µV": 1e-6, "nV": 1e-9, "kV": 1e3},
}
_SPELLED_OUT = {
    "[µμ]|micro|мк": "u",
    "тл": "t",
    "гс": "g",
    "э": "oe",
    "^([мu]?)с$": r"\1s",
    "milli": "m",
    "kilo": "k",
    "nano": "n",
    "pico": "p",
    "minutes?|mins": "min",
    r"[\s_-]per[\s_-]": "/",
    r"[\s_·⋅*^.{}]": "",
    "amp(ere|ère)?s?(-?turns?)?|at(?=/)": "a",
    "met(er|re)s?": "m",
    "centi": "c",
    "inch": "in",
    "teslas?": "t",
    "gauss|gs$": "g",
    "oersteds?": "oe",
    "sec(ond)?s?|sekunden?": "s",
    "volts?": "v",
    "hours?|hrs": "hr",
    "(c?m)[-−]1$": r"/\1",
    "(?<=a)m$": "/m",
}
_CYRILLIC = str.maketrans("авкмс", "avkmc")
SIGNALS = "current", "voltage", "H", "B"
# Units that no reader converts. They must not be mistaken for part of a name.
FOREIGN_UNIT = re.compile(
    r"MA|MV|fs|pA|nT|(?i:days?|deg(rees?)?|rad|p\.?u\.?|%|percent|div|counts|lsb|emu|db[a-z]?|cgs)"
    r"|[^\x00-\x7f]{1,3}[sAVT]|\?[sAVT]"  # a µ in the wrong code page
)
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "meg": 6}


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


@lru_cache(4096)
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


def is_standard_spelling(text: str) -> bool:
    """Whether a unit is written as the standards do, and so is unlikely to be something else."""
    spelled = re.sub("^[uμ]", "µ", text)
    return any(
        spelled in (unit, unit.replace("/", "")) for units in UNITS.values() for unit in units
    )


def spice_exponent(suffix: str) -> int | None:
    """The power of ten of a SPICE suffix such as m or Meg."""
    return _PREFIXES.get(suffix.lower())
