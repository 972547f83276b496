"""Classical eddy currents in thin sheets, round any material."""

import copy

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space

from dolfinx_qn.errors import InputError, finite_array, positive_number, unit_vector
from dolfinx_qn.materials.kernels.local_solve import Linearisation, relaxed_tangent, solve_locally
from dolfinx_qn.materials.material import Material, Response, field_array


class Laminated(Material):
    """The law h = h_static(b) + σd²/12 · (b − b_prev)/Δt of sheets thinner than the skin depth.

    A static step sees the inner material alone. Before the first step b is the inner material's
    at h = 0, which for a magnet is its remanence.

    Args:
        material: The static law of the sheets, with or without a tangent or memory.
        thickness: The thickness d of one sheet in m.
        conductivity: σ in S/m.
        normal: The direction across the sheets; flux along it drives no eddy currents. Without
            it, all components do, which is right for sheets that lie in the plane of a 2-D model.
    """

    # A row of memory holds the inner memory, the inner law's h, b and ∂b/∂h (the start of the
    # next local solve), the eddy work so far, and dim, which the losses need to split the row.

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
        placed = copy.copy(self)
        placed._placed, placed._latest = self.material.at_points(x), None
        placed._x = None if placed._placed is self.material else x
        return placed

    def over_time_step(self, dt: float) -> "Laminated":
        stepped = copy.copy(self)
        stepped._dt, stepped._latest = dt if dt == np.inf else positive_number("dt", dt), None
        return stepped

    def initial_memory(self, count: int, dim: int) -> np.ndarray:
        inner, h = self._placed.initial_memory(count, dim), np.zeros((count, dim))
        at_rest = Linearisation(h, self._placed.evaluate(h, inner).b, np.zeros((count, dim, dim)))
        return _join(inner, at_rest, np.zeros(count))

    def evaluate(
        self, h: np.ndarray, memory: np.ndarray | None = None, *, tangent: bool = False
    ) -> Response:
        h = field_array(h)
        count, dim = h.shape
        memory = self.initial_memory(count, dim) if memory is None else np.asarray(memory, float)
        shape = (count, self._placed.initial_memory(count, dim).shape[1] + _own_columns(dim))
        if memory.shape != shape:
            raise InputError(f"memory must have the shape {shape} for this h, not {memory.shape}.")
        inner, before, work = _split(memory, dim)
        inner, tangent = np.ascontiguousarray(inner), tangent and self.has_tangent
        whole = self._placed.over_time_step(self._dt)
        if self._drag == 0:
            static = whole.evaluate(h, inner, tangent=tangent)
            state = Linearisation(h, static.b, np.zeros((count, dim, dim)))
            inner = inner if static.memory is None else static.memory
            return static._replace(memory=_join(inner, state, work))

        def law(fields: np.ndarray, points: np.ndarray) -> Response:
            if len(points) == count:
                return whole.evaluate(fields, inner, tangent=self.has_tangent)
            part = whole
            if self._x is not None:
                part = self.material.at_points(self._x[points]).over_time_step(self._dt)
            return part.evaluate(fields, inner.take(points, axis=0), tangent=self.has_tangent)

        # Within a step, the latest solution is a closer start than the memory. The first call
        # of a step never uses it, so a run from a checkpoint repeats to the last bit.
        b_prev, guess, latest = np.array(before.b), before, self._latest
        if latest is not None and np.array_equal(latest[0], b_prev):
            guess = latest[1]
        stiffness, basis = 1 / self._drag, self._in_plane(dim)
        shift, coenergy, new, state = solve_locally(law, h, b_prev, stiffness, basis, guess)
        self._latest = (b_prev, state) if np.isfinite(state.b).all() else None

        dissipated = stiffness * np.einsum("pi,pi->p", shift, shift)
        coenergy += dissipated / 2 - np.einsum("pi,pi->p", shift, b_prev)
        slopes = relaxed_tangent(state.slope, stiffness, basis) if tangent else None
        new = _join(new if new.shape == inner.shape else inner, state, work + dissipated)
        return Response(coenergy, state.b.copy(), new, slopes)

    def permeability_range(self, dim: int) -> tuple[float, float]:
        low, high = self._placed.over_time_step(self._dt).permeability_range(dim)
        least_drag = self._drag if len(self._in_plane(dim)) == dim else 0
        return low / (1 + self._drag * low), high / (1 + least_drag * high)

    def hysteresis_loss(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        if not len(before):
            return np.zeros(0)
        own = _own_columns(int(before[0, -1]))
        return self._placed.hysteresis_loss(before[:, :-own], after[:, :-own])

    def eddy_loss(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        if not len(before):
            return np.zeros(0)
        own = _own_columns(int(before[0, -1]))
        inner = self._placed.eddy_loss(before[:, :-own], after[:, :-own])
        return after[:, -2] - before[:, -2] + inner

    def range_warning(self, h: np.ndarray) -> str | None:
        return self._placed.range_warning(h)

    def __repr__(self) -> str:
        text = f"thickness={self.thickness:g}, conductivity={self.conductivity:g}"
        if self.normal is not None:
            text += f", normal={self.normal.tolist()}"
        return f"Laminated({self.material!r}, {text})"


def _own_columns(dim: int) -> int:
    return dim * (dim + 2) + 2


def _join(inner: np.ndarray, state: Linearisation, work: np.ndarray) -> np.ndarray:
    count, dim = state.h.shape
    slope = state.slope.reshape(count, dim * dim)
    return np.column_stack([inner, state.h, state.b, slope, work, np.full(count, float(dim))])


def _split(memory: np.ndarray, dim: int) -> tuple[np.ndarray, Linearisation, np.ndarray]:
    inner, own = np.hsplit(memory, [-_own_columns(dim)])
    h, b, slope = np.hsplit(own[:, :-2], [dim, 2 * dim])
    return inner, Linearisation(h, b, slope.reshape(-1, dim, dim)), own[:, -2]
