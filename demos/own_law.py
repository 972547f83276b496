"""A material law of your own: a co-energy and its gradient, with no second derivative.

mpirun -n 2 python demos/own_law.py
"""

import argparse
from pathlib import Path

import numpy as np

import dolfinx_qn as qn
from helpers.common import MESHES, draw, make_room, run_demo, show, show_mesh_error, write_json

SATURATION, KNEE = 1.6, 200.0  # T, A/m


def coenergy(h: np.ndarray) -> np.ndarray:
    square = (h * h).sum(axis=1)
    # This is √(knee² + h²) − knee, written so that no digits cancel in weak fields.
    return qn.MU0 * square / 2 + SATURATION * square / (np.sqrt(KNEE**2 + square) + KNEE)


def b(h: np.ndarray) -> np.ndarray:
    square = (h * h).sum(axis=1, keepdims=True)
    return qn.MU0 * h + SATURATION * h / np.sqrt(KNEE**2 + square)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--output", type=Path, default=Path("results/own_law"), metavar="DIR")
    output = parser.parse_args().output

    law = qn.Law(coenergy, b)
    qn.check_material(law)
    problem = qn.Problem(
        qn.read_mesh(MESHES / "team32.msh"),
        materials={("limbs", "yokes"): law},
        coils={"left": qn.PlanarCoil("left_out", "left_in", turns=90)},
    )

    solutions, summary = {}, {}
    show("method       iterations  by in the centre limb")
    for method in "bfgs", "dfp", "fixed-point":
        solution = solutions[method] = qn.Solver(problem, method).solve({"left": 2.0})
        b_centre = solution.b_at([(0, 0)])[0, 1]
        summary[method] = {"iterations": solution.iterations, "b_centre": b_centre}
        show(f"{method:13}{solution.iterations:10}{b_centre:21.4f} T")
    show_mesh_error(solution)
    try:
        qn.Solver(problem, "newton")
    except qn.InputError as refusal:
        show(f"newton is refused: {refusal}")

    make_room(output, "summary.json", "convergence.png")
    write_json(output / "summary.json", summary)
    draw(qn.plot_convergence, solutions, output / "convergence.png")
    show(f"The results are in {output}.")


if __name__ == "__main__":
    run_demo(main)
