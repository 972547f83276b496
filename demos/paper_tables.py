"""The iteration counts of the paper's Tables 1 to 4, beside the published ones.

    mpirun -n 2 python demos/paper_tables.py --tables 1 2

All tables on all levels take hours. Each count is saved as it comes, and --resume adds to them.
"""

import argparse
import json
from itertools import product
from pathlib import Path

from mpi4py import MPI

import numpy as np

import dolfinx_qn as qn
from helpers import team32_device as device
from helpers import team32_records as records
from helpers.common import IS_ROOT, make_room, run_demo, show, write_json

METHODS = {"newton": "Newton", "fixed-point": "Fixed point", "bfgs": "BFGS", "dfp": "DFP"}
LEVELS = [0, 1, 2, 3]
CYCLE_STEPS = 402
MATERIALS = {1: "arctan", 2: "arctan-hysteretic", 3: "arctan", 4: "arctan-hysteretic"}
CYCLES = (3, 4)

# The paper's numbers, by level. It does not use Newton's method with hysteresis.
PAPER_DOFS = [1477, 5789, 22921, 91217]
PAPER: dict[int, dict[str, list[float]]] = {
    1: {
        "newton": [5, 5, 5, 5],
        "fixed-point": [29, 31, 30, 33],
        "bfgs": [12, 12, 17, 17],
        "dfp": [11, 11, 11, 11],
    },
    2: {"fixed-point": [53, 58, 55, 58], "bfgs": [14, 14, 14, 16], "dfp": [10, 10, 11, 11]},
    3: {
        "newton": [3.5, 3.5, 3.5, 3.5],
        "fixed-point": [13.9, 15.4, 16.2, 17.2],
        "bfgs": [3.6, 3.6, 3.6, 3.6],
        "dfp": [3.5, 3.5, 3.5, 3.6],
    },
    4: {
        "fixed-point": [32.3, 47.7, 53.9, 52.1],
        "bfgs": [6.7, 6.8, 6.9, 7.0],
        "dfp": [7.2, 7.3, 7.4, 7.4],
    },
}

# The unknowns and the mean iterations, by table, level and method.
Counts = dict[tuple[int, int, str], tuple[int, float]]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("--tables", type=int, nargs="+", choices=[*PAPER], default=[*PAPER], help="(all)")
    add("--levels", type=int, nargs="+", choices=LEVELS, default=LEVELS, help="refinements (all)")
    add("--methods", nargs="+", choices=[*METHODS], default=[*METHODS], help="(all)")
    add(
        "--fixed-point-up-to",
        type=int,
        choices=LEVELS,
        default=1,
        help="the last level of the slow fixed-point load cycles (1)",
    )
    add("--steps", type=int, default=CYCLE_STEPS, metavar="N", help="of a load cycle (402)")
    add("--resume", action="store_true", help="keep the counts in the output folder, and add")
    add("--output", type=Path, default=Path("results/paper_tables"), metavar="DIR")
    options = parser.parse_args()
    if options.steps < 1:
        parser.error("--steps must be at least 1")
    return options


def count(table: int, level: int, method: str, steps: int = CYCLE_STEPS) -> tuple[int, float]:
    """The unknowns, and the mean number of iterations per load step."""
    solver = qn.Solver.as_in_paper(device.problem(MATERIALS[table], level, paper=True), method)
    if table not in CYCLES:
        return solver.dofs, solver.solve({"series": device.STATIC_AMPERES}).iterations
    times = 2 * device.PERIOD / CYCLE_STEPS * np.arange(steps)
    run = solver.run(times, currents=records.supply(2, "current"))
    return solver.dofs, float(np.mean([step.iterations for step in run]))


def markdown(counts: Counts, steps: int) -> str:
    lines = []
    for table in sorted({table for table, _, _ in counts}):
        load = f"mean of {steps} steps" if table in CYCLES else "one step"
        digits = 1 if table in CYCLES else 0
        lines += [f"Table {table}: `{MATERIALS[table]}`, {load} (the paper's in brackets)", ""]
        lines += [f"| Unknowns | {' | '.join(METHODS.values())} |", "|---" * 5 + "|"]
        for level in LEVELS:
            row = {m: counts[table, level, m] for m in METHODS if (table, level, m) in counts}
            if not row:
                continue
            cells = [f"{next(iter(row.values()))[0]} ({PAPER_DOFS[level]})"]
            for method in METHODS:
                cells.append(f"{row[method][1]:.{digits}f}" if method in row else "not run")
                if method in PAPER[table]:
                    cells[-1] += f" ({PAPER[table][method][level]})"
            lines.append(f"| {' | '.join(cells)} |")
        lines.append("")
    return "\n".join(lines)


def save(folder: Path, counts: Counts, steps: int) -> None:
    names = "table", "level", "method", "dofs", "iterations"
    rows = [dict(zip(names, (*key, *counts[key]), strict=True)) for key in sorted(counts)]
    write_json(folder / "tables.json", {"steps": steps, "counts": rows})
    if IS_ROOT:
        (folder / "tables.md").write_text(markdown(counts, steps), encoding="utf-8")


def load(file: Path, steps: int) -> Counts:
    try:
        saved = json.loads(file.read_text())
        earlier_steps, rows = saved["steps"], saved["counts"]
        counts = {(r["table"], r["level"], r["method"]): (r["dofs"], r["iterations"]) for r in rows}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise qn.InputError(f"{file} holds no counts of this demo: {error!r}") from None
    if earlier_steps != steps:
        raise qn.InputError(f"The counts in {file} were made with --steps {earlier_steps}.")
    return counts


def main() -> None:
    options = parse()
    file = options.output / "tables.json"
    counts: Counts = {}
    if MPI.COMM_WORLD.bcast(options.resume and file.exists()):
        counts = load(file, options.steps)
        MPI.COMM_WORLD.barrier()  # all have read the file before it is replaced
    else:
        make_room(options.output, "tables.json", "tables.md")
    for level, table, method in product(sorted(options.levels), options.tables, options.methods):
        slow = table in CYCLES and method == "fixed-point" and level > options.fixed_point_up_to
        if slow or (table, level, method) in counts:
            continue
        dofs, iterations = counts[table, level, method] = count(table, level, method, options.steps)
        save(options.output, counts, options.steps)
        show(f"Table {table}, {dofs} unknowns, {method}: {iterations:.3g} iterations")
    if not counts:
        raise qn.InputError("Fixed-point load cycles on these levels need --fixed-point-up-to.")
    show(f"\n{markdown(counts, options.steps)}\nThe tables are in {options.output}.")


if __name__ == "__main__":
    run_demo(main)
