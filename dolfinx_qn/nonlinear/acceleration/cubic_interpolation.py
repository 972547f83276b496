"""Shorten a rejected step to the minimum of a cubic, if that is shorter than Armijo's next."""

import numpy as np


def interpolated_factor(first_slope: float, change: float, last_slope: float, rho: float) -> float:
    """The factor, from ρ/10 to ρ, by which to shorten the step.

    The cubic is the one on [0, 1] with the two slopes at its ends, and `change` between them.
    """
    bend = first_slope + last_slope - 3 * change
    root = np.sqrt(max(bend * bend - first_slope * last_slope, 0))
    denominator = last_slope - first_slope + 2 * root
    if not denominator > 0:  # the cubic has no minimum
        return rho
    minimum = 1 - (last_slope + root - bend) / denominator
    return float(min(max(minimum, rho / 10), rho))
