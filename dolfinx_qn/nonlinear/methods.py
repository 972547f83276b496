"""The objects that supply μ. The four methods differ in nothing else."""

from functools import partial

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.formulation.formulation import Formulation, Part
from dolfinx_qn.formulation.objective import Iterate, Objective
from dolfinx_qn.model.problem import Problem
from dolfinx_qn.nonlinear.acceleration.flux_search import match_flux
from dolfinx_qn.nonlinear.updates import secant_update


class FixedTensors:
    """μ = μ̄ throughout: the fixed-point method."""

    needs_tangents = False
    changes = False
    max_iterations = 20_000
    _dfp = False

    def __init__(self, formulation: Formulation, safeguard: str) -> None:
        self._parts, self._mu = formulation.nonlinear, formulation.system.mu
        self._resets = safeguard == "reset"

    @classmethod
    def check(cls, problem: Problem) -> None:
        """Refuse a problem that this method cannot solve."""
        for region, material in problem.materials.items():
            if cls.needs_tangents and not material.has_tangent:
                raise InputError(
                    f"Newton's method needs a tangent, which the material of {region!r}, "
                    f'{material!r}, does not have. Use method="bfgs".'
                )

    def start(self, objective: Objective, point: Iterate, last_h: np.ndarray | None) -> None:
        """Set μ for the first iterate of a load step; by default it is carried over.

        Args:
            objective: That of the step.
            point: The first iterate.
            last_h: The field of the last step, if μ may learn from it.
        """

    def learn(self, old: Iterate, new: Iterate) -> int:
        """Change μ after a step, and count the points that needed the safeguard."""
        return 0

    def aim(self, objective: Objective, point: Iterate, balanced: np.ndarray, tol: float) -> int:
        """Bend μ into the secant from `point` to where the law gives the flux `balanced`."""
        # Over a short way a tangent is its own secant.
        safeguarded, least = 0, 1e-3 if self.needs_tangents else tol / 10
        for number, part in enumerate(self._parts):
            at = part.points
            h, b, mu = point.h[at], point.b[at], self._mu[at]
            law = partial(objective.local_b, number)
            h_there, b_there = match_flux(law, mu, h, b, balanced[at], least)
            # BFGS would soften μ across a long chord, until steps overshoot there.
            safeguarded += self._update(part, h, h_there, b, b_there, dfp=True)
        return safeguarded

    def _update(self, part: Part, *fields: np.ndarray, dfp: bool) -> int:
        mu = self._mu[part.points]
        bounds = float(part.low), float(part.high), float(part.mu_bar * self._resets)
        return secant_update(mu.shape[1])(mu, *fields, dfp, *bounds)


class NewtonTensors(FixedTensors):
    """μ is the law's own tangent."""

    needs_tangents = changes = True
    max_iterations = 200

    def start(self, objective: Objective, point: Iterate, last_h: np.ndarray | None) -> None:
        self.learn(point, point)

    def learn(self, old: Iterate, new: Iterate) -> int:
        for part, response in zip(self._parts, new.responses, strict=False):
            self._mu[part.points] = response.tangent
        return 0


class BfgsTensors(FixedTensors):
    """μ is learnt from the steps of each point, with no derivative of the law."""

    changes = True
    max_iterations = 200

    def start(self, objective: Objective, point: Iterate, last_h: np.ndarray | None) -> None:
        if last_h is None:
            return
        # Where the field has just reversed, the tensor of the last step is far too large.
        for number, part in enumerate(self._parts):
            at = part.points
            last_b = objective.local_b(number, None, last_h[at])
            self._update(part, last_h[at], point.h[at], last_b, point.b[at], dfp=self._dfp)

    def learn(self, old: Iterate, new: Iterate) -> int:
        fields = old.h, new.h, old.b, new.b
        return sum(
            self._update(part, *(field[part.points] for field in fields), dfp=self._dfp)
            for part in self._parts
        )


class DfpTensors(BfgsTensors):
    """As BFGS, with the dual update."""

    _dfp = True


METHODS: dict[str, type[FixedTensors]] = {
    "bfgs": BfgsTensors,
    "dfp": DfpTensors,
    "newton": NewtonTensors,
    "fixed-point": FixedTensors,
}
