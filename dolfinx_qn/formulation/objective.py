"""The convex function that one load step minimises: the paper's (16), plus the circuits' terms."""

from collections.abc import Sequence

import numpy as np

from dolfinx_qn.compiled import plain
from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.pointwise import integrals
from dolfinx_qn.formulation.blocks import MaterialBlock, respond
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.protocol import Direction, Iterate, LoadStep, PastStep
from dolfinx_qn.formulation.unknowns import Load
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.materials.material import MU0, Response, rough_b
from dolfinx_qn.parallel.failures import describe, raise_together

_SWITCHED_OFF = 1e-3  # of the last step's amplitudes


class CoenergyObjective(LoadStep):
    """f(u) = ∫ w*(h) − ∫ b_applied·h + the circuits' terms. `protocol.py` describes the methods.

    Making it moves the formulation's rotor to the load's position, and is collective.

    Args:
        formulation: The discrete problem.
        load: The load of this step.
        memories: The memory of each block's material after the last step.
        tangents: Whether to ask the nonlinear materials for ∂b/∂h.
    """

    def __init__(
        self, formulation: Formulation, load: Load, memories: list[np.ndarray], tangents: bool
    ) -> None:
        self.comm, self.blocks = formulation.comm, formulation.blocks
        self.weights = formulation.whole.weights
        self._formulation, self._layout = formulation, formulation.layout
        self._space, self._sources = formulation.whole, formulation.sources
        self._load, self._memories, self._tangents = load, memories, tangents
        formulation.move_to(load.position)
        self.needs_linearised_start = formulation.interface is not None
        self.is_static = bool(np.isinf(load.dt))
        self._laws = [block.placed.over_time_step(load.dt) for block in self.blocks]
        self._highest_mu = max(block.high for block in self.blocks)
        self._background = self._sources.background(load.fixed)
        self._drive = load.drive - self._sources.applied_drive(load.fixed, load.coupling)

    def field(self, unknowns: np.ndarray) -> np.ndarray:
        h = self._sources.field(self._layout.amplitudes(unknowns))
        h -= self._space.gradient(self._layout.psi(unknowns))
        return h

    def at(self, unknowns: np.ndarray) -> Iterate:
        amplitudes = self._load.closest_amplitudes(self._layout.amplitudes(unknowns))
        potentials = self._formulation.linear_problem.constrained(self._layout.potentials(unknowns))
        unknowns = self._layout.join(potentials, amplitudes)
        h = self.field(unknowns)
        return self._evaluate(unknowns, h, unknowns_change=unknowns, h_change=h)

    def along(self, start: Iterate, direction: Direction, tau: float) -> Iterate:
        # Most steps are full ones, which need no temporary array.
        h = start.h + direction.h if tau == 1 else start.h + tau * direction.h
        unknowns = start.unknowns + tau * direction.unknowns
        return self._evaluate(unknowns, h, direction.unknowns, direction.h)

    def assemble(self, mu: np.ndarray) -> None:
        self._formulation.linear_problem.assemble(mu)

    def solve(self, point: Iterate, tolerance: Tolerance) -> Direction:
        b = point.b if self._background is None else point.b - self._background
        gradient = self._circuit_gradient(self._free_values(point.unknowns))
        return self._formulation.bordered_system.solve(b, self._load, gradient, tolerance)

    def local_b(self, block: int, h: np.ndarray) -> np.ndarray:
        return plain(respond(self._laws[block], h, self._memories[block]).b)

    def rough_b(self, block: int, h: np.ndarray, indices: np.ndarray | None = None) -> np.ndarray:
        law, memory = self._laws[block], self._memories[block]
        points = np.arange(len(h)) if indices is None else indices
        if len(h) and (b := rough_b(law, h, memory, points)) is not None:
            return b
        if indices is not None:
            memory = memory.take(indices, axis=0)
            whole = self.blocks[block]
            if whole.placed is not whole.material:  # the law may vary in space
                law = whole.material.at_points(whole.x[indices]).over_time_step(self._load.dt)
        return plain(respond(law, h, memory).b)

    def carried_over(self, unknowns: np.ndarray) -> np.ndarray:
        # The paper keeps the ψ of the user's own source fields, which is offset from ours.
        old = self._layout.amplitudes(unknowns)
        new = self._load.closest_amplitudes(old)
        carried = self._layout.join(self._layout.potentials(unknowns), new)
        self._layout.psi(carried)[:] -= (new - old) @ self._sources.offsets
        return carried

    def load_path(self, past: Sequence[PastStep]) -> np.ndarray:
        load = self._load
        if np.isfinite(load.dt) and load.stiffness.any():  # some currents are still unknown
            return self._times(past)
        if load.position != past[-1].position:
            return np.array([*(step.position for step in past), load.position])[:, None]
        return np.array([*(self._layout.amplitudes(step.unknowns) for step in past), load.fixed])

    def _times(self, past: Sequence[PastStep]) -> np.ndarray:
        times = [0.0 if step.time is None else step.time for step in past]
        return np.array([*times, self._load.time])[:, None]

    def is_switched_off(self, last: PastStep) -> bool:
        last_size = np.linalg.norm(self._layout.amplitudes(last.unknowns))
        return bool(np.linalg.norm(self._load.fixed) < _SWITCHED_OFF * last_size)

    def as_past_step(self, minimum: Iterate) -> PastStep:
        linkages = self._sources.linkages(self._layout.amplitudes(minimum.unknowns), minimum.b)
        return PastStep(self._load.time, minimum.unknowns, linkages, self._load.position)

    def _free_values(self, unknowns: np.ndarray) -> np.ndarray:
        return self._load.free_values(self._layout.amplitudes(unknowns))

    def _circuit_gradient(self, free: np.ndarray) -> np.ndarray:
        return self._load.stiffness @ free - self._drive

    def _evaluate(
        self, unknowns: np.ndarray, h: np.ndarray, unknowns_change: np.ndarray, h_change: np.ndarray
    ) -> Iterate:
        """f and its slope along a change of the unknowns, with one reduction over the ranks."""
        space = self._space
        b = np.empty_like(h)
        responses, local_sums = [], np.zeros(5)
        failure, cause = None, None
        for number, block in enumerate(self.blocks):
            try:
                response, sums = self._evaluate_block(number, h, b, h_change)
            except Exception as error:
                failure, cause = describe(error, f"The material of {block.name}"), error
                break
            responses.append(response)
            local_sums += sums
        if space.exterior is not None:
            at = space.outside
            b[at] = MU0 * h[at]
            density = np.einsum("pi,pi->p", b[at], h[at]) / 2
            local_sums += integrals(self.weights[at], density, h[at], b[at], h_change[at])
        local_work = [0.0, 0.0]
        if self._background is not None:
            local_work = [space.local_inner(self._background, field) for field in (h, h_change)]

        totals = space.total(*local_sums, *local_work, failure is not None)
        coenergy, coenergy_slope, b_times_h, b_square, h_square = totals[:5]
        applied_work, applied_slope, failures = totals[5:]
        if failures:
            raise_together(self.comm, failure, cause)

        free = self._free_values(unknowns)
        free_change = self._load.free_change(self._layout.amplitudes(unknowns_change))
        circuit_terms = free @ (self._load.stiffness @ free / 2 - self._drive)
        circuit_slope = self._circuit_gradient(free) @ free_change
        # In a magnet either b or h may vanish, so each scale draws on both.
        flux_scale = b_square + MU0**2 * h_square
        return Iterate(
            unknowns,
            h,
            b,
            responses,
            coenergy=coenergy,
            value=coenergy - applied_work + circuit_terms,
            slope=coenergy_slope - applied_slope + circuit_slope,
            energy_scale=b_times_h + b_square / self._highest_mu + MU0 * h_square,
            b_square=flux_scale,
            least_energy=flux_scale / self._highest_mu,
        )

    def _evaluate_block(
        self, number: int, h: np.ndarray, b: np.ndarray, h_change: np.ndarray
    ) -> tuple[Response, np.ndarray]:
        """Fill in one block of `b`, and give the material's response and its `integrals`."""
        block, law = self.blocks[number], self._laws[number]
        at = block.points
        response = respond(law, h[at], self._memories[number], self._tangents and not law.is_linear)
        b[at] = response.b
        sums = integrals(self.weights[at], response.coenergy, h[at], b[at], h_change[at])
        tangent_sum = 0.0 if response.tangent is None else response.tangent.sum()
        if not np.isfinite(sums + tangent_sum).all():
            raise _not_finite(block, h[at], response)
        return response._replace(b=b[at]), sums


def _not_finite(block: MaterialBlock, h: np.ndarray, response: Response) -> InputError:
    """The error that names the first point with a result that is not finite."""
    with np.errstate(all="ignore"):
        sums = response.coenergy + (response.b**2).sum(axis=1)
        if response.tangent is not None:
            sums += response.tangent.sum(axis=(1, 2))
    first = np.argmin(np.isfinite(sums))
    return InputError(
        f"The material of {block.name}, {block.material!r}, gave a co-energy, b or tangent that "
        f"is not finite for h = {h[first].tolist()} A/m, at {block.x[first].tolist()}. "
        "Try check_material."
    )
