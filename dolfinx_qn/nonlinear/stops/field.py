"""The default criterion, which bounds the error of the field. It is not in the paper."""

import numpy as np

from dolfinx_qn.formulation.protocol import Direction, Iterate
from dolfinx_qn.nonlinear.stops.flux_residual import flux_residual
from dolfinx_qn.nonlinear.stops.stop import Stop
from dolfinx_qn.nonlinear.stops.weak_fields import unsettled_weak_fields

_ASSUMED_RATE, _SLOWEST_RATE = 0.8, 0.95  # by which steps shrink
_TIGHTENING, _TIGHTEST_TOL = 0.01, 1e-12
_LINEAR_SOLVERS_PART = 0.3  # of the tolerance


class FieldStop(Stop):
    """Stops when the next step and all later ones together change the field by less than `tol`.

    The size of a step is the larger of its energy norm and its change of b, each relative to the
    field. If weak fields still change when the tolerance is met, the tolerance is tightened.
    """

    default_tol = 1e-4
    _last_size = 0.0

    def linear_atol(self, point: Iterate) -> float:
        # Where μ is highest, an error of little energy is a large error of b.
        return _LINEAR_SOLVERS_PART * self.tol * np.sqrt(point.least_energy)

    def before_step(self, point: Iterate, direction: Direction) -> bool:
        is_round_off = self.is_round_off(direction)
        if not is_round_off:
            if point.energy_scale == 0:
                return False
            size = _relative_size(-direction.slope, direction.b_square, point)
            self.error = self._with_later_steps(size)
            self._last_size = size
            if self.error > self.tol:
                return False

        self.unsettled = unsettled_weak_fields(self._objective, point, direction, self.tol)
        if self.unsettled is None or is_round_off or self.tol <= _TIGHTEST_TOL:
            return True
        self.tol = max(_TIGHTENING * self.tol, _TIGHTEST_TOL)
        return False

    def after_step(self, old: Iterate, direction: Direction, tau: float, new: Iterate) -> bool:
        # Only after a full step does the flux residual bound the next step.
        if tau != 1 or new.energy_scale == 0 or self._last_size == 0:
            return False
        objective = self._objective
        residual = flux_residual(
            objective.comm, objective.weights, self._tensors.mu, old, direction, new
        )
        size = _relative_size(residual.energy, residual.b_square, new)
        size += direction.unsolved * self._last_size
        if self._with_later_steps(size) > self.tol:
            return False
        self.unsettled = unsettled_weak_fields(objective, new, direction, self.tol)
        return self.unsettled is None

    def _with_later_steps(self, size: float) -> float:
        """The sum of a geometric series of steps that starts with this size."""
        rate = size / self._last_size if self._last_size > 0 else _ASSUMED_RATE
        return size / (1 - min(rate, _SLOWEST_RATE))


def _relative_size(energy: float, b_square: float, point: Iterate) -> float:
    return np.sqrt(max(energy / point.energy_scale, b_square / point.b_square))
