"""A hysteretic material from data-sheet values alone."""

import warnings

import numpy as np
import scipy

from dolfinx_qn.errors import InputError, InputWarning, positive_number
from dolfinx_qn.materials.curves import Curve, Langevin, langevin
from dolfinx_qn.materials.isotropic import Hysteretic

# An assumed spread of pinning forces, in units of about the coercivity, with a long tail.
_SPREAD = np.array([0, 0.4, 0.8, 1.2, 1.9, 4.0])
_WEIGHTS = np.array([0.08, 0.16, 0.29, 0.26, 0.15, 0.06])
_LARGEST_FIELD = 1e6  # A/m, up to which the curve is matched
_NOTED_MISMATCH, _REFUSED_MISMATCH = 0.1, 0.4  # fractions of the saturation


class RoughHysteretic(Hysteretic):
    """A `Hysteretic` whose pinning forces are assumed, and which says so."""

    def __repr__(self) -> str:
        return f"{super().__repr__()} [rough: pinning forces assumed, not fitted to loops]"


def rough_hysteresis(curve: Curve, coercivity: float) -> Hysteretic:
    """A rough hysteretic material from a data sheet's B-H curve and coercivity.

    The spread of the pinning forces is assumed, and scaled to give the coercivity. Remanence,
    minor loops and losses are estimates: use `fit_hysteresis` where loops were measured.

    Args:
        curve: The normal magnetisation curve, which runs through the tips of the loops.
        coercivity: The field in A/m at which J vanishes after saturation.

    Returns:
        The material. Its pinning forces `chi` in A/m and its `weights` have the shape (6,).

    Examples:
        >>> steel = qn.rough_hysteresis(qn.Arctan(js=1.6, a=200), coercivity=50)
        >>> path = qn.drive(steel, b=[1.7, 0])  # into saturation, and back to b = 0
        >>> print(f"{path.h[-1]:.0f} A/m")
        -50 A/m
    """
    if not isinstance(curve, Curve):
        raise InputError(f"curve must be a curve, such as read_bh(path), not {curve!r:.80}.")
    coercivity = positive_number("coercivity", coercivity)
    h = np.geomspace(coercivity / 4, max(_LARGEST_FIELD, 100 * coercivity), 300)
    j = curve.polarisation(h)
    if not (np.isfinite(j).all() and j[-1] > 0):
        raise InputError(f"The polarisation of {curve!r} must be finite and rise above zero.")
    scales = np.geomspace(coercivity / 10, h[-1] / 3, 60)

    def anhysteretic(chi: np.ndarray) -> Langevin:
        # The data sheet's curve lags by the pinning already; taken as it is, it would lag twice.
        reversible = np.maximum(h[:, None] - chi, 0)
        columns = _WEIGHTS @ langevin(reversible[:, :, None] / scales)
        js, _ = scipy.optimize.nnls(columns, j, maxiter=100 * len(scales))
        return Langevin(js[js > 0], scales[js > 0])

    def polarisation_at_coercivity(unit: float) -> float:
        chi = unit * _SPREAD
        return float(anhysteretic(chi).polarisation(chi - coercivity) @ _WEIGHTS)

    bracket = coercivity / 4, 4 * coercivity
    chi = scipy.optimize.brentq(polarisation_at_coercivity, *bracket, rtol=1e-8) * _SPREAD
    material = RoughHysteretic(anhysteretic(chi), chi, _WEIGHTS)
    reached = material.curve.polarisation(np.maximum(h[:, None] - chi, 0)) @ _WEIGHTS
    worst = np.abs(reached - j).argmax()
    mismatch = abs(reached[worst] - j[worst]) / j[-1]
    complaint = (
        f"A coercivity of {coercivity:g} A/m does not go with {curve!r}: at {h[worst]:.3g} A/m "
        f"that has J = {j[worst]:.3g} T, and such a material {reached[worst]:.3g} T. Check the "
        "coercivity and its unit."
    )
    if mismatch > _REFUSED_MISMATCH:
        raise InputError(complaint)
    if mismatch > _NOTED_MISMATCH:
        warnings.warn(complaint, InputWarning, stacklevel=2)
    return material
