"""The criterion of the paper's numerical section."""

from dolfinx_qn.formulation.protocol import Direction, Iterate
from dolfinx_qn.nonlinear.stops.stop import Stop


class PaperStop(Stop):
    """Stops when |f(uⁿ⁺¹) − f(uⁿ)| < tol · f(u⁰)."""

    default_tol = 1e-8
    _reference = 0.0

    def linear_atol(self, point: Iterate) -> float:
        return 0.0

    def before_step(self, point: Iterate, direction: Direction) -> bool:
        # The paper's rule alone would never stop at zero current.
        return self.is_round_off(direction)

    def after_step(self, old: Iterate, direction: Direction, tau: float, new: Iterate) -> bool:
        if self._reference == 0:
            # f(u⁰) can be zero, as in a magnet with no field yet. Take the first scale that is not.
            self._reference = abs(old.value) or old.energy_scale or abs(new.value)
        self.error = abs(new.value - old.value) / self._reference
        return self.error < self.tol
