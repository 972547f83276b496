"""One call from measured loops to a hysteretic material, with the errors of the fit."""

import os
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError, positive_number, whole_number
from dolfinx_qn.io.loop_file import read_labelled_loops
from dolfinx_qn.io.plot.figures import PicturePath, saved
from dolfinx_qn.io.plot.fit_plot import plot_fit
from dolfinx_qn.io.tables.two_files import is_pair_of_paths
from dolfinx_qn.materials.fitting.least_squares import fit_loops, model_loop
from dolfinx_qn.materials.fitting.loops import Loop, Measurement, clean_loops
from dolfinx_qn.materials.isotropic import Hysteretic
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.parallel.failures import on_root, together, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TERMS = 40
_COMPARED_POINTS = 2001
# Relative differences between two loops.
_SAME_AMPLITUDE = 0.02
_OTHER_LOSS = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class HysteresisFit:
    """A fitted material and its errors; `print` shows them as a table.

    Each array has one entry per loop, in the order given. The material is driven by the measured
    h, and a relative error is fitted / measured − 1.

    Attributes:
        material: The fitted material.
        peak_h: The amplitude of h in A/m.
        peak_b: The measured amplitude of b in T.
        coercivity: The measured field at b = 0 in A/m.
        remanence: The measured b at h = 0 in T.
        loss: The measured area in J/m³.
        b_error: The RMS error of b in T, over points spread evenly along the loop.
        coercivity_error: Relative.
        remanence_error: Relative.
        loss_error: Relative.
        offsets: What was subtracted from h and b to centre each loop, shape (loops, 2).
    """

    material: Hysteretic
    peak_h: np.ndarray
    peak_b: np.ndarray
    coercivity: np.ndarray
    remanence: np.ndarray
    loss: np.ndarray
    b_error: np.ndarray
    coercivity_error: np.ndarray
    remanence_error: np.ndarray
    loss_error: np.ndarray
    offsets: np.ndarray
    _pairs: list[tuple[Measurement, Loop]] = field(kw_only=True)
    _comm: MPI.Comm = field(kw_only=True)

    def plot(self, path: PicturePath = None) -> "Figure | None":
        """Draw the measured and the fitted loops and losses. Collective.

        Args:
            path: The file to save the picture to.

        Returns:
            The Matplotlib figure on rank 0, and `None` on the others.
        """
        with together(self._comm, "Drawing the fit"):
            if self._comm.rank == 0:
                return saved(plot_fit(self._pairs), path)
        return None

    def __repr__(self) -> str:
        lines = [
            repr(self.material),
            "loop    peak h  peak b  b error       coercivity       remanence             loss",
            "           A/m       T    T RMS      A/m   error       T   error     J/m³   error",
        ]
        lines += [
            f"{n + 1:4} {self.peak_h[n]:9.5g} {self.peak_b[n]:7.3f} {self.b_error[n]:8.4f} "
            f"{self.coercivity[n]:8.4g} {self.coercivity_error[n]:+7.1%} "
            f"{self.remanence[n]:7.3f} {self.remanence_error[n]:+7.1%} "
            f"{self.loss[n]:8.4g} {self.loss_error[n]:+7.1%}"
            for n in range(len(self.loss))
        ]
        return "\n".join(lines)


