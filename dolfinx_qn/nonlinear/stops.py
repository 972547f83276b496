"""When a load step has converged. Neither rule holds an absolute threshold."""

from typing import NamedTuple

import numpy as np

from dolfinx_qn.formulation.objective import Direction, Iterate
from dolfinx_qn.nonlinear.weak_fields import WeakFields

_LOST_IN_ROUND_OFF = 1e-13
_FIRST_RATE, _SLOWEST_RATE = 0.8, 0.95
_TIGHTENING, _TIGHTEST = 0.01, 1e-12


class Miss(NamedTuple):
    """How far a full step fell short of balancing the flux.

    Attributes:
        energy: ∫ m·μ⁻¹m, where m is the flux of the linear model less that of the law. It bounds
            the decrement of the next step, because the model's flux is free of divergence.
        b_square: ∫|m|².
        unsolved: The share of the step that the linear solver left out.
    """

    energy: float
    b_square: float
    unsolved: float


class FieldStop:
    """Stops when the next step, with all that would follow it, changes the field by under `tol`.

    The step is measured in the energy norm and by its change of b, each against the field's size.

    Where that leaves a weak field unsettled, the tolerance is tightened.

    Attributes:
        tol: The tolerance at present.
        error: The latest estimate of the relative error.
        unsettled: Once the first tolerance is met, a mask of the weak fields that are in doubt.
    """

    default_tol = 1e-4

    def __init__(
        self, tol: float, start: Iterate, earlier_scale: float, weak_fields: WeakFields
    ) -> None:
        self.tol, self._weak_fields = tol, weak_fields
        self._noise = _LOST_IN_ROUND_OFF**2 * max(start.energy_scale, earlier_scale)
        self._last_size = 0.0
        self.error = np.inf
        self.unsettled: np.ndarray | None = None

    def linear_atol(self, point: Iterate) -> float:
        """The error of a linear solve, in the energy norm, that is of no concern."""
        # Where μ is highest, an error of little energy is a large one of b.
        return 0.3 * self.tol * np.sqrt(point.least_energy)

    def is_small(self, point: Iterate, direction: Direction) -> bool:
        """Whether the direction changes the field by less than `tol`."""
        return -direction.slope <= max(self._noise, self.tol**2 * point.energy_scale)

    def before_step(self, point: Iterate, direction: Direction) -> bool:
        """Whether `point` is good enough, judged by the direction from it. Collective."""
        is_noise = -direction.slope <= self._noise
        if not is_noise:
            if not point.energy_scale:
                return False
            size = _relative(-direction.slope, direction.b_square, point)
            self.error, self._last_size = self._with_later_steps(size), size
            if self.error > self.tol:
                return False
        self.unsettled = self._weak_fields.unsettled(point, direction, self.tol)
        if self.unsettled is None or is_noise or self.tol <= _TIGHTEST:
            return True
        self.tol = max(_TIGHTENING * self.tol, _TIGHTEST)
        return False

    def after_step(
        self, old: Iterate, new: Iterate, direction: Direction, miss: Miss | None
    ) -> bool:
        """Whether `new` is good enough, judged without another linear solve. Collective."""
        if miss is None or not new.energy_scale or not self._last_size:
            return False
        size = _relative(miss.energy, miss.b_square, new) + miss.unsolved * self._last_size
        if self._with_later_steps(size) > self.tol:
            return False
        self.unsettled = self._weak_fields.unsettled(new, direction, self.tol)
        return self.unsettled is None

    def _with_later_steps(self, size: float) -> float:
        rate = size / self._last_size if self._last_size else _FIRST_RATE
        return size / (1 - min(rate, _SLOWEST_RATE))


def _relative(energy: float, b_square: float, point: Iterate) -> float:
    return np.sqrt(max(energy / point.energy_scale, b_square / point.b_square))


class PaperStop(FieldStop):
    """The paper's rule: stop when a step changes f by less than `tol` times its first value."""

    default_tol = 1e-8

    def __init__(
        self, tol: float, start: Iterate, earlier_scale: float, weak_fields: WeakFields
    ) -> None:
        super().__init__(tol, start, earlier_scale, weak_fields)
        self._first = abs(start.value) or start.energy_scale

    def linear_atol(self, point: Iterate) -> float:
        return 0.0

    def before_step(self, point: Iterate, direction: Direction) -> bool:
        return -direction.slope <= self._noise

    def after_step(
        self, old: Iterate, new: Iterate, direction: Direction, miss: Miss | None
    ) -> bool:
        self._first = self._first or abs(new.value)
        self.error = abs(new.value - old.value) / self._first
        return self.error < self.tol


STOPS = {"field": FieldStop, "paper": PaperStop}
