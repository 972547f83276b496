"""The package's errors and warnings, and checks of plain numbers."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np


class InputError(ValueError):
    """A mesh, file, argument or user's function cannot be used. Raised on all ranks together.

    Examples:
        >>> try:
        ...     qn.Arctan(js=-1.6, a=100)
        ... except qn.InputError as error:
        ...     print(error)
        js must be positive, not -1.6.
    """


class InputWarning(UserWarning):
    """The input was used, but it was repaired or looks unintended.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     curve = qn.TableCurve(h=[100, 1e3, 1e4, 1e5, 2e5], b=[0.5, 1.4, 1.8, 2.1, 2.22])
        >>> [warning.category.__name__ for warning in caught]  # the last slope is under μ0
        ['InputWarning']
    """


class ConvergenceError(RuntimeError):
    """A linear or nonlinear solve failed. Raised on all ranks together.

    Attributes:
        history: A tuple with one `Iteration` for each made before the failure. It may be empty.

    Examples:
        >>> iron = {("limbs", "yokes"): qn.Anhysteretic(qn.Arctan(js=1.57, a=90.0))}
        >>> coils = {"left": qn.PlanarCoil(positive="left_out", negative="left_in", turns=90)}
        >>> problem = qn.Problem(qn.read_mesh("meshes/team32.msh"), iron, coils, depth=0.0024)
        >>> try:
        ...     qn.Solver(problem, max_iterations=2).solve({"left": 5.0})
        ... except qn.ConvergenceError as error:
        ...     print(len(error.history), error)
        2 No convergence in 2 iterations...
    """

    def __init__(self, message: str, history: Sequence[Any] = ()) -> None:
        super().__init__(message)
        self.history = tuple(history)


def finite_array(name: str, values: Any) -> np.ndarray:
    """Return a copy of `values` as finite floats, or refuse them by name."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be given as real numbers, not {values!r:.80}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {values!r:.80}.")
    return array


def finite_number(name: str, value: Any) -> float:
    """Return `value` as one finite float, or refuse it by name."""
    array = finite_array(name, value)
    if array.ndim:
        raise InputError(f"{name} must be one number, not {value!r:.80}.")
    return float(array)


def positive_number(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Return `value` as one positive float, or refuse it by name."""
    number = finite_number(name, value)
    if number < 0 or (number == 0 and not or_zero):
        wanted = "positive or zero" if or_zero else "positive"
        raise InputError(f"{name} must be {wanted}, not {number:g}.")
    return number


def whole_number(name: str, value: Any, *, least: int = 1) -> int:
    """Return `value` as an integer from `least` up, or refuse it by name."""
    number = finite_number(name, value)
    if number != int(number) or number < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(number)


def unit_vector(name: str, value: Any, dim: int) -> np.ndarray:
    """Return `value` scaled to length one, or refuse it by name."""
    vector = finite_array(name, value)
    if vector.shape != (dim,) or not vector.any():
        raise InputError(f"{name} must be a non-zero vector of {dim} numbers, not {value!r:.80}.")
    return vector / np.linalg.norm(vector)


def one_of[T](name: str, value: T, choices: Collection[T]) -> T:
    """Return `value` if it is among `choices`, or refuse it and list them."""
    if value not in list(choices):
        listed = ", ".join(map(repr, choices)) or "none"
        raise InputError(f"Unknown {name} {value!r}. The choices are: {listed}.")
    return value
