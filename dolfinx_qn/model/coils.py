"""Windings and given fields. Each is described per ampere."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, finite_array, positive_number, unit_vector
from dolfinx_qn.model.domain import Group

type VectorField = ArrayLike | Callable[[np.ndarray], Any]


def _point_in_space(name: str, value: ArrayLike) -> np.ndarray:
    point = finite_array(name, value)
    if point.shape != (3,):
        raise InputError(f"{name} must have three coordinates, not {value!r}.")
    return point


class Coil:
    """Something that a current drives."""

    def __init__(self, resistance: float = 0.0) -> None:
        self.resistance = positive_number("resistance", resistance, or_zero=True)

    @property
    def regions(self) -> list[Group]:
        """The regions that carry the current."""
        return []


class PlanarCoil(Coil):
    """A stranded winding in a plane or axisymmetric problem, with a uniform current density.

    Args:
        positive: The regions with current along +z. In an axisymmetric problem this current
            circles the axis so as to drive flux up it.
        negative: The regions with the return current, if they are in the mesh.
        turns: The turns that pass through each side, as meshed.
        resistance: Of the whole winding, in Ω.

    Examples:
        >>> domain = qn.read_mesh("meshes/solenoid.geo", unit="mm")
        >>> coil = qn.PlanarCoil(positive="coil", turns=500)
        >>> problem = qn.Problem(domain, {}, {"coil": coil}, axisymmetric=True)
        >>> solution = qn.Solver(problem).solve({"coil": 1.0})
        >>> print(f"{1e3 * solution.inductance('coil'):.0f} mH")
        3 mH
    """

    def __init__(
        self,
        positive: Group | None = None,
        negative: Group | None = None,
        turns: float = 1,
        *,
        resistance: float = 0.0,
    ) -> None:
        super().__init__(resistance)
        if positive is None and negative is None:
            raise InputError("A PlanarCoil needs a positive or a negative region.")
        self.positive, self.negative = positive, negative
        self.turns = positive_number("turns", turns)

    @property
    def regions(self) -> list[Group]:
        return [side for side in (self.positive, self.negative) if side is not None]

    def __repr__(self) -> str:
        return f"PlanarCoil({self.positive!r}, {self.negative!r}, turns={self.turns:g})"


class StrandedCoil3D(Coil):
    """A stranded winding on a meshed region in 3-D."""

    terminals: tuple[Group, Group] | None = None

    def __init__(self, region: Group, turns: float, resistance: float) -> None:
        super().__init__(resistance)
        self.region = region
        self.turns = positive_number("turns", turns)

    @property
    def regions(self) -> list[Group]:
        return [self.region]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.region!r}, turns={self.turns:g})"


class Winding(StrandedCoil3D):
    """A 3-D winding of any shape: one closed loop, or one piece from boundary to boundary.

    The path of the current follows from the region. One of `axis`, `direction` and `terminals`
    says which way it flows.

    Args:
        region: The regions of the winding.
        turns: The turns that pass through its cross-section, as meshed.
        axis: The current circles this vector, of shape (3,), by the right-hand rule.
        direction: The current flows along this vector, of shape (3,), on the whole; for an open
            winding.
        terminals: The boundaries where the current enters and leaves.
        resistance: Of the whole winding, in Ω.

    Examples:
        >>> loop = qn.Winding("coil", turns=400, axis=(0, 0, 2))
        >>> loop.axis.tolist()
        [0.0, 0.0, 1.0]
        >>> qn.Winding("bar", terminals=("inlet", "outlet"))
        Winding('bar', turns=1)
    """

    def __init__(
        self,
        region: Group,
        turns: float = 1,
        *,
        axis: ArrayLike | None = None,
        direction: ArrayLike | None = None,
        terminals: tuple[Group, Group] | None = None,
        resistance: float = 0.0,
    ) -> None:
        super().__init__(region, turns, resistance)
        if sum(hint is not None for hint in (axis, direction, terminals)) != 1:
            raise InputError(
                "Say which way the current of a Winding flows, with exactly one of axis, "
                "direction and terminals."
            )
        if terminals is not None and (isinstance(terminals, str) or len(terminals) != 2):
            raise InputError(f"terminals must be two boundaries, (in, out), not {terminals!r}.")
        self.axis = None if axis is None else unit_vector("axis", axis, 3)
        self.direction = None if direction is None else unit_vector("direction", direction, 3)
        self.terminals = terminals


class RacetrackCoil(StrandedCoil3D):
    """A 3-D winding of straight parts joined by quarter circles, or a symmetric part of one.

    Args:
        region: The regions of the winding.
        turns: The turns that pass through its cross-section, as meshed.
        straight: The lengths in m of the straight parts along and across `x_axis`, of shape (2,).
        centre: A point on the axis, in m, of shape (3,).
        axis: The current circles this vector, of shape (3,), by the right-hand rule.
        x_axis: The direction of the first straight part, of shape (3,), at right angles to `axis`.
        resistance: Of the whole winding, in Ω.

    Examples:
        >>> coil = qn.RacetrackCoil("coil", turns=400, straight=(0.02, 0.03))
        >>> coil
        RacetrackCoil('coil', turns=400)
        >>> print(f"{coil.straight[0]} m along {coil.x_axis.tolist()}")
        0.02 m along [1.0, 0.0, 0.0]
    """

    def __init__(
        self,
        region: Group,
        turns: float = 1,
        *,
        straight: ArrayLike,
        centre: ArrayLike = (0, 0, 0),
        axis: ArrayLike = (0, 0, 1),
        x_axis: ArrayLike = (1, 0, 0),
        resistance: float = 0.0,
    ) -> None:
        super().__init__(region, turns, resistance)
        self.straight = finite_array("straight", straight)
        self.centre = _point_in_space("centre", centre)
        if self.straight.shape != (2,) or (self.straight < 0).any():
            raise InputError(f"straight must be two lengths, not {straight!r}.")
        self.axis, self.x_axis = unit_vector("axis", axis, 3), unit_vector("x_axis", x_axis, 3)
        if abs(self.axis @ self.x_axis) > 1e-6:
            raise InputError("x_axis must be at right angles to axis.")


class CircularCoil(RacetrackCoil):
    """A 3-D winding of circles round an axis, or a symmetric part of one.

    Args:
        region: The regions of the winding.
        turns: The turns that pass through its cross-section, as meshed.
        centre: A point on the axis, in m, of shape (3,).
        axis: The current circles this vector, of shape (3,), by the right-hand rule.
        resistance: Of the whole winding, in Ω.

    Examples:
        >>> coil = qn.CircularCoil("coil", turns=500, centre=(0, 0.05, 0), axis=(0, 1, 0))
        >>> coil
        CircularCoil('coil', turns=500)
        >>> coil.centre.tolist(), coil.axis.tolist()
        ([0.0, 0.05, 0.0], [0.0, 1.0, 0.0])
    """

    def __init__(
        self,
        region: Group,
        turns: float = 1,
        *,
        centre: ArrayLike = (0, 0, 0),
        axis: ArrayLike = (0, 0, 1),
        resistance: float = 0.0,
    ) -> None:
        along = unit_vector("axis", axis, 3)
        across = np.cross(along, np.eye(3)[np.abs(along).argmin()])
        super().__init__(
            region,
            turns,
            straight=(0, 0),
            centre=centre,
            axis=along,
            x_axis=across,
            resistance=resistance,
        )


class ToroidalCoil(StrandedCoil3D):
    """A 3-D winding that covers a ring core, wholly or in part, or a symmetric part of one.

    The core may be round, oval or a frame. The path of the current follows from the region.

    Args:
        region: The regions of the winding.
        turns: The turns on the meshed part of the ring.
        centre: A point on the axis of the ring, in m, of shape (3,).
        axis: The flux in the core circles this vector, of shape (3,), by the right-hand rule. So
            the wires pass through the ring along it.
        resistance: Of the whole winding, in Ω.

    Examples:
        A quarter of a ring with 100 turns, for a problem with `symmetry=4`:

        >>> coil = qn.ToroidalCoil("winding", turns=100 / 4, axis=(0, 1, 0))
        >>> coil
        ToroidalCoil('winding', turns=25)
    """

    def __init__(
        self,
        region: Group,
        turns: float = 1,
        *,
        centre: ArrayLike = (0, 0, 0),
        axis: ArrayLike = (0, 0, 1),
        resistance: float = 0.0,
    ) -> None:
        super().__init__(region, turns, resistance)
        self.centre, self.axis = _point_in_space("centre", centre), unit_vector("axis", axis, 3)


class ThreadedCoil(Coil):
    """A winding that is not meshed, and passes through holes of the mesh.

    Args:
        positive: A point in m, of shape (dim,), in the hole that carries the current along
            `direction`. In an axisymmetric problem this current circles the axis so as to drive
            flux up it.
        negative: Likewise, a point in the hole with the return current. By default the current
            returns outside the mesh.
        turns: The turns that pass through each hole.
        direction: In 3-D, that of the straight wires through the points, of shape (3,). In 2-D it
            is +z.
        resistance: Of the whole winding, in Ω.

    Examples:
        >>> _ = Path("ring.geo").write_text('''SetFactory("OpenCASCADE");
        ... Disk(1) = {0, 0, 0, 22};  Disk(2) = {0, 0, 0, 14};
        ... BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}
        ... Physical Surface("core") = {1};  MeshSize{:} = 2;''')
        >>> ring = qn.read_mesh("ring.geo", unit="mm", order=2)
        >>> coils = {"coil": qn.ThreadedCoil(positive=(0, 0), turns=100)}
        >>> problem = qn.Problem(ring, {"core": qn.Linear(1000)}, coils, depth=0.008, degree=2)
        >>> solution = qn.Solver(problem).solve({"coil": 1.0})
        >>> print(f"{1e3 * solution.inductance('coil'):.1f} mH")  # μ N² depth ln(22/14) / 2π
        7.2 mH
    """

    def __init__(
        self,
        positive: ArrayLike | None = None,
        negative: ArrayLike | None = None,
        turns: float = 1,
        *,
        direction: ArrayLike = (0, 0, 1),
        resistance: float = 0.0,
    ) -> None:
        super().__init__(resistance)
        if positive is None and negative is None:
            raise InputError("A ThreadedCoil needs a positive or a negative point.")
        self.positive = None if positive is None else finite_array("positive", positive)
        self.negative = None if negative is None else finite_array("negative", negative)
        self.turns = positive_number("turns", turns)
        self.direction = unit_vector("direction", direction, 3)

    def __repr__(self) -> str:
        points = (None if p is None else p.tolist() for p in (self.positive, self.negative))
        return "ThreadedCoil({}, {}, turns={:g})".format(*points, self.turns)


def threaded_sides(coil: ThreadedCoil) -> list[tuple[int, np.ndarray]]:
    """The sign of the current and the point, for each side that is given."""
    sides = (1, coil.positive), (-1, coil.negative)
    return [(sign, point) for sign, point in sides if point is not None]


class GivenField(Coil):
    """A field in A/m per ampere, as a vector or a function of position."""

    def __init__(self, field: VectorField, *, resistance: float = 0.0) -> None:
        super().__init__(resistance)
        self.field = field if callable(field) else finite_array("field", field)

    def __repr__(self) -> str:
        shown = "a function" if callable(self.field) else self.field.tolist()
        return f"{type(self).__name__}({shown})"


class SourceField(GivenField):
    """A winding given by a source field: any field whose curl is its current density.

    Args:
        field: In A/m per ampere: a function that takes coordinates in m of shape (3, n) and
            returns the shape (dim, n).
        resistance: Of the whole winding, in Ω.

    Examples:
        A wire of radius 5 mm along z, with h = i / (2πr) outside it:

        >>> def wire(x):
        ...     return np.array([-x[1], x[0]]) / (2 * np.pi * np.maximum(x[0]**2 + x[1]**2, 25e-6))
        >>> coil = qn.SourceField(wire)
        >>> coil.field(np.array([[0.01], [0.0], [0.0]]))[1].round(1).tolist()
        [15.9]
    """


class AppliedField(GivenField):
    """The field of a coil outside the mesh. Its flux passes through the boundary.

    Args:
        field: In A/m per ampere, free of curl and divergence: a vector of shape (dim,), or a
            function that takes coordinates in m of shape (3, n) and returns the shape (dim, n).

    Examples:
        >>> domain = qn.read_mesh("meshes/team32.msh")
        >>> problem = qn.Problem(domain, {}, {"outside": qn.AppliedField((1, 0))})
        >>> solution = qn.Solver(problem).solve({"outside": 1000.0})
        >>> print(f"{solution.h_at([(0, 0)])[0, 0]:.0f} A/m")
        1000 A/m
    """

    def __init__(self, field: VectorField) -> None:
        super().__init__(field)
