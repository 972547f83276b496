"""The curves, the flux map and the animation that machine.py draws."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import dolfinx_qn as qn

TOP = 2.0  # in T, of the animation's colour scale
HIGHEST_ORDER = 25


def curves(
    path: Path, summary: dict[str, Any], degrees: Sequence[float], table: dict[str, np.ndarray]
) -> None:
    """The results with no current above, and those at the rated current below."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 6.6), layout="constrained")
    rows = figure.add_gridspec(2)
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    cogging, emf, spectrum = upper.subplots(1, 3, width_ratios=[4, 5, 5])
    ripple, torque = lower.subplots(1, 2)

    _torque(cogging, summary["cogging"], "Cogging torque")
    _torque(ripple, summary["rated"], "Torque at the rated point")

    volts = summary["back_emf"]
    for phase in "abc":
        emf.plot(1e3 * np.array(volts["times"]), volts[phase], label=f"phase {phase}")
    emf.set(title="Back-EMF", xlabel="time (ms)", ylabel="voltage (V)")
    emf.set_ylim(top=1.45 * max(volts["a"]))
    emf.legend(ncols=3, loc="upper center", columnspacing=1, handlelength=1.2)

    orders = np.arange(1, min(len(volts["phase_harmonics"]), HIGHEST_ORDER + 1), 2)
    for name, shift, colour in ("phase", -0.35, "tab:blue"), ("line", 0.35, "0.45"):
        peaks = np.array(volts[f"{name}_harmonics"])[orders]
        spectrum.bar(orders + shift, peaks, 0.7, color=colour, label=name)
    spectrum.set(title="Harmonics of the back-EMF", xlabel="order", ylabel="peak voltage (V)")
    spectrum.set(xticks=orders, yscale="log", ylim=(0.03, None))
    spectrum.legend()

    extremes = table["torque_min"], table["torque_max"]
    torque.fill_between(degrees, *extremes, color="tab:red", alpha=0.15, lw=0, label="ripple")
    torque.plot(degrees, table["torque"], ".-", color="tab:red", label="mean")
    torque.set(title="Torque at the rated current", ylabel="torque (N m)", xticks=range(0, 91, 15))
    torque.set(xlabel="current angle from q towards −d (electrical °)")
    torque.legend(loc="lower left")
    for axes in cogging, emf, spectrum, ripple, torque:
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
    figure.savefig(path, dpi=100)


def _torque(axes: Any, curve: dict[str, Any], title: str) -> None:
    """One repeat of a torque, closed with its first value."""
    torque = [*curve["torque"], curve["torque"][0]]
    degrees = np.degrees(curve["angles"][1]) * np.arange(len(torque))
    axes.plot(degrees, torque, ".-", color="tab:red")
    axes.set(title=title, xlabel="rotor angle (°)", ylabel="torque (N m)")


def flux_map(path: Path, grid: dict[str, np.ndarray], rated: tuple[float, float]) -> None:
    """The linkages and the mean torque over the d and q currents, by splines through the grid."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure
    from scipy.interpolate import RectBivariateSpline

    figure = Figure(figsize=(12, 4.1), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    i_d, i_q = grid["i_d"][:, 0], grid["i_q"][0]
    fine_d, fine_q = np.linspace(i_d[0], i_d[-1], 81), np.linspace(i_q[0], i_q[-1], 81)
    degree = min(3, len(i_d) - 1)
    maps = {
        "d flux linkage (mWb)": 1e3 * grid["flux_d"],
        "q flux linkage (mWb)": 1e3 * grid["flux_q"],
        "mean torque (N m)": grid["torque"],
    }
    colours = ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.75)))  # the marks show on all
    arc, amperes = np.linspace(0, np.pi / 2), np.hypot(*rated)
    circle = -amperes * np.sin(arc), amperes * np.cos(arc)
    for axes, (title, values) in zip(panels, maps.items(), strict=True):
        smooth = RectBivariateSpline(i_d, i_q, values, kx=degree, ky=degree)(fine_d, fine_q)
        # The noise at iq = 0 must not add a level below zero.
        smooth[np.abs(smooth) < 2e-3 * smooth.max()] = 0
        figure.colorbar(axes.contourf(fine_d, fine_q, smooth.T, 12, cmap=colours))
        axes.plot(grid["i_d"].flat, grid["i_q"].flat, "k.", ms=4, clip_on=False, label="computed")
        axes.plot(*circle, "--", color="tab:red", label="rated current")
        axes.plot(*rated, "o", color="tab:red", mec="white", ms=8, label="rated point")
        axes.set(title=title, xlabel="d current (A)", xticks=np.linspace(i_d[0], i_d[-1], 5))
    panels[0].set(ylabel="q current (A)", yticks=np.linspace(i_q[0], i_q[-1], 5))
    figure.legend(handles=list(panels[0].lines), loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=100)


def animation(path: Path, solutions: Iterable[qn.Solution]) -> None:
    """A GIF with a frame for each solution. Collective."""
    frames = []
    for solution in solutions:
        figure = qn.plot_field(solution, limits=(0, TOP))
        if figure is not None:
            from PIL import Image  # it comes with Matplotlib

            figure.axes[0].set_title(f"rotor at {np.degrees(solution.angle):.0f}°")
            picture = io.BytesIO()
            figure.savefig(picture, dpi=90, format="png")
            frames.append(Image.open(picture).convert("RGB"))
    if frames:
        # One palette for all frames, or the colours would flicker.
        palette = frames[0].quantize(method=Image.Quantize.MAXCOVERAGE)
        first, *others = (f.quantize(palette=palette, dither=Image.Dither.NONE) for f in frames)
        first.save(path, save_all=True, append_images=others, duration=100, loop=0)
