"""The points of the mesh and those beyond its open boundary, as one array."""

import numpy as np

from dolfinx_qn.fem.exterior.elements import Exterior
from dolfinx_qn.fem.pointwise import inner
from dolfinx_qn.fem.space import Space


class WholeSpace:
    """All points at which the objective is summed. Without an exterior they are the space's.

    Attributes:
        in_mesh: The range of the space's points, which come first.
        outside: That of the exterior's.
        weights: Those of all points.
    """

    def __init__(self, space: Space, exterior: Exterior | None = None) -> None:
        self.space, self.exterior, self.total = space, exterior, space.total
        self.weights = space.weights
        if exterior is not None:
            self.weights = np.concatenate([space.weights, exterior.weights])
        self.in_mesh, self.outside = slice(len(space.x)), slice(len(space.x), len(self.weights))

    def gradient(self, potential: np.ndarray) -> np.ndarray:
        """∇ψ at the points."""
        in_mesh = self.space.gradient(potential)
        if self.exterior is None:
            return in_mesh
        return np.concatenate([in_mesh, self.exterior.gradient(potential)])

    def padded(self, field: np.ndarray) -> np.ndarray:
        """A field in the mesh, with zeros outside."""
        return np.pad(field, [(0, len(self.weights) - len(field)), (0, 0)])

    def local_inner(self, first: np.ndarray, second: np.ndarray) -> float:
        """This rank's part of the integral of the product of two vector fields."""
        return inner(self.weights, first, second)
