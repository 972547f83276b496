"""How the iteration ends: with a minimum, or with an error that says what would help."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.formulation.protocol import Iterate
from dolfinx_qn.nonlinear.history import History, Iteration
from dolfinx_qn.nonlinear.line_search import ConstantStep
from dolfinx_qn.nonlinear.options import Options
from dolfinx_qn.nonlinear.stops.stop import Stop


class Minimum(NamedTuple):
    """What the iteration found.

    Attributes:
        point: The last iterate.
        history: A record of each iteration.
        unsettled: A mask of the points whose field is too weak to have converged, if there are any.
    """

    point: Iterate
    history: list[Iteration]
    unsettled: np.ndarray | None


def out_of_iterations(options: Options, stop: Stop) -> ConvergenceError:
    """The error for an iteration that has reached its limit."""
    advice = "Raise max_iterations or tol, or take smaller load steps"
    if not options.method.changes_tensors:
        advice += '; method="bfgs" needs far fewer iterations'
    if isinstance(options.line_search, ConstantStep):
        advice += "; line_search=Armijo() always converges"
    return ConvergenceError(
        f"No convergence in {options.max_iterations} iterations: the error is about "
        f"{stop.error:.1e}. {advice}."
    )


@contextmanager
def reporting_failure(stop: Stop, history: History) -> Iterator[None]:
    """Give a `ConvergenceError` its history, or drop it if the user's tolerance is already met.

    In that case the iteration went on only for some weak fields, and their probes will warn.
    """
    try:
        yield
    except ConvergenceError as error:
        if not stop.only_weak_fields_are_left:
            raise ConvergenceError(str(error), history.over_all_ranks()) from None
