"""What the linear problems with and without eddy currents have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

import numpy as np

from dolfinx_qn.linalg.tolerance import Tolerance

_MOST_PROJECTIONS = 20
_ROUND_OFF_IN_ENERGY = 1e-26


class Points(Protocol):
    """The points at which the objective is summed. `WholeSpace` describes the members."""

    weights: np.ndarray
    total: Callable[..., np.ndarray]

    def gradient(self, potential: np.ndarray) -> np.ndarray: ...

    def local_inner(self, first: np.ndarray, second: np.ndarray) -> float: ...


class LinearProblem[P: Points](ABC):
    """The form ⟨flux(∇u), ∇v⟩ for potentials u and v that obey the constraints. All is collective.

    Attributes:
        whole: Its points.
    """

    whole: P

    @property
    @abstractmethod
    def iterations(self) -> int:
        """The linear iterations of all solves so far."""

    @property
    @abstractmethod
    def unsolved(self) -> float:
        """The relative error that the last solve left; one if the user's tolerance cut it short."""

    @abstractmethod
    def assemble(self, changing_mu: np.ndarray) -> None:
        """Bring the matrix up to date with new values of the tensors that change."""

    @abstractmethod
    def constrained(self, potential: np.ndarray) -> np.ndarray:
        """The potential with the same free values that obeys the constraints."""

    @abstractmethod
    def flux(self, h: np.ndarray) -> np.ndarray:
        """μ h at the points. It does not communicate."""

    @abstractmethod
    def solve(self, b: np.ndarray, tolerance: Tolerance) -> np.ndarray:
        """The potential u that makes b − μ∇u free of divergence."""

    @abstractmethod
    def residual(self, flux: np.ndarray) -> np.ndarray:
        """The vector ⟨flux, ∇v⟩, as a *free* vector: this rank's part of the free unknowns."""

    @abstractmethod
    def expand(self, free: np.ndarray) -> np.ndarray:
        """The potential for a free vector."""

    @abstractmethod
    def times(self, free: np.ndarray) -> np.ndarray:
        """The product of the matrix with a free vector."""

    @abstractmethod
    def precondition(self, free: np.ndarray) -> np.ndarray:
        """That of an approximate inverse."""

    def project_out_gradient(
        self, field: np.ndarray, tolerance: float, extra_energy: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Subtract from `field` the gradient ∇u that leaves the least energy. Collective.

        Args:
            field: A vector at each point.
            tolerance: The error allowed, relative to what is left of the field. That may be far
                less than the field was, so the projection is repeated until it changes little.
            extra_energy: Is added to the energy against which the error is measured.

        Returns:
            The field less ∇u, and u.
        """
        steps, flux = [], self.flux(field)
        first_energy = energy = self._integral(field, flux) + extra_energy
        for _ in range(_MOST_PROJECTIONS):
            absolute = tolerance * np.sqrt(energy) / 2
            steps.append(self.solve(flux, Tolerance(1e-10, absolute)))
            field = field - self.whole.gradient(steps[-1])
            flux = self.flux(field)
            last_energy, energy = energy, self._integral(field, flux) + extra_energy
            if energy >= last_energy / 4 or energy <= _ROUND_OFF_IN_ENERGY * first_energy:
                break
        return field, np.sum(steps, axis=0)

    def _integral(self, field: np.ndarray, flux: np.ndarray) -> float:
        return self.whole.total(self.whole.local_inner(field, flux))[0]
