"""TEAM problem 30a: an induction motor with a solid rotor, against the analytical solution.

    python demos/team30.py

The dimensions are those of the TEAM workshop's problem, and the solution is Davey's.
"""

import time
from collections.abc import Iterable
from pathlib import Path

from mpi4py import MPI

import numpy as np

import dolfinx_qn as qn
from helpers.common import IS_ROOT, MESHES, draw, make_room, mesh_parser, run_demo, show, write_json
from helpers.team_eddy_tables import ONE_PHASE, THREE_PHASES

SIZE = 3.0  # mm
FREQUENCY = 60  # Hz
AMPERES = np.sqrt(2) * 3.1e6 * np.pi / 8 * (0.052**2 - 0.032**2)  # the peak in each winding
# Each coil is one turn, from the winding at 60° k to the opposite one.
COILS = {name: qn.PlanarCoil(f"winding_{k}", f"winding_{k + 3}") for k, name in enumerate("abc")}
CURRENTS = {
    "three_phases": {name: AMPERES * np.exp(-1j * np.pi * k / 3) for k, name in enumerate(COILS)},
    "one_phase": {"a": AMPERES},
}
TABLES = {"three_phases": THREE_PHASES, "one_phase": ONE_PHASE}
QUANTITIES = {"torque": "N m", "voltage": "V", "rotor_loss": "W", "steel_loss": "W"}


def problem(size: float = SIZE, degree: int = 2, comm: MPI.Comm = MPI.COMM_WORLD) -> qn.Problem:
    """A metre of the motor, in open space."""
    if not 0.2 <= size <= 8:
        raise qn.InputError(f"The size must be from 0.2 to 8 mm, not {size:g}.")
    script = MESHES / "team30.geo"
    return qn.Problem(
        qn.read_mesh(script, unit="mm", comm=comm, parameters={"size": size}, order=degree),
        materials={("rotor_steel", "stator"): qn.Linear(30)},
        coils=COILS,
        conductivity={"rotor_steel": 1.6e6, "aluminium": 3.72e7},
        rotor=qn.Rotor(["rotor_steel", "aluminium", "rotor_gap"]),
        outside="open",
        degree=degree,
    )


def quantities(solution: qn.HarmonicSolution) -> list[float]:
    """The mean torque, the RMS voltage of coil "a", and the losses of the rotor and its steel."""
    voltage = 2 * np.pi * FREQUENCY * abs(solution.flux_linkage("a")) / np.sqrt(2)
    return [solution.rotor_torque, voltage, solution.mean_loss(), solution.mean_loss("rotor_steel")]


def sweep(solver: qn.Solver, supply: str, speeds: Iterable[float]) -> np.ndarray:
    """The quantities, in a row for each speed in rad/s."""
    solutions = (
        solver.solve_harmonic(FREQUENCY, currents=CURRENTS[supply], speed=speed) for speed in speeds
    )
    return np.array([quantities(solution) for solution in solutions])


def deviations(found: np.ndarray, supply: str) -> np.ndarray:
    """Each quantity's largest difference from the table, over the peak of its column."""
    wanted = TABLES[supply][:, 1:]
    return np.abs(found - wanted).max(axis=0) / np.abs(wanted).max(axis=0)


def plot_curves(path: Path, found: dict[str, np.ndarray]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5.2), layout="constrained")
    rows = figure.subfigures(2)
    for row, (supply, table) in zip(rows, TABLES.items(), strict=True):
        row.suptitle(supply.replace("_", " "))
        panels = row.subplots(1, len(QUANTITIES))
        for k, (axes, (name, unit)) in enumerate(zip(panels, QUANTITIES.items(), strict=True)):
            axes.plot(table[:, 0], found[supply][:, k], ".-", color="tab:red", label="simulated")
            axes.plot(table[:, 0], table[:, k + 1], "x", color="0.2", label="analytical")
            axes.set(xlabel="speed (rad/s)", ylabel=f"{name.replace('_', ' ')} ({unit})")
            axes.grid(color="0.92")
    rows[0].axes[0].legend()
    figure.savefig(path, dpi=100)


def report(supply: str, found: np.ndarray) -> None:
    names = (f"{name.replace('_', ' ')} ({unit})" for name, unit in QUANTITIES.items())
    show(f"\n{supply.replace('_', ' ')}\nspeed (rad/s)" + "".join(f"{name:>16}" for name in names))
    for speed, row in zip(TABLES[supply][:, 0], found, strict=True):
        show(f"{speed:13.1f}" + "".join(f"{value:16.4f}" for value in row))
    misses = "".join(f"{100 * miss:14.2f} %" for miss in deviations(found, supply))
    show(f"    deviation{misses}")


def main() -> None:
    parser = mesh_parser("team30", __doc__, SIZE, "the rotor's cells")
    options = parser.parse_args()
    output = options.output
    motor = problem(options.size, options.degree)
    make_room(output, "summary.json", "curves.png", "field.png")
    show(motor)

    start = time.perf_counter()
    solver = qn.Solver(motor)
    found = {supply: sweep(solver, supply, table[:, 0]) for supply, table in TABLES.items()}
    seconds = time.perf_counter() - start
    summary = {"ranks": motor.domain.comm.size, "seconds": seconds}
    for supply, rows in found.items():
        summary[supply] = {
            "speed": TABLES[supply][:, 0].tolist(),
            **dict(zip(QUANTITIES, rows.T.tolist(), strict=True)),
            "deviations": dict(zip(QUANTITIES, deviations(rows, supply).tolist(), strict=True)),
        }
        report(supply, rows)
    write_json(output / "summary.json", summary)
    show("\nA deviation is the largest from the analytical values, over the peak of these.")
    show(f"{seconds:.1f} s of set-up and solving")

    if IS_ROOT:
        draw(plot_curves, output / "curves.png", found)
    running = solver.solve_harmonic(FREQUENCY, currents=CURRENTS["three_phases"], speed=200)
    draw(qn.plot_field, running, output / "field.png", field="j")
    show(f"The results are in {output}.")


if __name__ == "__main__":
    run_demo(main)
