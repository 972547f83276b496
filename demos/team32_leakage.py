"""The inductance that the air in front of and behind the core of TEAM problem 32 adds.

    python demos/team32_leakage.py

It is the flux linkage per ampere of a 3-D model less that of the plane one. It depends on where
in the core the ampere-turns are spent, so the windings in series are solved three times: with one
permeability, with all reluctance in the centre limb, and with the steel that was fitted to the
Epstein loops. No record of a pick-up coil enters.
"""

import argparse
from pathlib import Path
from typing import Any

import dolfinx_qn as qn
from helpers import team32_device as device
from helpers.common import MESHES, make_room, run_demo, show, show_mesh_error, write_json

# Each option's default, meaning and range. Lengths are in mm.
OPTIONS = {
    "side": (5, "the winding's thickness", 0.5, 20),
    "length": (100, "its length", 10, 118),
    "clearance": (2, "its distance from the limb", 0.5, 20),
    "size": (3, "of the cells on the steel's edges", 1, 12),
    "box": (600, "the reach of the air", 200, 10000),
    "mu_r": (3000, "the relative permeability of the linear steel", 1, 1e5),
    "amperes": (1, "the peak current, for the fitted steel", 0.01, 10),
}


def inductances(plane: bool, mu_r: float, amperes: float, **lengths: float) -> dict[str, float]:
    """Flux linkages per ampere in H, of the plane model or the 3-D one."""
    domain = qn.read_mesh(
        MESHES / "team32_leakage.geo",
        "mm",
        names={"limbs": [1, 5]},
        parameters={"plane": int(plane), **lengths},
    )
    turns = device.TURNS / 2  # the mesh holds half of the winding's length
    solid_coil = qn.Winding("winding", turns, axis=(0, 1, 0))

    solutions = []

    def both_windings(materials: dict[Any, qn.Material], mirror: str = "flux-parallel") -> float:
        problem = qn.Problem(
            domain,
            materials,
            {"coil": qn.PlanarCoil("in", "out", turns) if plane else solid_coil},
            depth=device.SHEETS * device.SHEET if plane else 1,
            boundaries={"x = 0": mirror, "y = 0": "flux-normal"},
            symmetry=4 if plane else 8,
            degree=2,
        )
        solutions.append(qn.Solver(problem, "newton").solve({"coil": amperes}))
        return solutions[-1].flux_linkage("coil") / amperes

    steel, ideal = qn.Linear(mu_r), qn.Linear(1000 * mu_r)
    # The mirror image at x = 0 carries the same current or the opposite one: 2 (L ± M).
    series = both_windings({("limbs", "yokes"): steel})
    opposed = both_windings({("limbs", "yokes"): steel}, "flux-normal")
    show_mesh_error(solutions[0], "in the plane" if plane else "in 3-D")
    return {
        "alone": (series + opposed) / 4,
        "mutual": (series - opposed) / 4,
        "series_uniform": series,
        "series_centre_limb": both_windings({"centre": steel, ("outer", "yokes"): ideal}),
        "series": both_windings(device.materials("fitted")),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    for name, (default, meaning, _, _) in OPTIONS.items():
        flag = f"--{name.replace('_', '-')}"
        parser.add_argument(flag, type=float, default=default, help=f"{meaning} ({default})")
    parser.add_argument("--output", type=Path, default="results/team32_leakage", metavar="DIR")
    options = vars(parser.parse_args())
    output = options.pop("output")
    for name, (_, _, low, high) in OPTIONS.items():
        if not low <= options[name] <= high:
            raise qn.InputError(f"{name} must be from {low} to {high:g}, not {options[name]:g}.")
    make_room(output, "summary.json")

    solid, plane = inductances(False, **options), inductances(True, **options)
    leakage = {name: solid[name] - plane[name] for name in solid}
    summary = {"options": options, "solid": solid, "plane": plane, "leakage": leakage}
    write_json(output / "summary.json", summary)
    show(f"{'mH':18}      3-D    plane  leakage")
    for name in leakage:
        show(f"{name:18}" + "".join(f"{1e3 * part[name]:9.3f}" for part in (solid, plane, leakage)))


if __name__ == "__main__":
    run_demo(main)