def fit_hysteresis(
    loops: Any,
    terms: int = 8,
    *,
    polarisation: bool = False,
    saturation: float | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
    **reading: Any,
) -> HysteresisFit:
    """Fit a `Hysteretic` material to symmetric, quasi-static loops. Collective.

    The fit is deterministic and needs no starting values. Loops may be noisy and off centre,
    start anywhere, and run in either sense. A record of several amplitudes gives a loop for each.
    An `InputWarning` reports cycles that are left out, and loops of different conditions.

    Args:
        loops: The path of a file, a pair (h, b) of arrays in A/m and T, or a list of either.
            In the list, a pair of paths stands for one file with H and one with B.
        terms: The most terms that the material may have, its reversible one included.
        polarisation: Whether the pairs hold J in place of b. Files say that themselves.
        saturation: The saturation polarisation in T, if it is known.
        comm: The ranks that call this. Rank 0 fits, and all get its result.
        **reading: Passed on to `read_loops` for files.

    Returns:
        A `HysteresisFit`. It holds the fitted `material`, and arrays of shape (loops,) with each
        loop's measured coercivity in A/m, remanence in T and loss in J/m³, and the fit's errors.

    Examples:
        >>> phase = np.linspace(0, 2 * np.pi, 201)
        >>> h = 1000 * np.cos(phase)
        >>> b = np.arctan((h + 50 * np.sin(phase)) / 100)  # b lags behind h
        >>> fit = qn.fit_hysteresis((h, b), terms=3)
        >>> print(f"Hc = {fit.coercivity[0]:.0f} A/m, Br = {fit.remanence[0]:.2f} T")
        Hc = 50 A/m, Br = 0.46 T
        >>> print(abs(fit.loss_error[0]) < 0.05)
        True
    """
    terms = whole_number("terms", terms, least=2)
    if terms > _MOST_TERMS:
        raise InputError(f"terms must be at most {_MOST_TERMS}, not {terms}.")
    known = None if saturation is None else positive_number("saturation", saturation)
    sources = _sources(loops)
    files = [source for source in sources if _is_in_files(source)]
    if reading and not files:
        raise InputError(f"Unknown arguments for loops given as arrays: {', '.join(reading)}.")
    if polarisation and len(files) == len(sources):
        raise InputError("polarisation is for arrays. For a file, name its columns or units.")
    records, notes = [], []
    for source in sources:
        if _is_in_files(source):
            found = read_labelled_loops(source, comm=comm, **reading)
            records += [(loop.h, loop.b, False) for loop in found]
            labels = list(dict.fromkeys(loop.conditions for loop in found))
            if len(labels) > 1:
                notes.append(_mixed_conditions(source, labels))
        else:
            records.append((source[0], source[1], bool(polarisation)))

    def fit() -> tuple[Hysteretic, list[tuple[Measurement, Loop]]]:
        measured: list[Measurement] = []
        for h, b, is_j in records:
            measured += clean_loops(len(measured) + 1, h, b, polarisation=is_j)
        reached = max(one.loop.b[-1] - MU0 * one.loop.h[-1] for one in measured)
        if known is not None and known < 0.98 * reached:
            raise InputError(f"saturation is {known:g} T, but the loops reach J = {reached:.4g} T.")
        material = fit_loops([one.loop for one in measured], terms, known)
        fitted = [model_loop(material, one.loop.fields(_COMPARED_POINTS)) for one in measured]
        return material, list(zip(measured, fitted, strict=True))

    material, pairs = on_root(comm, "The fit", fit)
    if not notes:
        notes = _conflicting_losses([one.loop for one, _ in pairs])
    for note in notes + [one.note for one, _ in pairs if one.note]:
        warn(comm, note)
    rows = [_compare(one.loop, fitted) for one, fitted in pairs]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    offsets = np.array([one.offset for one, _ in pairs])
    return HysteresisFit(material, **columns, offsets=offsets, _pairs=pairs, _comm=comm)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_in_files(source: Any) -> bool:
    return _is_path(source) or is_pair_of_paths(source)


def _is_pair(source: Any) -> bool:
    try:
        return not _is_path(source) and len(source) == 2 and np.ndim(source[0]) == 1
    except (TypeError, ValueError, KeyError):
        return False


def _sources(loops: Any) -> list[Any]:
    """`loops` as a list of paths and pairs."""
    if _is_path(loops) or _is_pair(loops):
        return [loops]
    sources = list(loops) if np.iterable(loops) else []
    if not sources or not all(_is_in_files(source) or _is_pair(source) for source in sources):
        raise InputError(
            f"loops must be a path, a pair (h, b) of arrays or a list of them, not {loops!r:.80}."
        )
    return sources


def _mixed_conditions(source: Any, conditions: list[str]) -> str:
    return (
        f"The loops in {source} are labelled {' and '.join(map(repr, conditions[:6]))}, but one "
        "material is fitted to them all. If the conditions differ, choose one with material=."
    )


def _conflicting_losses(loops: list[Loop]) -> list[str]:
    """A note if two loops of one amplitude differ in loss, as at two frequencies."""
    for (first, one), (second, other) in combinations(enumerate(loops, 1), 2):
        peak_h = _relative_difference(one.h[-1], other.h[-1])
        peak_b = _relative_difference(one.b[-1], other.b[-1])
        # In saturation, loops of one peak b may still differ much in peak h, and so in loss.
        is_alike = peak_h < _SAME_AMPLITUDE or (peak_b < _SAME_AMPLITUDE / 4 and peak_h < 0.5)
        if is_alike and _relative_difference(one.loss, other.loss) > _OTHER_LOSS:
            return [
                f"Loops {first} and {second} have the same amplitude, but lose {one.loss:.4g} and "
                f"{other.loss:.4g} J/m³. No material of this law does both: were they measured at "
                "different frequencies or temperatures?"
            ]
    return []


def _relative_difference(a: float, b: float) -> float:
    return abs(a - b) / max(a, b)


def _compare(measured: Loop, fitted: Loop) -> dict[str, float]:
    """One loop's entries in the arrays of `HysteresisFit`, by attribute name."""
    b_difference = fitted.b - np.interp(fitted.h, measured.h, measured.b)
    return {
        "peak_h": measured.h[-1],
        "peak_b": measured.b[-1],
        "coercivity": measured.coercivity,
        "remanence": measured.remanence,
        "loss": measured.loss,
        "b_error": np.sqrt(np.mean(b_difference**2)),
        "coercivity_error": np.divide(fitted.coercivity, measured.coercivity) - 1,
        "remanence_error": np.divide(fitted.remanence, measured.remanence) - 1,
        "loss_error": np.divide(fitted.loss, measured.loss) - 1,
    }
