"""TEAM problem 7: eddy currents in a plate with a hole, against the measured flux densities.

    mpirun -n 2 python demos/team7.py

The dimensions and the measurements are those of the TEAM workshop's statement.
"""

import time
from pathlib import Path

import numpy as np

import dolfinx_qn as qn
from helpers.common import IS_ROOT, MESHES, draw, make_room, mesh_parser, run_demo, show, write_json
from helpers.team_eddy_tables import BZ_A1_B1, BZ_A2_B2

SIZE = 16.0  # mm
AMPERE_TURNS = 2742
FREQUENCIES = [50, 200]  # Hz
LINES = {"A1-B1": 0.072, "A2-B2": 0.144}  # their y in m
X = np.linspace(0, 0.288, 17)
POINTS = np.array([(x, y, 0.034) for y in LINES.values() for x in X])
# The phasors of Bz in T, by frequency, line and point.
MEASURED = 1e-4 * np.array(
    [[table[:, k] - 1j * table[:, k + 1] for table in (BZ_A1_B1, BZ_A2_B2)] for k in (0, 2)]
)


def problem(size: float = SIZE, degree: int = 2) -> qn.Problem:
    """The whole device in open space. The current of "coil" is the ampere-turns."""
    if not 6 <= size <= 50:
        raise qn.InputError(f"The size must be from 6 to 50 mm, not {size:g}.")
    coil = qn.RacetrackCoil("coil", straight=(0.1, 0.1), centre=(0.194, 0.1, 0))
    return qn.Problem(
        qn.read_mesh(MESHES / "team7.geo", unit="mm", parameters={"size": size}),
        materials={},
        coils={"coil": coil},
        conductivity={"plate": 3.526e7},
        outside="open",
        degree=degree,
    )


def bz(solutions: list[qn.HarmonicSolution]) -> np.ndarray:
    """The phasors of Bz in T, by solution, line and point."""
    return np.array([solution.b_at(POINTS)[:, 2].reshape(2, -1) for solution in solutions])


def deviations(found: np.ndarray, wanted: np.ndarray = MEASURED) -> dict[str, np.ndarray]:
    """RMS differences along each line over its largest amplitude, by frequency and line."""
    miss = found - wanted
    misses = {
        "amplitude": np.abs(found) - np.abs(wanted),
        "at_0": miss.real,
        "at_90": miss.imag,
        "phasor": np.abs(miss),
    }
    peaks = np.abs(wanted).max(axis=-1)
    return {name: np.sqrt(np.mean(part**2, axis=-1)) / peaks for name, part in misses.items()}


def plot_measurements(path: Path, found: np.ndarray) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5.6), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for (row, column), axes in np.ndenumerate(panels):
        for degrees, turn, colour in (0, 1, "tab:red"), (90, 1j, "tab:blue"):
            ours, theirs = (1e3 * (turn * b[row, column]).real for b in (found, MEASURED))
            axes.plot(1e3 * X, ours, ".-", color=colour, label=f"simulated, ωt = {degrees}°")
            marker = "+" if degrees else "x"
            axes.plot(1e3 * X, theirs, marker, color="0.2", label=f"measured, ωt = {degrees}°")
        axes.set(title=f"{list(LINES)[column]}, {FREQUENCIES[row]} Hz")
        axes.set(xlabel="x (mm)", ylabel="Bz (mT)")
        axes.label_outer()
        axes.grid(color="0.92")
    figure.legend(handles=panels[0, 0].lines, loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = mesh_parser("team7", __doc__, SIZE, "the plate's cells")
    options = parser.parse_args()
    output = options.output
    device = problem(options.size, options.degree)
    make_room(output, "summary.json", "measurements.png", "field.png")
    show(device)

    start = time.perf_counter()
    solutions = qn.Solver(device).solve_harmonic(FREQUENCIES, currents={"coil": AMPERE_TURNS})
    seconds = time.perf_counter() - start
    found, losses = bz(solutions), [solution.mean_loss() for solution in solutions]
    misses = deviations(found)
    summary = {
        "ranks": device.domain.comm.size,
        "seconds": seconds,
        "linear_iterations": [solution.linear_iterations for solution in solutions],
        "frequencies": FREQUENCIES,
        "loss": losses,
        "bz_at_0": found.real.tolist(),
        "bz_at_90": (-found.imag).tolist(),
        "deviations": {name: miss.tolist() for name, miss in misses.items()},
    }
    write_json(output / "summary.json", summary)

    show(f"\n{seconds:.1f} s of set-up and solving")
    show("\nThe RMS deviation of Bz from the measurements, over the line's largest amplitude:")
    show("frequency   line  amplitude    ωt = 0  ωt = 90°    phasor")
    for row, frequency in enumerate(FREQUENCIES):
        for column, line in enumerate(LINES):
            cells = "".join(f"{100 * miss[row, column]:8.1f} %" for miss in misses.values())
            show(f"{frequency:6} Hz  {line} {cells}")
    for frequency, loss in zip(FREQUENCIES, losses, strict=True):
        show(f"The plate loses {loss:.2f} W at {frequency} Hz.")
    if IS_ROOT:
        draw(plot_measurements, output / "measurements.png", found)
    draw(qn.plot_field, solutions[0], output / "field.png", field="j", region="plate")
    show(f"The results are in {output}.")


if __name__ == "__main__":
    run_demo(main)
