"""What the iteration asks of a convergence criterion."""

from abc import ABC, abstractmethod

import numpy as np

from dolfinx_qn.formulation.protocol import Direction, Iterate, Objective
from dolfinx_qn.nonlinear.tensors import Tensors

_ROUND_OFF = 1e-13  # relative to the field


class Stop(ABC):
    """The criterion of one load step. `before_step` and `after_step` are collective.

    Args:
        tol: The user's tolerance.
        objective: The function that is minimised.
        tensors: The tensors of its linear problems.
        start: The first iterate.
        last_scale: The energy scale of the last load step, whose round-off this one inherits.

    Attributes:
        tol: The tolerance at present, which a criterion may tighten.
        error: The latest estimate of the relative error.
        unsettled: Once the user's tolerance is met, a mask of the weak fields that still change.
    """

    default_tol: float

    def __init__(
        self, tol: float, objective: Objective, tensors: Tensors, start: Iterate, last_scale: float
    ) -> None:
        self.tol = self._users_tol = tol
        self.error = np.inf
        self.unsettled: np.ndarray | None = None
        self._objective, self._tensors = objective, tensors
        self._noise = _ROUND_OFF**2 * max(start.energy_scale, last_scale)

    @abstractmethod
    def linear_atol(self, point: Iterate) -> float:
        """The error in the energy norm that a linear solve may leave without misleading us."""

    @abstractmethod
    def before_step(self, point: Iterate, direction: Direction) -> bool:
        """Whether `point` is good enough, judged by the direction from it."""

    @abstractmethod
    def after_step(self, old: Iterate, direction: Direction, tau: float, new: Iterate) -> bool:
        """Whether `new` is good enough, judged without another linear solve."""

    def is_round_off(self, direction: Direction) -> bool:
        """Whether the direction changes nothing but round-off."""
        return -direction.slope <= self._noise

    def is_small(self, point: Iterate, direction: Direction) -> bool:
        """Whether the direction changes the field by less than `tol`, in the energy norm."""
        return self.is_round_off(direction) or -direction.slope <= self.tol**2 * point.energy_scale

    @property
    def only_weak_fields_are_left(self) -> bool:
        return self.unsettled is not None and self.error <= self._users_tol
