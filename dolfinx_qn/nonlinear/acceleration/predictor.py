"""Start a load step from the linear extrapolation of the last two solutions."""

from collections.abc import Sequence

import numpy as np

_LARGEST_RATIO = 3


def predict(solutions: Sequence[np.ndarray], loads: np.ndarray) -> np.ndarray:
    """The first guess for the unknowns.

    Args:
        solutions: The unknowns of the last step or the last two, the newest last.
        loads: A row for the load of each of these, and one more for the new load.
    """
    last = solutions[-1]
    if len(solutions) == 1:
        return last
    last_change, next_change = np.diff(loads, axis=0)
    if not last_change.any():
        return last
    ratio = next_change @ last_change / (last_change @ last_change)
    return last + np.clip(ratio, -_LARGEST_RATIO, _LARGEST_RATIO) * (last - solutions[0])
