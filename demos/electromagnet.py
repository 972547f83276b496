"""A gapped E-core in 2-D: flux linkage, inductance and force as the steel saturates.

    mpirun -n 2 python demos/electromagnet.py

The steel's table is synthetic: it is made from a formula, not measured.
"""

import argparse
from pathlib import Path

import dolfinx_qn as qn
from helpers.common import MESHES, draw, run_demo, show

TABLE = Path(__file__).parent / "materials" / "synthetic_steel.csv"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("--gap", type=float, default=1.0, metavar="MM", help="the air gap (1)")
    add("--size", type=float, default=2.0, metavar="MM", help="of the cells in the iron (2)")
    add("--degree", type=int, choices=[1, 2], default=1, help="of the potential (1)")
    add("--currents", type=float, nargs="+", default=[1, 2, 3, 4, 6, 8], metavar="A")
    add("--accuracy", type=float, metavar="X", help="refine until the mesh error is below this")
    add("--output", type=Path, default=Path("results/electromagnet"), metavar="DIR")
    options = parser.parse_args()

    parameters = {"gap": options.gap, "size": options.size}
    problem = qn.Problem(
        qn.read_mesh(MESHES / "electromagnet.geo", unit="mm", parameters=parameters),
        materials={("core", "armature"): qn.Anhysteretic(qn.read_bh(TABLE))},
        coils={"coil": qn.PlanarCoil("coil_left", "coil_right", turns=400)},
        depth=0.03,
        outside="open",
        degree=options.degree,
    )
    if options.accuracy is not None:
        problem = qn.adapt(problem, [{"coil": i} for i in options.currents], options.accuracy)
    show(problem)

    solver = qn.Solver(problem)
    quantities = {
        "inductance": lambda solution: solution.inductance("coil"),
        "pull": lambda solution: -solution.force("armature")[1],
    }
    recorder = qn.Recorder(options.output, quantities=quantities, companions=["field.png"])
    show("current (A)  flux linkage (Wb)  inductance (H)  pull (N)  mesh error")
    for amperes in options.currents:
        solution = solver.solve(currents={"coil": amperes})
        recorder.record(solution)
        linkage, henry, pull = (recorder[name][-1] for name in ["coil_flux_linkage", *quantities])
        show(f"{amperes:11g}{linkage:19.4f}{henry:16.4f}{pull:10.1f}{solution.mesh_error:12.1%}")

    draw(qn.plot_field, solution, options.output / "field.png")
    show(f"The results are in {options.output}; open fields.pvd in ParaView.")


if __name__ == "__main__":
    run_demo(main)
