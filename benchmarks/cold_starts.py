"""Iterations from a cold start for B-H tables, on a closed and a gapped core, and for a machine.

python benchmarks/cold_starts.py [FILE...]    (tables, or FEMM's matlib.dat for all its soft curves)
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

import dolfinx_qn as qn
from harness import ROOT, table

sys.path.append(str(ROOT / "tests"))
from support.interior_magnet import IPM, interior_magnet_machine

AMPERE_TURNS = np.geomspace(1, 1e6, 7)
# Each core's mesh, its iron and the sides of its coil.
CORES = {
    "closed": ("team32.msh", ("limbs", "yokes"), ("left_out", "left_in")),
    "gapped": ("electromagnet.geo", ("core", "armature"), ("coil_left", "coil_right")),
}


def curves(path: Path) -> Iterator[qn.Curve]:
    for name in qn.femm_names(path) if "matlib" in path.name else [None]:
        try:
            yield qn.read_bh(path, material=name)
        except qn.InputError as error:
            print(f"Left out: {error}", file=sys.stderr)


def iterations(problem: qn.Problem, method: str, amperes: float) -> float:
    with suppress(qn.ConvergenceError):
        return qn.Solver(problem, method).solve({"coil": amperes}).iterations
    return np.inf


def rows(steels: list[qn.Curve]) -> Iterator[list[object]]:
    for core, (file, iron, sides) in CORES.items():
        domain = qn.read_mesh(ROOT / "meshes" / file, "mm" if file.endswith(".geo") else "m")
        coils = {"coil": qn.PlanarCoil(*sides)}
        problems = [qn.Problem(domain, {iron: qn.Anhysteretic(s)}, coils) for s in steels]
        for method in "newton", "bfgs", "dfp":
            counts = np.array([[iterations(p, method, a) for a in AMPERE_TURNS] for p in problems])
            medians, most = np.median(counts, axis=0), counts.max(axis=0)
            yield [
                core,
                method,
                *(f"{a:.0f} / {b:.0f}" for a, b in zip(medians, most, strict=True)),
            ]


def machine_rows(degree: int) -> Iterator[list[object]]:
    """One pole of an interior-magnet machine, under load at each angle of its reference."""
    problem = interior_magnet_machine(degree)
    loads = [(row["currents"], np.radians(row["degrees"])) for row in IPM["rows"][1::2]]
    for method in "newton", "bfgs", "dfp":
        counts = [qn.Solver(problem, method).solve(i, angle=a).iterations for i, a in loads]
        yield [degree, method, f"{min(counts)} to {max(counts)}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", qn.InputWarning)
    table(["Degree", "Method", "Iterations of the machine"], [*machine_rows(1), *machine_rows(2)])
    if steels := [curve for name in sys.argv[1:] for curve in curves(Path(name))]:
        print(f"\nMedian / most iterations of {len(steels)} curves by ampere-turns; inf: failed.")
        table(["Core", "Method", *(f"{amperes:g}" for amperes in AMPERE_TURNS)], rows(steels))
