"""A sweep of rotor angles beside GetDP's moving band, and the cost of turning our rotor.

python benchmarks/against_getdp.py [sweep] [turning]
"""

import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import getdp_machine as getdp
from harness import clock, fastest, launch, table

CORES, REPEATS = 2, 3
RIPPLE = 20  # in degrees, after which the torque repeats
TIMED_DEGREES = 120  # an electrical period, in steps of one degree
ERRORS = 0.005, 0.002, 0.001
FINEST = 0.4
# By degree, the factors on the cell sizes from which each program may choose.
SIZES = {1: [1.4, 1.0, 0.7, 0.5, 0.35], 2: [4.0, 3.0, 2.5, 2.0, 1.7, 1.4, 1.2, 1.0, 0.8, 0.6, 0.5]}

type Program = Callable[[float, int, int], dict[str, Any]]


def our_sweep(size: float, degree: int, count: int) -> dict[str, Any]:
    """As for GetDP, each core takes a run of angles on a mesh that is made beforehand."""
    from mpi4py import MPI

    import dolfinx_qn as qn
    import machine

    world = MPI.COMM_WORLD
    # This loads the compiled forms and laws, which is part of the program's start.
    qn.Solver(machine.problem(machine.pole(4, MPI.COMM_SELF), degree)).solve(angle=0.1)
    domain = machine.pole(size, MPI.COMM_SELF)
    share = np.array_split(np.radians(np.arange(count)), world.size)[world.rank]
    start = clock()
    solver = qn.Solver(machine.problem(domain, degree))
    torques = [solver.solve(getdp.currents(angle), angle=angle).rotor_torque for angle in share]
    return {"seconds": clock() - start, "torques": np.hstack(world.allgather(torques)).tolist()}


def ours(size: float, degree: int, count: int) -> dict[str, Any]:
    return launch(our_sweep, CORES, size=size, degree=degree, count=count)


def theirs(size: float, degree: int, count: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        getdp.prepare(Path(folder), size)
        start = time.perf_counter()
        torques = getdp.torques(Path(folder), degree, np.radians(np.arange(count)), CORES)
        return {"seconds": time.perf_counter() - start, "torques": torques}


def _error(torques: Any, reference: np.ndarray) -> float:
    return float(np.sqrt(np.mean((torques - reference) ** 2)) / reference.mean())


def _trials(program: Program, reference: np.ndarray) -> Iterator[tuple[float, float, float, int]]:
    """The seconds and the error of each size and degree, until the least error is reached."""
    for degree, sizes in SIZES.items():
        for size in sizes:
            run = program(size, degree, RIPPLE)
            error = _error(run["torques"], reference)
            yield run["seconds"], error, size, degree
            if error <= min(ERRORS):
                break


def sweep_rows(reference: np.ndarray) -> Iterator[list[object]]:
    trials = {program: sorted(_trials(program, reference)) for program in (ours, theirs)}
    for allowed in ERRORS:
        row: list[object] = [f"{allowed:.1%}"]
        jobs = []
        for program, tried in trials.items():
            _, error, size, degree = next(trial for trial in tried if trial[1] <= allowed)
            row.append(f"size {size:g}, degree {degree}: {error:.2%}")
            jobs.append(partial(program, size, degree, TIMED_DEGREES))
        our_run, their_run = fastest(REPEATS, *jobs)
        yield [*row, their_run["seconds"] / our_run["seconds"]]


def turning(size: float, degree: int) -> list[object]:
    """What a turn by one degree adds to a load step, in nonlinear iterations."""
    import dolfinx_qn as qn
    import machine
    from dolfinx_qn.linalg.tolerance import Tolerance
    from dolfinx_qn.solver import stepper

    seconds: dict[str, float] = defaultdict(float)

    def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def with_clock(*arguments: Any, **options: Any) -> Any:
            start = clock()
            result = function(*arguments, **options)
            seconds[name] += clock() - start
            return result

        return with_clock

    solver = qn.Solver(machine.problem(machine.pole(size), degree))
    solver.solve(getdp.currents(0.0))
    formulation, system = solver._formulation, solver._formulation.system
    stepper.linearised_start = timed("guess", stepper.linearised_start)
    stepper.minimise = timed("loop", stepper.minimise)
    # A solve that may leave any error renews the preconditioner, and does little else.
    renew = partial(system.krylov.solve, np.ones(solver.dofs), Tolerance(0.999))
    angles, iterations = np.radians(np.arange(1, 2 * RIPPLE + 1)), 0
    for angle in angles:
        timed("ties", formulation.move_to)(angle)
        timed("rebuild", renew)()
        system.assemble(system.changing_mu)
        timed("refresh", renew)()
        iterations += solver.solve(getdp.currents(angle), angle=angle).iterations
    per_angle = iterations / len(angles)
    cost = {name: per_angle * value / seconds["loop"] for name, value in seconds.items()}
    turn = cost["ties"] + cost["rebuild"] - cost["refresh"]
    return [solver.dofs, degree, turn, cost["guess"], per_angle]


def main(parts: list[str]) -> None:
    if "sweep" in parts:
        our_limit, their_limit = (np.array(p(FINEST, 2, RIPPLE)["torques"]) for p in (ours, theirs))
        print(f"On their finest meshes the two differ by {_error(our_limit, their_limit):.3%} RMS.")
        header = ["RMS error allowed", "Our mesh", "GetDP's mesh", "GetDP's time over ours"]
        table(header, sweep_rows((our_limit + their_limit) / 2))
    if "turning" in parts:
        meshes = [(2, 2), (1, 2), (0.7, 2), (0.4, 2), (1, 1), (0.4, 1)]
        table(
            ["Unknowns", "Degree", "Turning", "First guess", "Iterations per angle"],
            (launch(turning, size=size, degree=degree) for size, degree in meshes),
        )


if __name__ == "__main__":
    main(sys.argv[1:] or ["sweep", "turning"])
