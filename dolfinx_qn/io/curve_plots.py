"""Plots of b–h paths and of convergence."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.plot.figures import PicturePath, new_figure, saved, show_verbatim
from dolfinx_qn.io.recorder import Recorder, probe_paths
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.results.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_bh(recorder: Recorder, probe: str, path: PicturePath = None) -> "Figure | None":
    """Draw b against h at a probe, for each component that matters. Collective.

    Args:
        recorder: The recorder of the run.
        probe: The name of one of its probes.
        path: The file to save the picture to.

    Returns:
        The Matplotlib figure on rank 0, and `None` on the others.
    """
    comm, paths = probe_paths(recorder, probe)
    if not paths:
        raise InputError("The recorder holds no steps yet.")
    with together(comm, "Drawing the b–h path"):
        if comm.rank == 0:
            figure = new_figure(5.5, 4.5)
            axes = figure.subplots()
            largest = max(np.abs(b).max() for _, b in paths.values())
            for axis, (h, b) in paths.items():
                if np.abs(b).max() >= 0.05 * largest:
                    axes.plot(h, b, label=f"{axis} component")
            axes.set(xlabel="h (A/m)", ylabel="b (T)")
            show_verbatim(axes.title, probe)
            axes.grid(color="0.92")
            axes.legend(loc="upper left")
            return saved(figure, path)
    return None


def plot_convergence(
    solutions: Solution | Mapping[str, Solution], path: PicturePath = None
) -> "Figure | None":
    """Draw the decrease that each iteration promised, and its step size. Collective.

    Args:
        solutions: A solution, or several by their label.
        path: The file to save the picture to.

    Returns:
        The Matplotlib figure on rank 0, and `None` on the others.
    """
    labelled = solutions if isinstance(solutions, Mapping) else {"": solutions}
    if not labelled or not all(isinstance(each, Solution) for each in labelled.values()):
        raise InputError("plot_convergence takes a solution, or a dict of them by label.")
    comm = next(iter(labelled.values())).problem.domain.comm
    with together(comm, "Drawing the convergence"):
        if comm.rank == 0:
            figure = new_figure(6, 5)
            upper, lower = figure.subplots(2, sharex=True, height_ratios=[3, 1])
            for solution in labelled.values():
                numbers, history = np.arange(1, solution.iterations + 1), solution.history
                upper.semilogy(numbers, [i.decrement for i in history], ".-")
                lower.plot(numbers, [i.step_size for i in history], ".-")
            upper.set(ylabel="decrement / ∫|b||h|")
            lower.set(xlabel="iteration", ylabel="step size", ylim=(0, 1.1 * lower.get_ylim()[1]))
            counts = [solution.iterations for solution in labelled.values()]
            if max(counts) > max(5 * min(counts), 30):  # or the slowest would squeeze the others
                lower.set_xscale("log")
                lower.xaxis.set_major_formatter("{x:g}")
            else:
                lower.locator_params(axis="x", integer=True)
            for axes in upper, lower:
                axes.grid(color="0.92")
            _add_legend(upper, [str(label) for label in labelled])
            return saved(figure, path)
    return None


def _add_legend(axes: "Axes", labels: list[str]) -> None:
    """Name the lines that have a label."""
    named = [(line, label) for line, label in zip(axes.lines, labels, strict=True) if label]
    if named:
        # The labels come afterwards: a legend would leave out those that start with an underscore.
        legend = axes.legend([line for line, _ in named], [""] * len(named))
        for text, (_, label) in zip(legend.get_texts(), named, strict=True):
            show_verbatim(text, label)
