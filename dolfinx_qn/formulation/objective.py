"""The convex function that one load step minimises: the co-energy, plus the circuits' terms."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dolfinx_qn.compiled import plain
from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.pointwise import integrals
from dolfinx_qn.formulation.formulation import Formulation, Part
from dolfinx_qn.materials.law import check_shapes
from dolfinx_qn.materials.material import MU0, Material, Response
from dolfinx_qn.parallel.failures import describe, raise_together


@dataclass(frozen=True)
class Load:
    """The amplitudes of the sources are `fixed + coupling @ free`, for unknowns `free`.

    The unknowns add Σ (stiffness · free²/2 − drive · free) to the co-energy.
    """

    fixed: np.ndarray
    coupling: np.ndarray
    stiffness: np.ndarray
    drive: np.ndarray
    dt: float = np.inf

    def amplitudes(self, free: np.ndarray) -> np.ndarray:
        return self.fixed + self.coupling @ free


class Direction(NamedTuple):
    """A step in the unknowns, with what the linearised law makes of it.

    Attributes:
        slope: The derivative of the objective along it.
        b_square: The integral of |μ δh|².
        unsolved: The share of the exact step that the linear solver left out.
    """

    psi: np.ndarray
    free: np.ndarray
    h: np.ndarray
    b: np.ndarray
    slope: float
    b_square: float
    unsolved: float


class Iterate(NamedTuple):
    """The unknowns and all that follows from them.

    Attributes:
        responses: The answer of each part's material.
        coenergy: The total co-energy.
        value: The objective.
        slope: Its derivative along the direction that led here.
        energy_scale: About ∫|b||h|, against which energies are small or large.
        b_square: About ∫|b|².
        least_energy: The energy of such a b in the most permeable material.
    """

    psi: np.ndarray
    free: np.ndarray
    h: np.ndarray
    b: np.ndarray
    responses: list[Response]
    coenergy: float
    value: float
    slope: float
    energy_scale: float
    b_square: float
    least_energy: float


def respond(law: Material, h: np.ndarray, memory: np.ndarray, tangent: bool = False) -> Response:
    """Evaluate a law, which may be a user's, and check the shapes of its answer."""
    if not len(h):
        return Response(np.empty(0), h, memory, np.empty((0, h.shape[1], h.shape[1])))
    response = law.evaluate(h, memory, tangent=tangent)
    check_shapes(law, h, response)
    return response if response.memory is not None else response._replace(memory=memory)


class Objective:
    """One load step, from the memory of the last. Each evaluation makes one reduction."""

    def __init__(
        self, formulation: Formulation, load: Load, memories: list[np.ndarray], tangents: bool
    ) -> None:
        self.formulation, self.load, self.memories = formulation, load, memories
        self._tangents = tangents
        self._laws = [part.placed.over_time_step(load.dt) for part in formulation.parts]
        self._background = formulation.sources.background(load.fixed)
        self._stiffest = max(part.high for part in formulation.parts)
        coupled = load.coupling.any(axis=1)
        outside = formulation.sources.outside_linkages(load.fixed)[coupled]
        if np.isnan(outside).any():
            raise InputError(
                "In an applied field, a SourceField or ThreadedCoil can only be fed by a current."
            )
        self._drive = load.drive - outside @ load.coupling[coupled]

    def at(self, psi: np.ndarray, free: np.ndarray) -> Iterate:
        """The iterate with these unknowns."""
        h = self.formulation.sources.field(self.load.amplitudes(free))
        h -= self.formulation.space.gradient(psi)
        return self._evaluate(psi, free, h, h, np.zeros_like(free))

    def along(self, start: Iterate, direction: Direction, tau: float) -> Iterate:
        """The iterate a step of size `tau` from `start`."""
        h = start.h + (direction.h if tau == 1 else tau * direction.h)
        psi, free = start.psi + tau * direction.psi, start.free + tau * direction.free
        return self._evaluate(psi, free, h, direction.h, direction.free)

    def unbalanced(self, point: Iterate) -> np.ndarray:
        """The flux density that must be free of divergence and stay inside the boundary."""
        return point.b if self._background is None else point.b - self._background

    def circuit_gradient(self, free: np.ndarray) -> np.ndarray:
        """The derivative of the circuits' terms."""
        return self.load.stiffness * free - self._drive

    def local_b(self, number: int, indices: np.ndarray | None, h: np.ndarray) -> np.ndarray:
        """b for other fields `h` at some points of one part, or at all. Does not communicate."""
        part = self.formulation.parts[number]
        law, memory = self._laws[number], self.memories[number]
        if indices is not None:
            memory = memory.take(indices, axis=0)
            if part.placed is not part.material:
                placed = part.material.at_points(self.formulation.space.x[part.points][indices])
                law = placed.over_time_step(self.load.dt)
        return plain(respond(law, h, memory).b)

    def _evaluate(
        self,
        psi: np.ndarray,
        free: np.ndarray,
        h: np.ndarray,
        step: np.ndarray,
        free_step: np.ndarray,
    ) -> Iterate:
        space, parts = self.formulation.space, self.formulation.parts
        b, sums, responses = np.empty_like(h), np.zeros(5), []
        failure, cause = None, None
        for part, law, memory in zip(parts, self._laws, self.memories, strict=True):
            at = part.points
            try:
                response = respond(law, h[at], memory, self._tangents and not law.is_linear)
                b[at] = response.b
                sums += integrals(space.weights[at], response.coenergy, h[at], b[at], step[at])
                tangents = 0.0 if response.tangent is None else response.tangent.sum()
                if not np.isfinite(sums + tangents).all():
                    raise self._not_finite(part, h[at], response)
            except Exception as error:
                failure, cause = describe(error, f"The material of {part.name}"), error
                break
            responses.append(response._replace(b=b[at]))

        outside = [0.0, 0.0]
        if self._background is not None:
            outside = [space.local_inner(self._background, field) for field in (h, step)]
        energy, slope, product, b_square, h_square, work, work_slope, failures = space.total(
            *sums, *outside, failure is not None
        )
        if failures:
            raise_together(space.comm, failure, cause)
        stored = self.load.stiffness @ free**2
        return Iterate(
            psi,
            free,
            h,
            b,
            responses,
            coenergy=energy,
            value=energy - work + stored / 2 - self._drive @ free,
            slope=slope - work_slope + self.circuit_gradient(free) @ free_step,
            # In a magnet either b or h may vanish; neither scale does.
            energy_scale=product + b_square / self._stiffest + MU0 * h_square,
            b_square=b_square + MU0**2 * h_square,
            least_energy=(b_square + MU0**2 * h_square) / self._stiffest,
        )

    def _not_finite(self, part: Part, h: np.ndarray, response: Response) -> InputError:
        with np.errstate(all="ignore"):
            tangents = 0.0 if response.tangent is None else response.tangent.sum(axis=(1, 2))
            first = np.argmin(np.isfinite(response.coenergy + (response.b**2).sum(1) + tangents))
        return InputError(
            f"The material of {part.name}, {part.material!r}, gave a co-energy, b or tangent that "
            f"is not finite for h = {h[first].tolist()} A/m, at "
            f"{self.formulation.space.x[part.points][first].tolist()}. Try check_material."
        )
