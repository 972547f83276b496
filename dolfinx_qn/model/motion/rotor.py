"""The part of a device that turns or travels."""

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, finite_array, unit_vector
from dolfinx_qn.mesh.surfaces.motions import Motion, in_space
from dolfinx_qn.model.domain import Group


class Rotor:
    """The regions that turn, or travel in a straight line. The mesh as drawn is angle 0.

    They slide on the surface that they share with the other regions, which is best drawn in the
    middle of the air gap. Their magnets, anisotropy, windings and memory move with them.

    Args:
        regions: All regions on the moving side of that surface, its air too.
        centre: A point on the axis in m, of shape (dim,). By default it is the origin.
        axis: Angles count by the right-hand rule about this vector, of shape (3,). By default,
            and always in 2-D, it is z.
        direction: For a linear machine, the direction of travel, of shape (dim,). The mesh must be
            periodic along it. A `position` in m then takes the place of the angle.

    Examples:
        >>> pole = qn.read_mesh("meshes/machine.geo", unit="mm", parameters={"size": 3})
        >>> problem = qn.Problem(
        ...     pole,
        ...     {"stator": qn.Linear(1000), "magnet": qn.Linear(1.05, remanence=(1.04, 0.6))},
        ...     periodic=[qn.Periodic("start", "end", sign=-1)],
        ...     rotor=qn.Rotor(["shaft", "rotor", "magnet", "pockets", "rotor_gap"]),
        ... )
        >>> qn.Solver(problem).solve(angle=0.1).angle
        0.1
    """

    def __init__(
        self,
        regions: Group,
        *,
        centre: ArrayLike | None = None,
        axis: ArrayLike | None = None,
        direction: ArrayLike | None = None,
    ) -> None:
        if direction is not None and (centre is not None or axis is not None):
            raise InputError("A Rotor travels in a direction, or turns about a centre and an axis.")
        self.regions = regions
        self.centre = None if centre is None else finite_array("centre", centre)
        self.axis = None if axis is None else unit_vector("axis", axis, 3)
        self.direction = None if direction is None else finite_array("direction", direction)

    def __repr__(self) -> str:
        given = {name: getattr(self, name) for name in ("centre", "axis", "direction")}
        words = [f"{name}={value.tolist()}" for name, value in given.items() if value is not None]
        return f"Rotor({', '.join([repr(self.regions), *words])})"


def motion_of(rotor: Rotor, dim: int) -> Motion:
    """How a rotor moves in a mesh of this dimension."""
    if rotor.direction is not None:
        return Motion(in_space(unit_vector("The rotor's direction", rotor.direction, dim)))
    centre = np.zeros(dim) if rotor.centre is None else rotor.centre
    if centre.shape != (dim,):
        raise InputError(f"The rotor's centre must have {dim} coordinates.")
    axis = np.eye(3)[2] if rotor.axis is None else rotor.axis
    if dim == 2 and axis[2] != 1:
        raise InputError("On a 2-D mesh the axis of a rotor is +z.")
    return Motion(axis, in_space(centre))
