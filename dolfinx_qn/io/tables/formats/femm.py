"""The materials in FEMM's library, matlib.dat, and in its model files."""

import difflib
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.numerals import readings

_TAG = re.compile(r"\s*<(\w+)>\s*(?:=(.*))?")
_DEEPEST_NESTING = 20  # outer folders that are kept in a material's full name


@dataclass
class FemmMaterial:
    """One block of the library.

    Attributes:
        folders: The folders that it lies in, from the outermost.
        tags: Per tag in lower case, its row and its text.
        lines: The rows and texts of its B-H points.
    """

    folders: list[str]
    tags: dict[str, tuple[int, str]] = field(default_factory=dict)
    lines: list[tuple[int, str]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.tags.get("blockname", (0, ""))[1]

    @property
    def full_name(self) -> str:
        return "/".join([*self.folders, self.name])

    def number(self, path: Path, tag: str, default: float) -> float:
        """The value of a tag."""
        if tag not in self.tags:
            return default
        row, text = self.tags[tag]
        return _numbers(path, row, text, count=1)[0]

    def points(self, path: Path) -> list[list[float]]:
        """Pairs of B in T and H in A/m."""
        announced = self.number(path, "bhpoints", 0)
        if announced != len(self.lines):
            raise InputError(
                f"{path}, row {self.tags['bhpoints'][0]}: {self.name!r} announces {announced:g} "
                f"points but has {len(self.lines)}."
            )
        return [_numbers(path, row, text, 2) for row, text in self.lines]


def is_femm(lines: list[str]) -> bool:
    """Whether the lines hold FEMM's blocks of material properties."""
    return any(line.strip().lower() == "<beginblock>" for line in lines if "<" in line)


def soft_names(path: Path, lines: list[str]) -> list[str]:
    """The names of the soft materials with a curve, with folders where a name is not unique."""
    materials = _parse(lines)
    uses = Counter(material.name for material in materials)
    soft = [m for m in materials if m.lines and not m.number(path, "h_c", 0)]
    return [m.name if uses[m.name] == 1 else m.full_name for m in soft]


def find_materials(path: Path, lines: list[str], wanted: str | None) -> list[FemmMaterial]:
    """All materials with this name, which may include folders, as in "folder/name"."""
    materials = _parse(lines)
    with_curves = [material for material in materials if material.lines]
    if wanted is None:
        if len(with_curves) == 1:
            return with_curves
        examples = soft_names(path, lines)
        raise InputError(
            f"{path} is a FEMM library with {len(with_curves)} curves. Choose one with material=; "
            f"the soft ones are: {', '.join(map(repr, examples[:100])) or 'none'}."
        )
    key = wanted.strip().casefold()
    found = [m for m in materials if wanted in (m.name, m.full_name)]
    if not found:
        found = [m for m in materials if f"/{m.full_name}".casefold().endswith(f"/{key}")]
    if not found:
        names = {material.name.casefold(): material.name for material in materials}
        close = difflib.get_close_matches(key, names, n=5, cutoff=0.3)
        hint = f" The nearest are: {', '.join(repr(names[n]) for n in close)}." if close else ""
        raise InputError(f"{path} has no material {wanted!r}.{hint}")
    return found


def _parse(lines: list[str]) -> list[FemmMaterial]:
    materials: list[FemmMaterial] = []
    folders: list[str] = []
    current = None
    for row, line in enumerate(lines, 1):
        match = _TAG.match(line)
        if match is None:
            if current and "bhpoints" in current.tags and line.strip():
                current.lines.append((row, line))
            continue
        tag = match[1].lower()
        text = (match[2] or "").strip().removeprefix('"').removesuffix('"')
        if tag == "foldername":
            folders = [*folders[-_DEEPEST_NESTING:], text]
        elif tag == "endfolder":
            folders = folders[:-1]
        elif tag == "beginblock":
            current = FemmMaterial(folders)
            materials.append(current)
        elif tag == "endblock":
            current = None
        elif current:
            current.tags[tag] = row, text
    return materials


def _numbers(path: Path, row: int, text: str, count: int) -> list[float]:
    # FEMM groups no thousands, so a comma can only be a decimal one.
    values = [readings(word.replace(",", ".")).get(".") for word in text.split()]
    numbers = [value for value in values if value is not None and abs(value) < 1e300]
    if not len(values) == len(numbers) == count:
        expected = "a number" if count == 1 else "two numbers, B and H"
        raise InputError(f"{path}, row {row}: {text.strip()!r:.80} is not {expected}.")
    return numbers
