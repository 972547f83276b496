"""The hysteresis kernel on the fields of TEAM 32, case 2: the mean over a period, on one core.

python benchmarks/kernel.py
"""

import time

import numpy as np

import cases
import dolfinx_qn as qn
from harness import table


def fields(material: str) -> list[np.ndarray]:
    """h in the iron at each step of two periods."""
    case = cases.core(1, 402, material)
    solver = qn.Solver(case.problem, "newton")
    iron = solver._formulation.nonlinear_blocks[0].points
    return [step._data.h[iron] for step in cases.steps_of(solver, case)]


def nanoseconds(law: qn.Hysteretic, path: list[np.ndarray], tangent: bool) -> float:
    """Per point and term with χ > 0 in the second period, the reversible part included."""
    memory, laps = None, []
    for h in path:
        start = time.perf_counter()
        memory = law.evaluate(h, memory, tangent=tangent).memory
        laps.append(time.perf_counter() - start)
    return 1e9 * float(np.mean(laps[len(laps) // 2 :])) / len(path[0]) / np.count_nonzero(law.chi)


def row(name: str) -> list[object]:
    law, plane = cases.team32_device.MATERIALS[name], fields(name)
    tilt = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 2)))[0].T
    times = [
        min(nanoseconds(law, path, tangent) for _ in range(3))
        for path in (plane, [h @ tilt for h in plane])
        for tangent in (False, True)
    ]
    return [f"`{name}`", np.count_nonzero(law.chi), *(f"{value:.0f}" for value in times)]


if __name__ == "__main__":
    header = ["ns per term", "Terms", "2-D", "2-D, tangent", "3-D", "3-D, tangent"]
    table(header, map(row, ["steel", "arctan-hysteretic"]))
