"""An interior-magnet machine: cogging, back-EMF, torque, a d-q flux map and hysteresis loss.

    mpirun -n 2 python demos/machine.py

One of its 6 poles is meshed, once, and the results are those of the whole machine. The steel's
parameters are made up, not measured.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

import dolfinx_qn as qn
from helpers import machine_pictures as pictures
from helpers.common import (
    IS_ROOT,
    MESHES,
    draw,
    make_room,
    progress,
    run_demo,
    show,
    show_mesh_error,
    write_json,
)

POLE_PAIRS, SLOT_PITCH = 3, np.radians(10)
RPM, AMPERES, RATED_ANGLE = 1000, 61.0, 35  # the rated point; the current is a peak value
SPEED, PERIOD = RPM * np.pi / 30, 60 / (RPM * POLE_PAIRS)
CURRENT_ANGLES = [0, 15, 25, 35, 45, 60, 75, 90]  # in electrical degrees, from q towards −d

CURVE = qn.Arctan(js=1.9, a=150)
STEEL = qn.Anhysteretic(CURVE)
LOSSY_STEEL = qn.Hysteretic(CURVE, chi=[0, 40, 90], weights=[0.1, 0.6, 0.3])
MAGNET = qn.Linear(1.05, remanence=(1.2 * np.cos(np.pi / 6), 1.2 * np.sin(np.pi / 6)))
# Each phase has two slots of 12 wires in this pole, and returns under the next one.
COILS = {
    "a": qn.PlanarCoil(None, ["slot_4", "slot_5"], turns=24),
    "b": qn.PlanarCoil(["slot_2", "slot_3"], None, turns=24),
    "c": qn.PlanarCoil(None, ["slot_0", "slot_1"], turns=24),
}
FILES = [
    "summary.json", "current_angle.csv", "flux_map.csv",
    "curves.png", "flux_map.png", "field.png", "field.gif",
]  # fmt: skip


def pole(size: float, comm: MPI.Comm = MPI.COMM_WORLD) -> qn.Domain:
    return qn.read_mesh(MESHES / "machine.geo", unit="mm", comm=comm, parameters={"size": size})


def problem(domain: qn.Domain, degree: int, steel: qn.Material = STEEL) -> qn.Problem:
    return qn.Problem(
        domain,
        materials={("rotor", "stator"): steel, "magnet": MAGNET},
        coils=COILS,
        depth=0.08,
        degree=degree,
        periodic=qn.Periodic("start", "end", sign=-1),
        rotor=qn.Rotor(["shaft", "rotor", "magnet", "pockets", "rotor_gap"]),
    )


def rated_current(degrees: float = RATED_ANGLE) -> tuple[float, float]:
    """Its d and q parts in A at this current angle."""
    return -AMPERES * np.sin(np.radians(degrees)), AMPERES * np.cos(np.radians(degrees))


def turn(
    solver: qn.Solver, frame: qn.DQFrame, i_d: float, i_q: float, angles: np.ndarray
) -> Iterator[qn.Solution]:
    for angle in angles:
        yield solver.solve(frame.currents(i_d, i_q, angle), angle=angle)


def ripple_angles(steps: int) -> np.ndarray:
    """A sixth of a period, after which torque and d-q linkages repeat if there is no memory."""
    return np.linspace(0, 2 * SLOT_PITCH, 2 * steps, endpoint=False)


def cogging(solver: qn.Solver, steps: int) -> dict[str, Any]:
    # It repeats with every slot, and its peaks are narrow.
    angles = np.linspace(0, SLOT_PITCH, 3 * steps, endpoint=False)
    torque = np.array([solver.solve(angle=angle).rotor_torque for angle in angles])
    show(f"\nCogging torque: {np.ptp(torque):.2f} N m peak to peak, mean {torque.mean():z.2f} N m")
    return {"angles": angles.tolist(), "torque": torque.tolist()}


def back_emf(period: qn.Period) -> dict[str, Any]:
    emf = {phase: period.emf(phase) for phase in COILS}
    phase, line = period.harmonics(emf["a"]), period.harmonics(emf["a"] - emf["b"])
    orders = [order for order in (1, 3, 5, 7, 9, 11, 13, 23, 25) if order < len(phase)]
    show(f"\nBack-EMF at {RPM} rpm, peak values")
    show("order    " + "".join(f"{order:7}" for order in orders))
    show("phase (V)" + "".join(f"{volts:7.2f}" for volts in phase[orders]))
    show("line (V) " + "".join(f"{volts:7.2f}" for volts in line[orders]))
    curves = {"times": period.times, **emf, "phase_harmonics": phase, "line_harmonics": line}
    return {name: values.tolist() for name, values in curves.items()}


def rated_point(solver: qn.Solver, frame: qn.DQFrame, steps: int) -> dict[str, Any]:
    (i_d, i_q), angles = rated_current(), ripple_angles(steps)
    solutions = list(turn(solver, frame, i_d, i_q, angles))
    torque = [solution.rotor_torque for solution in solutions]
    flux_d, flux_q = np.mean([frame.linkages(solution) for solution in solutions], axis=0)
    henry = np.mean([frame.inductances(solution) for solution in solutions], axis=0)
    (l_dd, l_dq), (_, l_qq) = 1e3 * henry
    show(f"\nRated point: id = {i_d:.1f} A, iq = {i_q:.1f} A")
    show(f"torque: {np.mean(torque):.2f} N m, ripple {np.ptp(torque):.2f} N m peak to peak")
    show(f"flux linkages: d {1e3 * flux_d:.1f} mWb, q {1e3 * flux_q:.1f} mWb")
    show(f"incremental inductances: dd {l_dd:.3f} mH, qq {l_qq:.3f} mH, dq {l_dq:.3f} mH")
    show_mesh_error(solutions[0])
    point = {"i_d": i_d, "i_q": i_q, "flux_d": flux_d, "flux_q": flux_q}
    return point | {"inductances": henry.tolist(), "angles": angles.tolist(), "torque": torque}


def operating_points(
    options: argparse.Namespace, frame: qn.DQFrame, comm: MPI.Comm
) -> Callable[..., dict[str, float]]:
    """The set-up of a sweep: each rank gets a whole mesh, and takes its share of the points."""
    solver = qn.Solver(problem(pole(options.size, comm), options.degree))

    def evaluate(i_d: float, i_q: float) -> dict[str, float]:
        solutions = list(turn(solver, frame, i_d, i_q, ripple_angles(options.steps)))
        torque = np.array([solution.rotor_torque for solution in solutions])
        flux_d, flux_q = np.mean([frame.linkages(solution) for solution in solutions], axis=0)
        return {
            "flux_d": flux_d,
            "flux_q": flux_q,
            "torque": torque.mean(),
            "torque_min": torque.min(),
            "torque_max": torque.max(),
        }

    return evaluate


def current_angle(setup: Callable[..., Any], path: Path) -> dict[str, np.ndarray]:
    points = [{"i_d": i_d, "i_q": i_q} for i_d, i_q in map(rated_current, CURRENT_ANGLES)]
    table = qn.sweep(setup, points, path, progress=False)
    # The linkages give the mean torque a second time, without the field in the gap.
    check = 1.5 * POLE_PAIRS * (table["flux_d"] * table["i_q"] - table["flux_q"] * table["i_d"])
    ripple = table["torque_max"] - table["torque_min"]
    show(f"\nTorque at {AMPERES:g} A")
    show("current angle (°)  mean (N m)  from d-q (N m)  ripple (N m)")
    for row in zip(CURRENT_ANGLES, table["torque"], check, ripple, strict=True):
        show("{:17}{:z12.2f}{:z16.2f}{:14.2f}".format(*row))
    return table


def flux_map(setup: Callable[..., Any], count: int, path: Path) -> dict[str, np.ndarray]:
    amperes = np.linspace(0, 80, count)
    points = [{"i_d": i_d, "i_q": i_q} for i_d in amperes - amperes[-1] for i_q in amperes]
    show("\nFlux map")
    table = qn.sweep(setup, points, path)
    grid = {name: column.reshape(count, count) for name, column in table.items()}
    show("d, q (mWb) at iq (A)" + "".join(f"{i_q:12.0f}" for i_q in amperes))
    for i_d, flux_d, flux_q in zip(grid["i_d"][:, 0], grid["flux_d"], grid["flux_q"], strict=True):
        pairs = (f"{1e3 * d:7.0f},{1e3 * q:z4.0f}" for d, q in zip(flux_d, flux_q, strict=True))
        show(f"{f'id = {i_d:.0f} A':>20}" + "".join(pairs))
    return grid


def hysteresis_loss(lossy: qn.Problem, frame: qn.DQFrame, steps: int) -> dict[str, float]:
    # The steel starts demagnetised, so the first of two periods only lets it settle.
    times = np.linspace(0, 2 * PERIOD, 24 * steps + 1)
    currents = frame.currents(*rated_current(), SPEED * times)
    run = qn.Solver(lossy).run(times, currents, angle=SPEED * times)
    show("\nHysteresis at the rated point")
    period = qn.Period(progress(run, 0, len(times)), start=times[12 * steps])
    watts = {region: period.iron_loss(region) for region in ("stator", "rotor")}
    show(f"loss: stator {watts['stator']:.2f} W, rotor {watts['rotor']:.2f} W")
    return watts


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("--size", type=float, default=2.0, metavar="X", help="a factor on all cell sizes (2)")
    add("--degree", type=int, choices=[1, 2], default=2, help="of the potential (2)")
    add("--steps", type=int, default=8, metavar="N", help="per slot pitch; fewer alias more (8)")
    add("--grid", type=int, default=5, metavar="N", help="currents on each axis of the map (5)")
    add("--frames", type=int, default=20, metavar="N", help="of the animation; 0 for none (20)")
    add("--output", type=Path, default=Path("results/machine"), metavar="DIR")
    options = parser.parse_args()
    if not 0.2 <= options.size <= 4:
        parser.error("--size must be from 0.2 to 4")
    for name, least in ("steps", 3), ("grid", 2), ("frames", 0):
        if getattr(options, name) < least:
            parser.error(f"--{name} must be at least {least}")
    return options


def main() -> None:
    options = parse_options()
    output, steps = options.output, options.steps
    domain = pole(options.size)
    solver = qn.Solver(problem(domain, options.degree))
    show(solver.problem)
    # An interrupted sweep leaves a file for each group of ranks.
    make_room(output, *FILES, *(path.name for path in output.glob("*.csv.group_*")))

    summary: dict[str, Any] = {"dofs": solver.dofs, "cogging": cogging(solver, steps)}
    # A period has 12 slots, so the back-EMF has slot harmonics of the orders 11, 13, 23, 25, ...
    times = np.linspace(0, PERIOD, 12 * steps + 1)
    open_circuit = qn.Period(solver.run(times, angle=SPEED * times))
    summary["back_emf"] = back_emf(open_circuit)

    frame = qn.DQFrame.from_open_circuit(open_circuit, ["a", "b", "c"])
    summary["rated"] = rated_point(solver, frame, steps)
    setup = partial(operating_points, options, frame)
    torques = current_angle(setup, output / "current_angle.csv")
    grid = flux_map(setup, options.grid, output / "flux_map.csv")
    lossy = problem(domain, options.degree, LOSSY_STEEL)
    summary["hysteresis_loss"] = hysteresis_loss(lossy, frame, steps)
    write_json(output / "summary.json", summary)

    if IS_ROOT:
        draw(pictures.curves, output / "curves.png", summary, CURRENT_ANGLES, torques)
        draw(pictures.flux_map, output / "flux_map.png", grid, rated_current())
    rated = solver.solve(frame.currents(*rated_current(), 0.0), angle=0.0)
    draw(qn.plot_field, rated, output / "field.png")
    # After one pole the picture repeats, so the animation loops without a jump.
    angles = np.linspace(0, np.pi / POLE_PAIRS, options.frames, endpoint=False)
    draw(pictures.animation, output / "field.gif", turn(solver, frame, *rated_current(), angles))
    show(f"\nThe results are in {output}.")


if __name__ == "__main__":
    run_demo(main)
