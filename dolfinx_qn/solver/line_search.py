"""Step-size rules. They see only globally reduced numbers, so all ranks take the same step."""

from collections.abc import Callable

import numpy as np

from dolfinx_qn.errors import ConvergenceError, InputError, positive_number
from dolfinx_qn.formulation.objective import Iterate

type Trial = Callable[[float], Iterate]

_SMALLEST_STEP = 1e-14
_ROUND_OFF = 1e-12


class Armijo:
    """Backtracking until f(τ) ≤ f(0) + σ τ f′(0).

    Args:
        sigma: The share σ of the predicted decrease that a step must reach.
        rho: The factor ρ by which a rejected step shrinks.
        tau_max: The first step tried.
        interpolate: Whether the slopes at both ends may shrink a rejected step further than ρ.
    """

    def __init__(
        self,
        sigma: float = 0.1,
        rho: float = 0.5,
        tau_max: float = 1.0,
        *,
        interpolate: bool = True,
    ) -> None:
        self.sigma, self.rho = positive_number("sigma", sigma), positive_number("rho", rho)
        if max(self.sigma, self.rho) >= 1:
            raise InputError(f"sigma and rho must be below 1, not {sigma} and {rho}.")
        self.tau_max = positive_number("tau_max", tau_max)
        self.interpolate = interpolate

    def __repr__(self) -> str:
        return f"Armijo({', '.join(f'{name}={value}' for name, value in vars(self).items())})"

    def _search(self, trial: Trial, start: Iterate, slope: float) -> tuple[float, Iterate]:
        tau = self.tau_max
        noise = _ROUND_OFF * (start.energy_scale + abs(start.value))
        while tau > _SMALLEST_STEP:
            point = trial(tau)
            rise = point.value - start.value
            if -tau * slope < 100 * noise and abs(rise) < 100 * noise:
                # The difference of energies drowns in round-off, but the slopes do not.
                rise = tau * (slope + point.slope) / 2
            if rise <= self.sigma * tau * slope:
                return tau, point
            shrink = _cubic_minimum(tau * slope, rise, tau * point.slope) if self.interpolate else 1
            tau *= float(min(max(shrink, self.rho / 10), self.rho))
        raise ConvergenceError(
            "The line search found no lower co-energy. If a material is your own, try "
            "check_material: b may not be the gradient of w*. Otherwise tol is below round-off."
        )


def _cubic_minimum(first_slope: float, rise: float, last_slope: float) -> float:
    """Where on [0, 1] the cubic with this rise and these end slopes is lowest."""
    bend = first_slope + last_slope - 3 * rise
    root = np.sqrt(max(bend * bend - first_slope * last_slope, 0))
    spread = last_slope - first_slope + 2 * root
    return 1 - (last_slope + root - bend) / spread if spread > 0 else 1.0


class ConstantStep:
    """The same step size τ in every iteration. It converges only if τ is small enough.

    Args:
        tau: The step size.
    """

    def __init__(self, tau: float = 1.0) -> None:
        self.tau = positive_number("tau", tau)

    def __repr__(self) -> str:
        return f"ConstantStep({self.tau})"

    def _search(self, trial: Trial, start: Iterate, slope: float) -> tuple[float, Iterate]:
        point = trial(self.tau)
        if point.energy_scale > 1e100:
            raise ConvergenceError("The iteration diverges. Lower tau, or use Armijo().")
        return self.tau, point
