"""The increment δu of one iteration."""

from dolfinx_qn.formulation.protocol import Direction, Iterate, Objective
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.nonlinear.acceleration.inexact_solves import FORCING_TERM
from dolfinx_qn.nonlinear.stops.stop import Stop

_NEARLY_EXACT = 1e-4


def find_direction(objective: Objective, point: Iterate, stop: Stop, inexact: bool) -> Direction:
    """Solve the linear problem (19), as accurately as the iteration needs it. Collective."""
    relative = FORCING_TERM if inexact else _NEARLY_EXACT
    absolute = stop.linear_atol(point)
    direction = objective.solve(point, Tolerance(relative, absolute, overridable=True))
    if direction.unsolved < 1 or not stop.is_small(point, direction):
        return direction

    # The user's own loose tolerance has cut the solve short, which must not end the iteration.
    again = objective.solve(point, Tolerance(relative, absolute))
    return again._replace(linear_iterations=direction.linear_iterations + again.linear_iterations)
