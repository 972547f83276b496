"""Matplotlib figures that need no display and show themselves in notebooks."""

import io
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from dolfinx_qn.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def plain(text: object) -> str:
    """A user's text that Matplotlib will not read as a formula."""
    return str(text).replace("$", r"\$")
