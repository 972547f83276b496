"""What the demos of TEAM problems 13 and 20 share: their options, and a timed solution."""

import argparse
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import dolfinx_qn as qn
from helpers.common import show

FILES = ["summary.json", "measurements.png", "field.png"]


def parser(name: str, doc: str, size: float, box: float) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=doc.partition("\n")[0])
    add = result.add_argument
    add("--method", choices=["bfgs", "dfp", "newton", "fixed-point"], default="bfgs", help="(bfgs)")
    add("--degree", type=int, choices=[1, 2], default=2, help="of the potential (2)")
    add("--size", type=float, default=size, metavar="MM", help=f"of the cells, up to 12 ({size:g})")
    add("--box", type=float, default=box, metavar="MM", help=f"the reach of the air ({box:g})")
    add("--output", type=Path, default=Path("results") / name, metavar="DIR")
    return result


def check_lengths(size: float, box: float) -> None:
    """Refuse what Gmsh would mesh wrongly or without end."""
    if not 1 <= size <= 12:
        raise qn.InputError(f"The size must be from 1 to 12 mm, not {size:g}.")
    if not 200 <= box <= 10000:
        raise qn.InputError(f"The box must be from 200 to 10000 mm, not {box:g}.")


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
    show(f"\n{solver.dofs} unknowns, {counts} iterations, {seconds:.1f} s of solving\n")
    return solutions, {
        "dofs": solver.dofs,
        "ranks": problem.domain.comm.size,
        "seconds": seconds,
        "set_up_seconds": ready - start,
        "iterations": iterations,
    }
