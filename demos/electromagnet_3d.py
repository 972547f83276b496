"""The E-core of electromagnet.py in 3-D: a quarter of it, with a racetrack coil.

    mpirun -n 2 python demos/electromagnet_3d.py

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
    add("--size", type=float, default=6.0, metavar="MM", help="of the cells in the iron (6)")
    add("--degree", type=int, choices=[1, 2], default=2, help="of the potential (2)")
    add("--currents", type=float, nargs="+", default=[1, 2, 4, 8], metavar="A")
    add("--output", type=Path, default=Path("results/electromagnet_3d"), metavar="DIR")
    options = parser.parse_args()

    parameters = {"gap": options.gap, "size": options.size}
    # The current crosses both planes of symmetry, so they are flux-parallel: the default.
    problem = qn.Problem(
        qn.read_mesh(MESHES / "electromagnet_3d.geo", unit="mm", parameters=parameters),
        materials={("core", "armature"): qn.Anhysteretic(qn.read_bh(TABLE))},
        coils={"coil": qn.RacetrackCoil("coil", turns=400, straight=(0.02, 0.03))},
        symmetry=4,
        degree=options.degree,
    )
    show(problem)

    solver = qn.Solver(problem)
    quantities = {
        "inductance": lambda solution: solution.inductance("coil"),
        # A force is that on the meshed part.
        "pull": lambda solution: -problem.symmetry * solution.force("armature")[2],
    }
    recorder = qn.Recorder(options.output, quantities=quantities, companions=["field.png"])
    show("current (A)  flux linkage (Wb)  inductance (H)  pull (N)")
    for amperes in options.currents:
        solution = solver.solve(currents={"coil": amperes})
        recorder.record(solution)
        linkage, henry, pull = (recorder[name][-1] for name in ["coil_flux_linkage", *quantities])
        show(f"{amperes:11g}{linkage:19.4f}{henry:16.4f}{pull:10.1f}")

    draw(qn.plot_field, solution, options.output / "field.png")
    show(f"The results are in {options.output}; open fields.pvd in ParaView.")


if __name__ == "__main__":
    run_demo(main)
