"""Turns about an axis and shifts along one."""

from typing import NamedTuple

import numpy as np
import scipy

_SAME_DIRECTION = 1e-4


def in_space(vectors: np.ndarray) -> np.ndarray:
    """Vectors of two or three components, with three."""
    return np.pad(vectors, [(0, 0)] * (vectors.ndim - 1) + [(0, 3 - vectors.shape[-1])])


class Motion(NamedTuple):
    """A rigid motion by any *amount*: an angle for a turn, and a length for a shift.

    Points and vectors have two or three components along their last axis.

    Attributes:
        axis: The unit vector of the shift, or of the right-handed turn; shape (3,).
        centre: A point on the axis of a turn, of shape (3,); `None` for a shift.
    """

    axis: np.ndarray
    centre: np.ndarray | None = None

    @property
    def is_turn(self) -> bool:
        return self.centre is not None

    def rotation(self, amount: float, dim: int) -> np.ndarray:
        """The matrix that turns vectors."""
        angle = amount if self.is_turn else 0.0
        rotation = scipy.spatial.transform.Rotation.from_rotvec(angle * self.axis)
        return rotation.as_matrix()[:dim, :dim]

    def turned(self, vectors: np.ndarray, amount: float) -> np.ndarray:
        return vectors @ self.rotation(amount, vectors.shape[-1]).T

    def moved(self, x: np.ndarray, amount: float) -> np.ndarray:
        dim = x.shape[-1]
        if self.centre is None:
            return x + amount * self.axis[:dim]
        return self.turned(x - self.centre[:dim], amount) + self.centre[:dim]

    def velocity(self, x: np.ndarray) -> np.ndarray:
        """How far points move per unit of the amount."""
        dim = x.shape[-1]
        if self.centre is None:
            return np.broadcast_to(self.axis[:dim], x.shape)
        return np.cross(self.axis, in_space(x) - self.centre)[..., :dim]

    def _cartesian(self, x: np.ndarray) -> np.ndarray:
        """Right-handed coordinates, the last along the axis. About z they are x, y and z."""
        first = np.eye(3)[np.abs(self.axis).argmin()]
        first -= (first @ self.axis) * self.axis
        first /= np.linalg.norm(first)
        origin = 0.0 if self.centre is None else self.centre
        return (in_space(x) - origin) @ np.array([first, np.cross(self.axis, first), self.axis]).T

    def around(self, radius: float, angles: np.ndarray, height: float) -> np.ndarray:
        """Points on a circle about the axis of a turn, with three components."""
        assert self.centre is not None
        frame = self._cartesian(self.centre + np.eye(3)).T
        cosines, sines = radius * np.cos(angles), radius * np.sin(angles)
        return self.centre + np.column_stack([cosines, sines, np.full_like(sines, height)]) @ frame

    def profile(self, x: np.ndarray) -> np.ndarray:
        """The two coordinates that the motion keeps: for a turn, the radius and the height."""
        u, v, height = np.moveaxis(self._cartesian(x), -1, 0)
        return np.stack([np.hypot(u, v), height] if self.is_turn else [u, v], axis=-1)

    def advance(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The amount of motion from points to others; for a turn, the shorter way round."""
        first, second = self._cartesian(start), self._cartesian(end)
        if not self.is_turn:
            return second[..., 2] - first[..., 2]
        before, after = (x[..., 0] + 1j * x[..., 1] for x in (first, second))
        return np.angle(after * before.conj())

    def is_parallel_to(self, other: "Motion") -> bool:
        return bool(np.linalg.norm(np.cross(self.axis, other.axis)) < _SAME_DIRECTION)

    def is_like(self, other: "Motion", tolerance: float) -> bool:
        """Whether both carry points along the same paths, in either sense."""
        if self.is_turn != other.is_turn or not self.is_parallel_to(other):
            return False
        return other.centre is None or bool(self.profile(other.centre)[0] <= tolerance)


ABOUT_Z = Motion(np.eye(3)[2], np.zeros(3))
