"""The paper's linear problem, bordered by the unknown currents and floating potentials."""

import numpy as np

from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.objective import Direction, Iterate, Objective
from dolfinx_qn.linalg.krylov import Tolerance

_RESPONSE_TOLERANCE = 0.1


class Directions:
    """Minimises the quadratic model with the current μ.

    Each extra unknown has a response: its source field, less the gradient that μ makes of it.
    Responses are kept, so that bringing one up to date takes few linear iterations. The model is
    minimised over their span exactly, so the result descends however loosely they are solved.
    """

    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation
        self._responses: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def _response(self, column: np.ndarray, stiffness: float) -> tuple[np.ndarray, np.ndarray]:
        known = self._responses.get(column.tobytes())
        field, potential = known or (self._formulation.sources.field(column), 0.0)
        field, change = self._formulation.system.relax(field, _RESPONSE_TOLERANCE, stiffness)
        self._responses[column.tobytes()] = field, potential + change
        return self._responses[column.tobytes()]

    def find(self, objective: Objective, point: Iterate, tolerance: Tolerance) -> Direction:
        """The direction from `point`."""
        space, system, load = self._formulation.space, self._formulation.system, objective.load
        b = objective.unbalanced(point)
        psi = system.solve(b, tolerance)
        unsolved = 1.0 if system.krylov.was_loose else system.krylov.unsolved
        h, free, circuit_slope = space.gradient(-psi), np.zeros(len(point.free)), 0.0

        if len(free):
            responses = map(self._response, load.coupling.T, load.stiffness)
            fields, potentials = map(np.array, zip((h, psi), *responses, strict=True))
            weighted = fields * space.weights[:, None]
            products = [np.tensordot(weighted, flux, 2) for flux in (b, *map(system.flux, fields))]
            gradient, *rows = space.total(*products)
            circuit_gradient = objective.circuit_gradient(point.free)
            gradient[1:] += circuit_gradient
            hessian = np.array(rows) + np.diag([0, *load.stiffness])
            scale = 1 / np.sqrt(np.where(hessian.diagonal() > 0, hessian.diagonal(), 1))
            shares = -scale * np.linalg.lstsq(hessian * np.outer(scale, scale), scale * gradient)[0]
            h, psi, free = np.tensordot(shares, fields, 1), shares @ potentials, shares[1:]
            circuit_slope, unsolved = circuit_gradient @ free, unsolved + _RESPONSE_TOLERANCE

        flux = system.flux(h)
        slope, b_square = space.total(space.local_inner(b, h), space.local_inner(flux, flux))
        return Direction(psi, free, h, flux, slope + circuit_slope, b_square, unsolved)
