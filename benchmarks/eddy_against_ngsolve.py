"""TEAM problems 7 and 30a beside NGSolve: equal errors, two cores each.

python benchmarks/eddy_against_ngsolve.py [team7] [team30]

Each program takes the quickest of its meshes and degrees that meets the error. The time is that of
set-up, all solves and their results, without meshing and imports.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from mpi4py import MPI

import numpy as np

from harness import ROOT, clock, launch, table

sys.path.append(str(ROOT / "demos"))
from helpers.team_eddy_tables import ONE_PHASE, THREE_PHASES

CORES, REPEATS = 2, 3
FREQUENCIES = [50, 200]
POINTS = [[x, y, 0.034] for y in (0.072, 0.144) for x in np.linspace(0, 0.288, 17).tolist()]
SUPPLIES = ["three_phases"] * len(THREE_PHASES) + ["one_phase"] * len(ONE_PHASE)
SPEEDS = np.vstack([THREE_PHASES, ONE_PHASE])[:, 0].tolist()
ERRORS = {"team7": [0.02, 0.01], "team30": [0.01, 0.002]}
# By degree, the cell sizes in mm from which each program may choose.
OUR_SIZES = {"team7": {2: [48, 40, 32, 26, 20, 16]}, "team30": {2: [8, 6, 5, 4, 3]}}
THEIR_SIZES = {
    "team7": {2: [24, 20], 3: [60, 50, 40, 30, 24]},
    "team30": {2: [6, 4, 3, 2], 3: [12, 8, 6, 4], 4: [12, 8]},
}
REFERENCE = {"size": 22, "degree": 4, "tol": 1e-4}  # of NGSolve, for TEAM 7

type Run = dict[str, Any]
type Speeds = dict[str, list[float]]


def _our_plate(size: float, degree: int) -> Run:
    import dolfinx_qn as qn
    import team7

    problem = team7.problem(size, degree)
    start = clock()
    solver = qn.Solver(problem, tol=1e-2)  # which solves to 1e-3, as NGSolve does
    bz = team7.bz(solver.solve_harmonic(FREQUENCIES, currents={"coil": team7.AMPERE_TURNS}))
    return {"seconds": clock() - start, "dofs": solver.dofs, "values": [bz.real, bz.imag]}


def _their_plate(size: float, degree: int, tol: float = 1e-3) -> Run:
    import ngsolve_eddy

    return ngsolve_eddy.plate(size, degree, FREQUENCIES, POINTS, CORES, tol)


def _our_motor(size: float, degree: int, speeds: Speeds) -> Run:
    import dolfinx_qn as qn
    import team30

    problem = team30.problem(size, degree, MPI.COMM_SELF)
    start = clock()
    solver = qn.Solver(problem)
    values = np.vstack([team30.sweep(solver, *supply) for supply in speeds.items()])
    return {"seconds": time.perf_counter() - start, "dofs": solver.dofs, "values": values}


def _their_motor(size: float, degree: int, speeds: Speeds) -> Run:
    import ngsolve_eddy

    return ngsolve_eddy.motor(size, degree, speeds)


def _run(peer: bool, case: str, size: float, degree: int) -> Run:
    if case == "team7":
        return (_their_plate if peer else _our_plate)(size, degree)
    # The motor's mesh is too small to share, so in both programs each core takes half the speeds.
    world = MPI.COMM_WORLD
    shares = np.array_split(np.arange(len(SPEEDS)), world.size)
    speeds: Speeds = {}
    for row in shares[world.rank]:
        speeds.setdefault(SUPPLIES[row], []).append(SPEEDS[row])
    runs = world.allgather((_their_motor if peer else _our_motor)(size, degree, speeds))
    slowest = max(runs, key=lambda run: run["seconds"])
    return slowest | {"values": np.vstack([run["values"] for run in runs])}


def _error(case: str, values: Any, reference: Any) -> float:
    if case == "team7":
        # The RMS error of the phasor over the line's peak, for the worst line and frequency.
        pairs = (np.reshape(parts, (2, 4, -1)) for parts in (values, reference))
        found, wanted = (real + 1j * imaginary for real, imaginary in pairs)
        rms = np.sqrt(np.mean(np.abs(found - wanted) ** 2, axis=1))
        return float(np.max(rms / np.abs(wanted).max(axis=1)))
    # The largest error over its column's peak, without the one torque that is in doubt.
    three, one = (
        np.abs(found - wanted[:, 1:]) / np.abs(wanted[:, 1:]).max(axis=0)
        for found, wanted in zip(
            np.split(np.array(values), [len(THREE_PHASES)]), (THREE_PHASES, ONE_PHASE), strict=True
        )
    )
    one[1, 0] = 0
    return float(max(three.max(), one.max()))


def trials(
    peer: bool, case: str, ladders: list[tuple[int, list[float]]], reference: Any
) -> list[Run]:
    """Each degree on its sizes in turn, until the least error is reached."""
    if not peer or case == "team30":
        _run(peer, case, OUR_SIZES[case][2][0], 2)  # loads the compiled forms and libraries
    runs = []
    for degree, sizes in ladders:
        for size in sizes:
            run = _run(peer, case, size, degree)
            error = _error(case, run.pop("values"), reference)
            runs.append(run | {"size": size, "degree": degree, "error": error})
            if error <= min(ERRORS[case]):
                break
    return runs


def converged() -> Any:
    return _their_plate(**REFERENCE)["values"]


def _quickest(runs: list[Run], allowed: float) -> Run:
    enough = [run for run in runs if run["error"] <= allowed]
    if not enough:
        sys.exit(f"No mesh reaches an error of {allowed:.1%}.")
    return min(enough, key=lambda run: run["seconds"])


def rows(case: str) -> Iterator[list[object]]:
    reference = launch(converged) if case == "team7" else None
    programs: list[Callable[..., list[Run]]] = [
        partial(launch, trials, ranks, peer=peer, case=case, reference=reference)
        for ranks, peer in [(CORES, False), (1 if case == "team7" else CORES, True)]
    ]
    results = [
        program(ladders=list(sizes[case].items()))
        for program, sizes in zip(programs, (OUR_SIZES, THEIR_SIZES), strict=True)
    ]
    for _ in range(REPEATS - 1):
        for program, runs in zip(programs, results, strict=True):
            best = [_quickest(runs, allowed) for allowed in ERRORS[case]]
            chosen = {(run["degree"], run["size"]) for run in best}
            runs.extend(program(ladders=[(degree, [size]) for degree, size in sorted(chosen)]))
    for allowed in ERRORS[case]:
        ours, theirs = (_quickest(runs, allowed) for runs in results)
        row: list[object] = [case.replace("team", "TEAM "), f"{allowed:.1%}"]
        for run in ours, theirs:
            row += ["{degree}, {dofs:,}: {error:.2%}".format(**run), run["seconds"]]
        yield [*row, f"{theirs['seconds'] / ours['seconds']:.2g}×"]


if __name__ == "__main__":
    header = ["Case", "Error allowed", "Our degree, unknowns: error", "Our time (s)"]
    table(
        [*header, "NGSolve's", "Its time (s)", "Its time over ours"],
        (row for case in sys.argv[1:] or ERRORS for row in rows(case)),
    )
