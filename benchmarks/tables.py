"""Reading clean files of a million rows, against numpy.loadtxt on the same numbers.

python benchmarks/tables.py [ROWS]

loadtxt knows no decimal comma, so it gets that file with decimal points.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import dolfinx_qn as qn
from harness import fastest, table

# The separator and the decimal mark.
FORMS = {"commas": (",", "."), "semicolons, decimal commas": (";", ","), "spaces": (" ", ".")}


def timed(read: Callable[[], object]) -> dict[str, float]:
    start = time.process_time()
    read()
    return {"seconds": time.process_time() - start}


def contents(count: int) -> dict[Callable[..., object], tuple[list[str], np.ndarray]]:
    """Per reader, the headings and the numbers: 50 periods of a sine, and 50 cycles of a loop."""
    phase = np.linspace(0, 100 * np.pi, count)
    current = np.column_stack([np.arange(count) * 1e-6, 2 * np.sin(phase)])
    loops = np.column_stack([400 * np.cos(phase), 1.6 * np.tanh(2 * np.cos(phase - 0.2))])
    return {
        qn.read_waveform: (["t[s]", "i[A]"], current),
        qn.read_loops: (["H[A/m]", "B[T]"], loops),
    }


def row(
    folder: Path, read: Callable[..., object], names: list[str], numbers: np.ndarray, form: str
) -> list[object]:
    separator, mark = FORMS[form]
    plain, saved = folder / "plain.txt", folder / "saved.txt"
    np.savetxt(plain, numbers, "%.9g", separator, header=separator.join(names), comments="")
    saved.write_text(plain.read_text().replace(".", mark))
    reference = partial(np.loadtxt, plain, delimiter=separator.strip() or None, skiprows=1)
    runs = fastest(5, partial(timed, partial(read, saved)), partial(timed, reference))
    ours, theirs = (run["seconds"] for run in runs)
    return [f"`{read.__name__}`", form, ours, theirs, ours / theirs]


if __name__ == "__main__":
    rows = int(float(sys.argv[1])) if len(sys.argv) > 1 else 1_000_000
    with tempfile.TemporaryDirectory() as name:
        results = (
            row(Path(name), read, *content, form)
            for read, content in contents(rows).items()
            for form in FORMS
        )
        table(["Reader", "File", "Time (s)", "`loadtxt` (s)", "Ratio"], results)
