"""Classical eddy currents in thin sheets, round any material."""

import copy
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space

from dolfinx_qn.errors import InputError, finite_array, positive_number, unit_vector
from dolfinx_qn.materials.kernels.local_solve import Linearisation, relaxed_tangent, solve_locally
from dolfinx_qn.materials.material import Material, Response, field_array


class SheetState(NamedTuple):
    """The named parts of a `Laminated`'s memory, in the order of its columns.

    Attributes:
        inner: The memory of the static law.
        static: The static law's h, b and ∂b/∂h, from which the next local solve starts.
        eddy_work: The work that eddy currents have dissipated so far, in J/m³.
    """

    inner: np.ndarray
    static: Linearisation
    eddy_work: np.ndarray

    @staticmethod
    def own_columns(dim: int) -> int:
        """The number of columns after the inner memory."""
        return dim + dim + dim**2 + 1

    @classmethod
    def from_memory(cls, memory: np.ndarray, dim: int) -> Self:
        inner, own = np.hsplit(memory, [-cls.own_columns(dim)])
        h, b, slope, eddy_work = np.hsplit(own, [dim, 2 * dim, -1])
        return cls(inner, Linearisation(h, b, slope.reshape(-1, dim, dim)), eddy_work[:, 0])

    def to_memory(self) -> np.ndarray:
        h, b, slope = self.static
        count, dim = h.shape
        return np.column_stack([self.inner, h, b, slope.reshape(count, dim**2), self.eddy_work])


