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
    """Draw b in T against h in A/m at a probe, for each component that matters. Collective.

    Args:
        recorder: The recorder of the run.
        probe: The name of one of its probes.
        path: The file to save the picture to.

    Returns:
        The Matplotlib figure on rank 0, and `None` on the others.

    Examples:
        >>> iron = {("limbs", "yokes"): qn.Anhysteretic(qn.Arctan(js=1.57, a=90.0))}
        >>> coils = {"left": qn.PlanarCoil(positive="left_out", negative="left_in", turns=90)}
        >>> problem = qn.Problem(qn.read_mesh("meshes/team32.msh"), iron, coils, depth=0.0024)
        >>> recorder = qn.Recorder("run", probes={"centre": (0.0, 0.0)}, fields_every=0)
        >>> for step in qn.Solver(problem).run([0.0, 0.01, 0.02], {"left": [0.0, 0.5, 1.0]}):
        ...     recorder.record(step)
        >>> figure = qn.plot_bh(recorder, "centre", "bh.png")
        >>> [line.get_label() for line in figure.axes[0].lines]
        ['y component']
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

    Both are without unit: they are the `decrement` and the `step_size` of each `Iteration`.

    Args:
        solutions: A solution, or several by their label.
        path: The file to save the picture to.

    Returns:
        The Matplotlib figure on rank 0, and `None` on the others.

    Examples:
        >>> iron = {("limbs", "yokes"): qn.Anhysteretic(qn.Arctan(js=1.57, a=90.0))}
        >>> coils = {"left": qn.PlanarCoil(positive="left_out", negative="left_in", turns=90)}
        >>> problem = qn.Problem(qn.read_mesh("meshes/team32.msh"), iron, coils, depth=0.0024)
        >>> solutions = {m: qn.Solver(problem, m).solve({"left": 1.0}) for m in ("bfgs", "newton")}
        >>> figure = qn.plot_convergence(solutions, "convergence.png")
        >>> [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
        ['bfgs', 'newton']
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
