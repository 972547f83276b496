"""The choices that Algorithm 1 leaves open."""

from collections.abc import Collection
from dataclasses import dataclass

from dolfinx_qn.errors import InputError, one_of, positive_number, whole_number
from dolfinx_qn.nonlinear.acceleration.switches import Accelerations, chosen_accelerations
from dolfinx_qn.nonlinear.line_search import Armijo, ConstantStep
from dolfinx_qn.nonlinear.methods import METHODS, Method
from dolfinx_qn.nonlinear.stops.field import FieldStop
from dolfinx_qn.nonlinear.stops.paper import PaperStop
from dolfinx_qn.nonlinear.stops.stop import Stop

STOPS: dict[str, type[Stop]] = {"field": FieldStop, "paper": PaperStop}


@dataclass(frozen=True)
class Options:
    """How to minimise. `Solver` describes the entries."""

    method: Method
    line_search: Armijo | ConstantStep
    stop: type[Stop]
    tol: float
    max_iterations: int
    accelerations: Accelerations


def checked_options(
    method: str,
    tol: float | None,
    max_iterations: int | None,
    line_search: Armijo | ConstantStep | None,
    stop: str,
    accelerate: bool | Collection[str],
) -> Options:
    """The options for a user's arguments, in which `None` stands for the default."""
    chosen_method = METHODS[one_of("method", method, METHODS)]
    chosen_stop = STOPS[one_of("stop", stop, STOPS)]
    tolerance = chosen_stop.default_tol if tol is None else positive_number("tol", tol)
    if tolerance >= 1:
        raise InputError(f"tol is a relative error and must be below 1, not {tol}.")
    if max_iterations is None:
        max_iterations = chosen_method.max_iterations
    if not isinstance(line_search, Armijo | ConstantStep | None):
        raise InputError("line_search must be Armijo(...) or ConstantStep(tau).")
    return Options(
        method=chosen_method,
        line_search=line_search or Armijo(),
        stop=chosen_stop,
        tol=tolerance,
        max_iterations=whole_number("max_iterations", max_iterations),
        accelerations=chosen_accelerations(accelerate),
    )
