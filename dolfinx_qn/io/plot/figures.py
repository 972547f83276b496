"""Matplotlib figures that need no display and show themselves in notebooks."""

import io
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from dolfinx_qn.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.text import Text

type PicturePath = str | PathLike[str] | None


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure, with its size in inches."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("Plots need Matplotlib: pip install matplotlib.") from None

    class Picture(Figure):
        def _repr_png_(self) -> bytes:
            image = io.BytesIO()
            self.savefig(image, format="png")
            return image.getvalue()

    return Picture(figsize=(width, height), layout="constrained")


def saved(figure: "Figure", path: PicturePath) -> "Figure":
    """Save a figure, if there is a path, in the format that its suffix names."""
    if path is not None:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=120, format=Path(path).suffix[1:] or "png")
    return figure


def show_verbatim(text: "Text", name: object) -> None:
    """Show a user's name as it is: not as a formula, and in fonts that have its characters."""
    from matplotlib import font_manager

    text.set(text=str(name), parse_math=False, usetex=False)
    families = list(text.get_fontfamily())
    missing = {letter for letter in str(name) if letter.isprintable()}
    missing = _missing_from(font_manager.findfont(text.get_fontproperties()), missing)
    for font in font_manager.fontManager.ttflist:
        if not missing:
            break
        # The last resort has every character, but only as a box.
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name:
            still_missing = _missing_from(font.fname, missing)
            if still_missing != missing:
                families.append(font.name)
            missing = still_missing
    text.set_fontfamily(families)


def _missing_from(font_file: str, letters: set[str]) -> set[str]:
    from matplotlib.font_manager import get_font

    try:
        font = get_font(font_file)
    except (OSError, RuntimeError):  # Matplotlib's list of fonts may be out of date
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}
