"""What the demos share: output from rank 0, progress, and pictures that may be left out."""

import argparse
import gc
import json
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI

import dolfinx_qn as qn
from dolfinx_qn.io.output.progress import Progress

MESHES = Path(__file__).parents[2] / "meshes"
IS_ROOT = MPI.COMM_WORLD.rank == 0
IS_LAST = MPI.COMM_WORLD.rank == MPI.COMM_WORLD.size - 1


def mesh_parser(name: str, doc: str, size: float, cells: str) -> argparse.ArgumentParser:
    """The options of a demo that draws its own mesh, whose `cells` have this `size` in mm."""
    parser = argparse.ArgumentParser(description=doc.partition("\n")[0])
    add = parser.add_argument
    add("--degree", type=int, choices=[1, 2], default=2, help="of the potentials (2)")
    add("--size", type=float, default=size, metavar="MM", help=f"of {cells} ({size:g})")
    add("--output", type=Path, default=Path("results") / name, metavar="DIR")
    return parser


def show(text: object) -> None:
    if IS_ROOT:
        print(text, flush=True)


def show_mesh_error(solution: qn.Solution, when: str = "") -> float:
    """Print the estimate, and return it."""
    error = solution.mesh_error
    show(f"The mesh error is {100 * error:.1f} %{when and ' '}{when}.")
    return error


def progress(steps: Iterable[qn.Solution], done: int, total: int) -> Iterator[qn.Solution]:
    """Pass the steps on, with a bar on a terminal and otherwise ten plain lines."""
    with closing(Progress("step", done, total, shown=IS_ROOT)) as counter:
        for step in steps:
            yield step
            counter.advance(f"{step.iterations} iterations")


def make_room(folder: Path, *names: str) -> None:
    """Make the folder, and move an earlier run's files of these names into a subfolder."""
    qn.Recorder(folder, companions=names)  # it writes nothing until a step is recorded


def write_json(path: Path, content: Any) -> None:
    if IS_ROOT:
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps(content, indent=1) + "\n")
        draft.replace(path)


def load_field_pictures() -> None:
    """Import ahead of time what `plot_field` needs, which takes as long as drawing does."""
    with suppress(ImportError):
        import matplotlib.figure  # noqa: F401
        import pyvista  # noqa: F401


def draw(
    plot: Callable[..., object], *arguments: Any, tells: bool = IS_ROOT, **options: Any
) -> None:
    """Draw a picture. If there is none, a rank that `tells` says why: the data is saved already."""
    try:
        plot(*arguments, **options)
    except (ImportError, qn.InputError) as error:
        if tells:
            print(f"A picture is left out. {error}", flush=True)


def run_demo(main: Callable[[], None]) -> None:
    """Run `main`. Warnings, and the errors that all ranks share, are reported in one line."""
    warnings.formatwarning = lambda message, kind, *_: f"{kind.__name__}: {message}\n"
    gc.freeze()  # or the collector searches all imported modules again and again
    try:
        main()
    except (qn.InputError, qn.ConvergenceError) as error:
        sys.exit(f"{type(error).__name__}: {error}" if IS_ROOT else 1)
