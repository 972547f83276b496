"""The inrush current of an unloaded transformer, with and without remanence in its core.

    mpirun -n 2 python demos/inrush.py

Switched on at a zero of the voltage, the flux linkage must rise by twice its usual peak from
wherever remanence left it. The core cannot carry that, and only the resistance limits the current.
"""

import argparse
from pathlib import Path

import numpy as np

import dolfinx_qn as qn
from helpers.common import IS_ROOT, MESHES, draw, make_room, run_demo, show

PEAK_VOLTS, OMEGA, OHMS, TURNS = 230 * np.sqrt(2), 2 * np.pi * 50, 8.0, 700
STEEL = qn.Hysteretic(
    qn.Langevin(js=[1.45, 0.55], a=[35, 3000]), chi=[0, 40, 90], weights=[0.1, 0.6, 0.3]
)
# The direct current in A that magnetises the core beforehand, and the phase of the voltage.
CASES = {"voltage_peak": (0, np.pi / 2), "voltage_zero": (0, 0), "remanence": (1, 0)}


def switch_on(problem: qn.Problem, case: str, times: np.ndarray, folder: Path) -> qn.Recorder:
    amperes, phase = CASES[case]
    solver = qn.Solver(problem)
    solver.solve(currents={"primary": amperes})
    solver.solve(currents={"primary": 0})

    volts = PEAK_VOLTS * np.sin(OMEGA * times + phase)
    run = qn.Recorder(folder, fields_every=0)
    strongest = None
    for step in solver.run(times, voltages={"primary": volts}, time_rule="bdf2"):
        run.record(step)
        if strongest is None or step.coenergy > strongest.coenergy:
            strongest = step

    # The flux balance by the trapezoidal rule, which the solver does not use.
    current, linkage = run["primary_current"], run["primary_flux_linkage"]
    induced = volts - OHMS * current
    balance = linkage[0] + np.cumsum(np.diff(times) * (induced[1:] + induced[:-1]) / 2)
    misfit = np.abs(balance - linkage[1:]).max() / linkage.max()
    row = f"{case:13}{linkage[0]:14.3f}{linkage.max():11.3f}{current.max():18.3f}{misfit:14.1%}"
    show(f"{row}{strongest.mesh_error:20.1%}")
    return run


def plot(path: Path, runs: dict[str, qn.Recorder]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 5), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    for case, run in runs.items():
        upper.plot(1e3 * run["time"], run["primary_current"], label=case.replace("_", " "))
        lower.plot(1e3 * run["time"], run["primary_flux_linkage"])
    upper.set(ylabel="current (A)")
    lower.set(xlabel="time (ms)", ylabel="flux linkage (Wb)")
    upper.legend()
    for axes in upper, lower:
        axes.grid(color="0.92")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("--steps", type=int, default=300, metavar="N", help="of 0.2 ms (300: three periods)")
    add("--output", type=Path, default=Path("results/inrush"), metavar="DIR")
    options = parser.parse_args()
    if options.steps < 1:
        parser.error("--steps must be at least 1")

    problem = qn.Problem(
        qn.read_mesh(MESHES / "transformer.geo", unit="mm"),
        materials={"core": STEEL},
        coils={"primary": qn.PlanarCoil("primary", turns=TURNS, resistance=OHMS)},
        depth=0.04,
        symmetry=2,
    )
    show(f"In the steady state the flux linkage peaks at {PEAK_VOLTS / OMEGA:.3f} Wb.")
    make_room(options.output, *CASES, "inrush.png")
    show(
        "case          at first (Wb)  peak (Wb)  peak current (A)  flux balance  mesh error at peak"
    )
    times = 2e-4 * np.arange(options.steps + 1)
    runs = {case: switch_on(problem, case, times, options.output / case) for case in CASES}
    if IS_ROOT:
        draw(plot, options.output / "inrush.png", runs)
    show(f"The results are in {options.output}.")


if __name__ == "__main__":
    run_demo(main)
