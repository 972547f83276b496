"""What the magnitudes of H and B prove about their order and units."""

import numpy as np

from dolfinx_qn.io.tables.meaning.units import OERSTED
from dolfinx_qn.materials.material import MU0

# The range of the peak polarisation in real tables, in T.
_LOWEST_PEAK = 0.1
_HIGHEST_PEAK = 2.6


def is_demagnetisation(h: np.ndarray, b: np.ndarray) -> bool:
    """Whether the points run from remanence at H = 0 down the second quadrant."""
    nearest, farthest = np.abs(h).argmin(), np.abs(h).argmax()
    one_sided = h.max() <= 0 or h.min() >= 0  # some data sheets leave out the sign
    at_remanence = abs(h[nearest]) <= 0.1 * abs(h[farthest]) and b[nearest] >= 0.98 * b.max() > 0
    return bool(one_sided and at_remanence and b[farthest] < 0.9 * b[nearest])


def must_be_si(h: np.ndarray, b: np.ndarray, *, h_known: bool, b_known: bool) -> bool:
    """Whether the values fit a magnetic material in A/m and T, and in no other usual way.

    Args:
        h: The supposed field strengths, in A/m if `h_known`.
        b: The supposed flux densities, in T if `b_known`.
        h_known: Whether the unit of H is beyond question.
        b_known: Whether the unit of B is.
    """
    if is_demagnetisation(h, b):
        # Real magnets stay below 2 T and 50 kOe, so an H above 5e4 must be in A/m.
        return bool(b.max() < 2 and (h_known or np.abs(h).max() > 5e4))
    # Sorting turns a loop into a curve of the same scale, and leaves a curve as it is.
    h, b = np.sort(np.abs(h)), np.sort(np.abs(b))
    if not (h[-1] > 0 and b[-1] > 0):
        return False
    if not b_known and not _LOWEST_PEAK < (b - MU0 * h).max() < _HIGHEST_PEAK:
        return False
    # The differential relative permeability over the last 30 % of H.
    end_slope = (b[-1] - np.interp(0.7 * h[-1], h, b)) / (0.3 * h[-1] * MU0)
    if end_slope > b[-1] / h[-1] / MU0:  # no sign of saturation, as with swapped columns
        return False
    if h_known:
        return True
    # Read as oersteds (and all the more as kA/m), the curve must be too flat for any material,
    # or too weak for one that reaches a tesla.
    upper = (b > 0.2 * b[-1]) & (h > 0)
    permeability = (b[upper] / h[upper]).max() / MU0
    return bool(end_slope < 0.5 * OERSTED or (b[-1] > 1 and permeability < 100 * OERSTED))
