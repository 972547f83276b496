"""The picture of a fit: measured and fitted loops, and their losses."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dolfinx_qn.io.plot.figures import new_figure
from dolfinx_qn.materials.fitting.loops import Loop, Measurement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEASURED, _FITTED = "0.45", "tab:red"


def plot_fit(pairs: Sequence[tuple[Measurement, Loop]]) -> "Figure":
    """Draw each measurement with its fitted loop."""
    figure = new_figure(14, 4.8)
    whole, middle, losses = figure.subplots(1, 3)
    for axes, title in (whole, "Loops"), (middle, "Near the origin"):
        for measured, fitted in pairs:
            axes.plot(measured.h, measured.b, color=_MEASURED, linewidth=0.8)
            closed = np.append(fitted.h, -fitted.h), np.append(fitted.b, -fitted.b)
            axes.plot(*closed, color=_FITTED, linewidth=0.8)
        axes.set(title=title, xlabel="h (A/m)", ylabel="b (T)")
        axes.locator_params(axis="x", nbins=6)
    whole.legend(whole.lines[:2], ["measured", "fitted"], loc="upper left")
    reach = min(4 * max(measured.loop.coercivity for measured, _ in pairs), whole.get_xlim()[1])
    middle.set_xlim(-reach, reach)

    points = np.array([(m.loop.b[-1], m.loop.loss, f.b[-1], f.loss) for m, f in pairs]).T
    losses.plot(*points[:2], "o", color=_MEASURED, fillstyle="none", label="measured")
    losses.plot(*points[2:], "+", color=_FITTED, label="fitted, at the same peak h")
    losses.set(title="Loss per cycle", xlabel="peak b (T)", ylabel="loss (J/m³)")
    losses.set(xlim=(0, 1.1 * points[::2].max()), ylim=(0, 1.2 * points[1::2].max()))
    losses.legend(loc="upper left")
    for axes in whole, middle, losses:
        axes.grid(color="0.92")
    return figure
