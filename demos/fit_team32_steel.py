"""Fit the steel of TEAM problem 32 to its Epstein loops, along and across the rolling direction.

    python demos/fit_team32_steel.py FOLDER

FOLDER holds loops_00deg.csv and loops_90deg.csv, the loops that come with the problem (Bottauscio,
Chiampi, Ragusa, Rege and Repetto), with the columns loop, H_A_per_m and B_T. The materials in
demos/materials/ are this script's output.
"""

import argparse
from pathlib import Path

from mpi4py import MPI

import numpy as np

import dolfinx_qn as qn

FILES = {"rolling": "loops_00deg.csv", "transverse": "loops_90deg.csv"}
Loops = list[tuple[np.ndarray, np.ndarray]]


def show(text: str) -> None:
    if MPI.COMM_WORLD.rank == 0:
        print(text, flush=True)


def loss_error(material: qn.Material, h: np.ndarray, b: np.ndarray, driven_by: str) -> float:
    """The relative error of the loss per cycle, at the loop's peak of h or of b."""
    # Along one axis the loss depends on the turning points alone.
    tips = np.ptp(h if driven_by == "h" else b) / 2 * np.array([1, -1, 1])
    loss = qn.drive(material, **{driven_by: tips}).hysteresis_loss[1:].sum()
    area = abs(np.trapezoid(np.append(h, h[0]), np.append(b, b[0])))
    return float(loss / area - 1)


def left_out_errors(loops: Loops, terms: int) -> dict[int, tuple[float, float]]:
    """Per loop, the loss errors at its peak h and at its peak b of a fit that never saw it.

    The loops rise in amplitude. Two fits leave out every second loop below the largest. A third
    leaves out the largest alone, and so extrapolates.
    """
    errors, last = {}, len(loops) - 1
    for left_out in range(0, last, 2), range(1, last, 2), [last]:
        kept = [loop for n, loop in enumerate(loops) if n not in left_out]
        material = qn.fit_hysteresis(kept, terms).material
        for n in left_out:
            errors[n] = loss_error(material, *loops[n], "h"), loss_error(material, *loops[n], "b")
    return errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, help=f"holds {' and '.join(FILES.values())}")
    parser.add_argument("--terms", type=int, default=8, help="terms of each material (8)")
    parser.add_argument("--validate", action="store_true", help="also predict loops left out")
    parser.add_argument("--output", type=Path, default=Path("results/fit_team32_steel"))
    options = parser.parse_args()

    for direction, name in FILES.items():
        loops = qn.read_loops(options.folder / name)
        fit = qn.fit_hysteresis(loops, options.terms)
        show(f"\n{direction} direction, {name}\n{fit}")
        note = (
            f"Fe-Si of TEAM problem 32, {direction} direction, fitted to the {len(loops)} Epstein "
            f"loops of {name} alone (measured by Bottauscio, Chiampi, Ragusa, Rege and Repetto). "
            f"Made by: python demos/fit_team32_steel.py FOLDER --terms {options.terms}"
        )
        qn.save_material(fit.material, options.output / f"team32_{direction}.json", note=note)
        fit.plot(options.output / f"team32_{direction}.png")
        if options.validate:
            show("Loss errors of loops left out\nloop  peak b  at peak h  at peak b")
            for n, (at_h, at_b) in sorted(left_out_errors(loops, options.terms).items()):
                show(f"{n + 1:4} {fit.peak_b[n]:7.3f} {at_h:+10.1%} {at_b:+10.1%}")
    show(f"\nThe materials and pictures are in {options.output}")


if __name__ == "__main__":
    main()
