"""Checks of a B-H table, and the least change that makes its polarisation monotone."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import isotonic_regression

from dolfinx_qn.errors import InputError
from dolfinx_qn.materials.material import MU0

MOST_POINTS = 100_000
_ROUND_OFF = 1e-13
_UNREPORTED = 1e-6  # a relative change this small comes from the digits that were printed
_NOISE = 1e-3  # the share by which a measured B may fall
_LARGEST_CHANGE = 0.05
_LARGEST_POLARISATION = 50.0  # T; leaves room for made-up curves, but not for millitesla
_FIELD_RANGE = 1e-9, 1e12  # A/m


def mend_table(
    h: np.ndarray, b: np.ndarray, name: str, place: Callable[[int], str]
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """Sort a table, start it at the origin and lift its slopes to μ0, or refuse it.

    Args:
        h: Field strengths in A/m.
        b: Flux densities in T.
        name: What messages call the table.
        place: What messages call the point with a given index.

    Returns:
        The new h and b, and a note for the user if values were changed.
    """

    def point(i: int) -> str:
        return f"{place(i)} (H = {h[i]:g} A/m, B = {b[i]:g} T)"

    def refuse(indices: np.ndarray, fault: str) -> None:
        if len(indices):
            raise InputError(f"{name}, {point(indices[0])}: {fault}")

    if len(h) > MOST_POINTS:
        raise InputError(f"{name} has {len(h):,} points; the limit is {MOST_POINTS:,}.")
    refuse(np.flatnonzero((h < 0) | (b < 0)), "a B-H curve has no negative values.")
    refuse(np.flatnonzero((h == 0) & (b > 0)), "a soft material has B = 0 at H = 0.")
    refuse(
        np.flatnonzero((h > 0) & (h < _FIELD_RANGE[0]) | (h > _FIELD_RANGE[1])),
        f"H must be 0 or lie between {_FIELD_RANGE[0]:g} and {_FIELD_RANGE[1]:g} A/m.",
    )
    refuse(
        np.flatnonzero(b - MU0 * h > _LARGEST_POLARISATION),
        "no material comes near this B. Are H and B swapped, or in other units?",
    )

    order = np.lexsort((b, h))
    order = order[h[order] > 0]
    order = order[(np.diff(h[order], prepend=0) > 0) | (np.diff(b[order], prepend=0) > 0)]
    repeated = np.diff(h[order]) == 0
    falls = b[order][1:] < (1 - _NOISE) * b[order][:-1]
    if (repeated | falls).any():
        k = int((repeated | falls).argmax())
        fault = "one H has two values of B" if repeated[k] else "B falls as H rises"
        raise InputError(
            f"{name}: {fault}, from {point(order[k])} to {point(order[k + 1])}. "
            "Correct or remove the wrong point."
        )

    magnetic = b[order] > MU0 * h[order] * (1 + _ROUND_OFF)
    if len(order) >= 2 and not magnetic.any():
        raise InputError(f"{name}: B never exceeds μ0 H. Are H and B swapped, or in other units?")
    notes = []
    if len(order) and not magnetic[0]:
        # Few digits round the first values of B to zero, and the curve must not start flat.
        first = int(magnetic.argmax())
        notes.append(f"B does not exceed μ0 H up to {point(order[first - 1])}; that is left out.")
        order = order[first:]
    if len(order) < 2:
        raise InputError(f"{name} needs at least two points besides the origin.")

    fields, fluxes = h[order], b[order]
    polarisation = fluxes - MU0 * fields
    if (np.maximum.accumulate(polarisation) - polarisation > _ROUND_OFF * fluxes).any():
        rising = isotonic_regression(polarisation, weights=fluxes**-2).x
        change = np.abs(rising - polarisation) / fluxes
        worst = int(change.argmax())
        if change[worst] > _LARGEST_CHANGE or rising[0] <= 0:
            raise InputError(
                f"{name}, {point(order[worst])}: the slope dB/dH is so far under μ0 that B would "
                f"have to change by {change[worst]:.0%}. Is this the polarisation J and not B, "
                "or is H in another unit?"
            )
        if change[worst] > _UNREPORTED:
            slope = (np.diff(fluxes) / np.diff(fields)).min() / MU0
            notes.append(
                f"the slope dB/dH falls to {slope:.4g} μ0, and no material's is under μ0. "
                f"B was mended at {(change > _UNREPORTED).sum()} points, by at most "
                f"{100 * change[worst]:.2g} % at {point(order[worst])}."
            )
        fluxes = np.where(rising == polarisation, fluxes, rising + MU0 * fields)
    note = f"{name}: {' Also, '.join(notes)}" if notes else None
    return np.append(0, fields), np.append(0, fluxes), note
