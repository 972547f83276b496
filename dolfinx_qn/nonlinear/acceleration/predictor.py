"""The first guess of a load step, from the steps before it."""

from collections.abc import Sequence

import numpy as np

from dolfinx_qn.formulation.objective import Load
from dolfinx_qn.solver.state import PastStep

DEPTH = 2
"""How many past steps are kept."""


def free_values(load: Load, amplitudes: np.ndarray) -> np.ndarray:
    """The values of the load's unknowns that come closest to these amplitudes."""
    return (amplitudes - load.fixed) @ load.coupling / (load.coupling**2).sum(axis=0)


def shares(loads: np.ndarray) -> np.ndarray:
    """Weights of the past steps for the load in the last row; the rows before are theirs."""
    count = len(loads) - 1
    weights = np.eye(count)[-1]
    steps = np.diff(loads, axis=0)
    if count > 1 and steps[-2].any():
        ratio = np.clip(steps[-1] @ steps[-2] / (steps[-2] @ steps[-2]), -3, 3)
        weights[-2:] += ratio * np.array([-1, 1])
    return weights


def predict(
    past: Sequence[PastStep], load: Load, time: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """ψ and the load's unknowns."""
    loads = np.array([*(step.amplitudes for step in past), load.fixed])
    if np.isfinite(load.dt) and load.stiffness.any():
        loads = np.array([[step.time or 0.0] for step in past] + [[time]])
    weights = shares(loads)
    amplitudes = weights @ np.array([step.amplitudes for step in past])
    return weights @ np.array([step.psi for step in past]), free_values(load, amplitudes)
