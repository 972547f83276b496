"""TEAM problem 28: an aluminium plate that floats above two coils, against its measured height.

    python demos/team28.py

The dimensions and the measured height are those of the TEAM workshop's problem.
"""

from pathlib import Path

import numpy as np

import dolfinx_qn as qn
from helpers.common import IS_ROOT, MESHES, draw, make_room, mesh_parser, run_demo, show, write_json

SIZE, MARGIN = 1.0, 40.0  # mm
FREQUENCY, PEAK_AMPERES = 50.0, 20.0
WEIGHT = 0.107 * 9.81  # N
REST_HEIGHT = 11.3  # mm from the coils to the plate's underside, as measured
HEIGHTS = [4.0, 6.0, 8.0, 10.0, REST_HEIGHT, 13.0, 15.0, 18.0]  # the plate swings over these


def problem(
    height: float = REST_HEIGHT, size: float = SIZE, degree: int = 2, margin: float = MARGIN
) -> qn.Problem:
    """The device with its plate at this height. Lengths are in mm."""
    if not 0.1 <= size <= 4:
        raise qn.InputError(f"The size must be from 0.1 to 4 mm, not {size:g}.")
    if not 15 <= margin <= 1000:
        raise qn.InputError(f"The margin must be from 15 to 1000 mm, not {margin:g}.")
    lengths = {"height": height, "size": size, "margin": margin}
    return qn.Problem(
        qn.read_mesh(MESHES / "team28.geo", unit="mm", parameters=lengths),
        materials={},
        coils={name: qn.PlanarCoil(name, turns=n) for name, n in [("inner", 960), ("outer", 576)]},
        circuits={"supply": qn.Circuit({"inner": 1, "outer": -1})},
        conductivity={"plate": 3.4e7},
        axisymmetric=True,
        outside="open",
        degree=degree,
    )


def floating_height(lifts: list[float]) -> float:
    """The height in mm at which the lift equals the weight. The lift falls about exponentially."""
    return float(np.interp(-np.log(WEIGHT), -np.log(lifts), HEIGHTS))


def plot_measurements(path: Path, lifts: list[float]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.axhline(WEIGHT, color="0.6", linewidth=0.8)
    axes.plot(HEIGHTS, lifts, ".-", color="tab:red", label="simulated")
    axes.plot(REST_HEIGHT, WEIGHT, "x", color="0.2", label="weight, at the measured height")
    axes.set(xlabel="height of the plate (mm)", ylabel="mean lift (N)", ylim=(0, None))
    axes.grid(color="0.92")
    axes.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = mesh_parser("team28", __doc__, SIZE, "the plate's cells")
    add = parser.add_argument
    add("--margin", type=float, default=MARGIN, metavar="MM", help=f"of meshed air ({MARGIN:g})")
    options = parser.parse_args()
    output = options.output
    devices = [problem(height, options.size, options.degree, options.margin) for height in HEIGHTS]
    make_room(output, "summary.json", "measurements.png", "field.png")

    show("height (mm)  lift (N)  loss in the plate (W)")
    lifts, losses = [], []
    for height, device in zip(HEIGHTS, devices, strict=True):
        solver = qn.Solver(device)
        solution = solver.solve_harmonic(FREQUENCY, currents={"supply": PEAK_AMPERES})
        lifts.append(float(solution.force("plate")[1]))
        losses.append(solution.mean_loss("plate"))
        show(f"{height:11.1f}{lifts[-1]:10.4f}{losses[-1]:23.2f}")
        if height == REST_HEIGHT:
            at_rest, lift, dofs = solution, lifts[-1], solver.dofs

    floats_at = floating_height(lifts)
    summary = {
        "dofs": dofs,
        "ranks": devices[0].domain.comm.size,
        "heights_mm": HEIGHTS,
        "lift": lifts,
        "loss": losses,
        "lift_at_rest": lift,
        "floating_height_mm": floats_at,
    }
    write_json(output / "summary.json", summary)
    show(f"At the measured {REST_HEIGHT} mm the lift is {lift:.3f} N, with {dofs} unknowns.")
    show(f"It deviates from the weight of {WEIGHT:.3f} N by {100 * (lift / WEIGHT - 1):+.1f} %.")
    show(f"The simulated plate floats at {floats_at:.2f} mm.")
    if IS_ROOT:
        draw(plot_measurements, output / "measurements.png", lifts)
    draw(qn.plot_field, at_rest, output / "field.png")
    show(f"The results are in {output}.")


if __name__ == "__main__":
    run_demo(main)
