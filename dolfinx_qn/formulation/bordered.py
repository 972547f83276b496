"""The paper's linear problem, bordered by unknown currents and floating potentials."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dolfinx_qn.fem.exterior.whole import WholeSpace
from dolfinx_qn.formulation.linear_problem import LinearProblem
from dolfinx_qn.formulation.protocol import Direction
from dolfinx_qn.formulation.unknowns import Layout, Load
from dolfinx_qn.linalg.tolerance import Tolerance

_RESPONSE_TOLERANCE = 0.1


class _Response(NamedTuple):
    """How h and ψ change with one unit of a free value, in the linearised device."""

    h: np.ndarray
    psi: np.ndarray


class BorderedSystem:
    """Minimises the quadratic model of the objective over ψ and the load's free values.

    It solves once for ψ alone, and once for the response to each free value. The model is then
    minimised exactly over the span of these, so the result descends however loosely each was
    solved. Responses are kept, because bringing one up to date takes few linear iterations.

    Args:
        system: The linear problem. With conductors, ψ here stands for T as well.
        source_field: Gives the field of some amplitudes at its points.
        layout: That of the unknowns.
        magnetic: The first of these points, which hold h and b.
    """

    def __init__(
        self,
        system: LinearProblem,
        source_field: Callable[[np.ndarray], np.ndarray],
        layout: Layout,
        magnetic: WholeSpace,
    ) -> None:
        self._system, self._source_field, self._layout = system, source_field, layout
        self._space, self._magnetic = system.whole, magnetic
        self._responses: dict[bytes, _Response] = {}

    def solve(
        self, b: np.ndarray, load: Load, circuit_gradient: np.ndarray, tolerance: Tolerance
    ) -> Direction:
        """The direction from an iterate. Collective.

        Args:
            b: The iterate's flux density, less what applied fields send through the boundary.
            load: The load.
            circuit_gradient: The derivative of the circuits' terms by the free values.
            tolerance: For the solve for ψ.
        """
        space, system = self._space, self._system
        earlier_iterations = system.iterations
        psi = system.solve(b, tolerance)
        unsolved = system.unsolved
        h = space.gradient(-psi)
        free = np.zeros(len(circuit_gradient))

        if len(free):
            own_stiffness = load.stiffness.diagonal()
            responses = list(map(self._updated_response, load.coupling.T, own_stiffness))
            fields = np.array([h, *(response.h for response in responses)])
            potentials = np.array([psi, *(response.psi for response in responses)])
            weights = self._best_combination(fields, b, load.stiffness, circuit_gradient)
            h = np.tensordot(weights, fields, 1)
            psi = weights @ potentials
            free = weights[1:]
            unsolved += _RESPONSE_TOLERANCE

        flux = system.flux(h)
        local_sums = space.local_inner(b, h), self._magnetic.local_inner(flux, flux)
        field_slope, b_square = space.total(*local_sums)
        return Direction(
            unknowns=self._layout.join(psi, load.coupling @ free),
            h=h,
            b=flux,
            slope=field_slope + circuit_gradient @ free,
            b_square=b_square,
            unsolved=unsolved,
            linear_iterations=system.iterations - earlier_iterations,
        )

    def follow_constraints(self) -> None:
        """Make the kept responses obey the system's new constraints. Collective."""
        for key, old in self._responses.items():
            psi = self._system.constrained(old.psi)
            self._responses[key] = _Response(old.h - self._space.gradient(psi - old.psi), psi)

    def forget_responses(self) -> None:
        self._responses.clear()

    def _updated_response(self, amplitudes: np.ndarray, stiffness: float) -> _Response:
        """The response to one column of the load's coupling, with the present μ."""
        key = amplitudes.tobytes()
        old = self._responses.get(key)
        if old is None:
            no_potential = self._layout.potentials(self._layout.zeros())
            old = _Response(self._source_field(amplitudes), no_potential)
        h, psi_change = self._system.project_out_gradient(old.h, _RESPONSE_TOLERANCE, stiffness)
        self._responses[key] = _Response(h, old.psi + psi_change)
        return self._responses[key]

    def _best_combination(
        self, fields: np.ndarray, b: np.ndarray, stiffness: np.ndarray, circuit_gradient: np.ndarray
    ) -> np.ndarray:
        """The weights of the fields that minimise the model. The first field is ψ's own."""
        weighted = fields * self._space.weights[:, None]
        local_gradient = np.tensordot(weighted, b, 2)
        local_hessian = [np.tensordot(weighted, self._system.flux(field), 2) for field in fields]
        sums = self._space.total(local_gradient, *local_hessian)
        gradient = sums[0] + [0, *circuit_gradient]
        hessian = sums[1:] + np.pad(stiffness, (1, 0))

        # The rows differ in size by many orders, and the first is zero if ψ has converged.
        diagonal = hessian.diagonal()
        scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
        scaled_weights = np.linalg.lstsq(hessian * np.outer(scale, scale), -scale * gradient)[0]
        return scale * scaled_weights