class Laminated(Material):
    """The law h = h_static(b) + σd²/12 · (b − b_prev)/Δt of sheets thinner than the skin depth.

    A static step sees the inner material alone. Before the first step b is the inner material's
    at h = 0, which for a magnet is its remanence. The fields h in A/m and b in T have the shape
    (n, dim), and Δt is in s.

    Args:
        material: The static law of the sheets, with or without a tangent or memory.
        thickness: The thickness d of one sheet in m.
        conductivity: σ in S/m.
        normal: The direction across the sheets, shape (2,) or (3,); flux along it drives no eddy
            currents. Without it, all components do, which is right for sheets that lie in the
            plane of a 2-D model.

    Examples:
        >>> sheets = qn.Laminated(qn.Linear(mu_r=1000), thickness=0.5e-3, conductivity=2.4e6)
        >>> path = qn.drive(sheets, b=[0, 1], times=[0, 1e-3])
        >>> print(f"{path.eddy_loss[-1]:.1f} J/m³")  # σd²/12 · Δb²/Δt
        50.0 J/m³
    """

    def __init__(
        self,
        material: Material,
        thickness: float,
        conductivity: float,
        normal: ArrayLike | None = None,
    ) -> None:
        if not isinstance(material, Material):
            raise InputError(
                f"material must be a material, such as Anhysteretic(curve), not {material!r:.80}."
            )
        self.material = material
        self.thickness = positive_number("thickness", thickness)
        self.conductivity = positive_number("conductivity", conductivity, or_zero=True)
        if self.thickness >= 0.05:
            raise InputError(f"thickness is in m, and {self.thickness:g} m is no thin sheet.")
        self.normal = None if normal is None else finite_array("normal", normal)
        if self.normal is not None:
            unit_vector("normal", normal, 2 if self.normal.size == 2 else 3)
        self.has_tangent = material.has_tangent
        self._placed = material
        self._x: np.ndarray | None = None  # kept only if the inner law varies in space
        self._dim = 2  # once the material is placed, that of its points
        self._dt = np.inf
        self._latest: tuple[np.ndarray, Linearisation] | None = None

    @property
    def _drag(self) -> float:
        """The field that a unit change of b costs in this step, σd²/(12Δt)."""
        return self.conductivity * self.thickness**2 / (12 * self._dt)

    def _in_plane(self, dim: int) -> np.ndarray:
        """Orthonormal rows that span the components of b which drive eddy currents."""
        normal = self.normal
        if normal is None or (dim == 2 and not normal[:2].any()):
            return np.eye(dim)
        if len(normal) < dim or normal[dim:].any():
            wanted = "have 3 components" if dim == 3 else "lie in the plane or along z"
            raise InputError(f"normal must {wanted} in {dim}-D, not {normal.tolist()}.")
        return np.array(null_space(normal[None, :dim]).T, order="C")

    def at_points(self, x: np.ndarray) -> "Laminated":
        self._in_plane(x.shape[1])
        placed: Laminated = copy.copy(self)
        placed._placed = self.material.at_points(x)
        placed._dim, placed._latest = x.shape[1], None
        placed._x = None if placed._placed is self.material else x
        return placed

    def over_time_step(self, dt: float) -> "Laminated":
        stepped: Laminated = copy.copy(self)
        stepped._dt = dt if dt == np.inf else positive_number("dt", dt)
        stepped._latest = None
        return stepped

    def initial_memory(self, count: int, dim: int) -> np.ndarray:
        inner, h = self._placed.initial_memory(count, dim), np.zeros((count, dim))
        at_rest = Linearisation(h, self._placed.evaluate(h, inner).b, np.zeros((count, dim, dim)))
        return SheetState(inner, at_rest, eddy_work=np.zeros(count)).to_memory()

    def _memory_shape(self, count: int, dim: int) -> tuple[int, int]:
        return count, self._placed.initial_memory(count, dim).shape[1] + SheetState.own_columns(dim)

    def _states(self, before: np.ndarray, after: np.ndarray) -> tuple[SheetState, SheetState]:
        """The parts of two memories. The number of columns tells their dimension."""
        for dim in self._dim, 2, 3:
            with suppress(Exception):  # the inner law may refuse the wrong dimension in any way
                if before.shape == self._memory_shape(len(before), dim):
                    return SheetState.from_memory(before, dim), SheetState.from_memory(after, dim)
        raise InputError(f"A memory of the shape {before.shape} does not belong to {self!r}.")

    def evaluate(
        self, h: np.ndarray, memory: np.ndarray | None = None, *, tangent: bool = False
    ) -> Response:
        h = field_array(h)
        count, dim = h.shape
        memory = self.initial_memory(count, dim) if memory is None else np.asarray(memory, float)
        shape = self._memory_shape(count, dim)
        if memory.shape != shape:
            raise InputError(f"memory must have the shape {shape} for this h, not {memory.shape}.")
        old = SheetState.from_memory(memory, dim)
        old = old._replace(inner=np.ascontiguousarray(old.inner))
        if self._drag == 0:
            return self._static_response(h, old, tangent and self.has_tangent)
        return self._dynamic_response(h, old, tangent and self.has_tangent)

    def _static_response(self, h: np.ndarray, old: SheetState, tangent: bool) -> Response:
        count, dim = h.shape
        response = self._placed.over_time_step(self._dt).evaluate(h, old.inner, tangent=tangent)
        inner = old.inner if response.memory is None else response.memory
        static = Linearisation(h, response.b, np.zeros((count, dim, dim)))
        return response._replace(memory=SheetState(inner, static, old.eddy_work).to_memory())

    def _dynamic_response(self, h: np.ndarray, old: SheetState, tangent: bool) -> Response:
        """Find the field of the eddy currents, by which the static law's h falls short of `h`."""
        count, dim = h.shape
        at_all_points = self._placed.over_time_step(self._dt)

        def static_law(fields: np.ndarray, points: np.ndarray) -> Response:
            if len(points) == count:
                return at_all_points.evaluate(fields, old.inner, tangent=self.has_tangent)
            law = at_all_points
            if self._x is not None:
                law = self.material.at_points(self._x[points]).over_time_step(self._dt)
            return law.evaluate(fields, old.inner.take(points, axis=0), tangent=self.has_tangent)

        # Within a step, the latest solution is a closer start than the memory. The first call
        # of a step never uses it, so a run from a checkpoint repeats to the last bit.
        b_prev, guess = np.array(old.static.b), old.static
        if self._latest is not None:
            latest_b_prev, latest_solution = self._latest
            if np.array_equal(latest_b_prev, b_prev):
                guess = latest_solution
        stiffness, basis = 1 / self._drag, self._in_plane(dim)
        eddy_h, coenergy, inner, static = solve_locally(
            static_law, h, b_prev, stiffness, basis, guess
        )
        self._latest = (b_prev, static) if np.isfinite(static.b).all() else None

        dissipated = stiffness * np.einsum("pi,pi->p", eddy_h, eddy_h)
        coenergy += dissipated / 2 - np.einsum("pi,pi->p", eddy_h, b_prev)
        slopes = relaxed_tangent(static.slope, stiffness, basis) if tangent else None
        if inner.shape != old.inner.shape:  # the static law has returned no memory
            inner = old.inner
        new = SheetState(inner, static, old.eddy_work + dissipated)
        return Response(coenergy, static.b.copy(), new.to_memory(), slopes)

    def permeability_range(self, dim: int) -> tuple[float, float]:
        low, high = self._placed.over_time_step(self._dt).permeability_range(dim)
        least_drag = self._drag if len(self._in_plane(dim)) == dim else 0
        return low / (1 + self._drag * low), high / (1 + least_drag * high)

    def hysteresis_loss(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        if not len(before):
            return np.zeros(0)
        old, new = self._states(before, after)
        return self._placed.hysteresis_loss(old.inner, new.inner)

    def eddy_loss(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        if not len(before):
            return np.zeros(0)
        old, new = self._states(before, after)
        return new.eddy_work - old.eddy_work + self._placed.eddy_loss(old.inner, new.inner)

    def range_warning(self, h: np.ndarray) -> str | None:
        return self._placed.range_warning(h)

    def __repr__(self) -> str:
        text = f"thickness={self.thickness:g}, conductivity={self.conductivity:g}"
        if self.normal is not None:
            text += f", normal={self.normal.tolist()}"
        return f"Laminated({self.material!r}, {text})"
