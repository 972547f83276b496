"""What the demos of TEAM problems 13 and 20 share: their options, and a timed solution."""

import argparse
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import dolfinx_qn as qn
from helpers.common import show, show_mesh_error

FILES = ["summary.json", "measurements.png", "field.png"]
NO_SIZES = {"size": 0, "box": 160}  # Gmsh's own coarse mesh, with a little air


def parser(name: str, doc: str, size: float, box: float) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=doc.partition("\n")[0])
    add = result.add_argument
    add("--method", choices=["bfgs", "dfp", "newton", "fixed-point"], default="bfgs", help="(bfgs)")
    add("--degree", type=int, choices=[1, 2], default=2, help="of the potential (2)")
    add("--size", type=float, default=size, metavar="MM", help=f"of the cells, up to 12 ({size:g})")
    add("--box", type=float, default=box, metavar="MM", help=f"the reach of the air ({box:g})")
    add(
        "--accuracy",
        type=float,
        metavar="X",
        help="refine a coarse mesh in open space to this; --size and --box are ignored",
    )
    add("--output", type=Path, default=Path("results") / name, metavar="DIR")
    return result


def lengths(size: float | None, box: float) -> dict[str, float]:
    """The script's parameters. Refuses what Gmsh would mesh wrongly or without end."""
    if size is None:
        return NO_SIZES
    if not 1 <= size <= 12:
        raise qn.InputError(f"The size must be from 1 to 12 mm, not {size:g}.")
    if not 200 <= box <= 10000:
        raise qn.InputError(f"The box must be from 200 to 10000 mm, not {box:g}.")
    return {"size": size, "box": box}


def settled(
    problem: qn.Problem,
    options: argparse.Namespace,
    ampere_turns: Iterable[float],
    quantity: Callable[[qn.Solution], float],
) -> qn.Problem:
    """The problem, refined for these loads if the options ask for an accuracy."""
    if options.accuracy is None:
        return problem
    loads = [{"coil": load} for load in ampere_turns]
    return qn.adapt(problem, loads, options.accuracy, quantity=quantity, method=options.method)


def solve(
    problem: qn.Problem, method: str, ampere_turns: Iterable[float]
) -> tuple[list[qn.Solution], dict[str, Any]]:
    """A solution for each load in turn, and the summary of the effort."""
    show(problem)
    start = time.perf_counter()
    solver = qn.Solver(problem, method)
    ready = time.perf_counter()
    solutions = [solver.solve({"coil": load}) for load in ampere_turns]
    seconds, iterations = time.perf_counter() - ready, [step.iterations for step in solutions]
    counts = " + ".join(map(str, iterations))
    show(f"\n{solver.dofs} unknowns, {counts} iterations, {seconds:.1f} s of solving")
    error = show_mesh_error(max(solutions, key=lambda solution: solution.mesh_error), "at most")
    show("")
    return solutions, {
        "dofs": solver.dofs,
        "ranks": problem.domain.comm.size,
        "seconds": seconds,
        "set_up_seconds": ready - start,
        "iterations": iterations,
        "mesh_error": error,
    }
