"""Boundaries across which the device repeats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError, one_of
from dolfinx_qn.mesh.precision import geometric_tolerance
from dolfinx_qn.mesh.surfaces.congruence import find_motion
from dolfinx_qn.mesh.surfaces.facets import Facets, gather_facets
from dolfinx_qn.mesh.surfaces.motions import Motion
from dolfinx_qn.mesh.topology import facet_sides, outer_facet_mask
from dolfinx_qn.model.domain import Domain, Group
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.parallel.reductions import anywhere

_SAME_PITCH = 1e-3


class Periodic:
    """Two outer boundaries, one a turned or shifted copy of the other. The meshes need not match.

    The turn or shift is found from the boundaries. Its angle in radians must divide a whole turn.

    Args:
        first: A boundary's name or number, or several.
        second: Likewise, its copy.
        sign: +1 if the field repeats, and −1 if it repeats with the opposite sign, as after an odd
            number of poles. It has no unit.

    Examples:
        >>> pole = qn.read_mesh("meshes/machine.geo", unit="mm", parameters={"size": 3})
        >>> problem = qn.Problem(pole, {}, periodic=[qn.Periodic("start", "end", sign=-1)])
        >>> problem.symmetry
        6.0
    """

    def __init__(self, first: Group, second: Group, sign: int = 1) -> None:
        self.first, self.second = first, second
        self.sign = int(one_of("sign", sign, (1, -1)))

    def __repr__(self) -> str:
        return f"Periodic({self.first!r}, {self.second!r}, sign={self.sign})"


class Repeat(NamedTuple):
    """One way in which the device repeats, with all boundaries that belong to it.

    Attributes:
        first: The boundaries at which the mesh begins.
        second: Those at which it ends.
        motion: What carries the first onto the second.
        pitch: By how much, which is positive: an angle or a length.
        sign: The factor on the field from one copy of the mesh to the next.
    """

    first: list[Group]
    second: list[Group]
    motion: Motion
    pitch: float
    sign: int

    @property
    def sectors(self) -> int:
        """How many copies of a turned mesh make a whole turn."""
        return round(2 * np.pi / self.pitch)

    def signs(self, copies: np.ndarray) -> np.ndarray:
        """The factor on the field in the copies with these numbers."""
        return np.where(copies % 2, self.sign, 1)


def _boundary(domain: Domain, name: Group) -> Facets:
    with together(domain.comm, "Checking the periodic boundaries"):
        facets = domain.facets(name)
    if anywhere(domain.comm, ~outer_facet_mask(domain.mesh)[facets]):
        raise InputError(f"The periodic boundary {name!r} has facets inside the mesh.")
    boundary = gather_facets(domain.mesh, *facet_sides(domain.mesh, facets))
    if not len(boundary.sizes):
        raise InputError(f"The periodic boundary {name!r} has no facets.")
    return boundary


def _extent(boundary: Facets) -> str:
    low, high = (
        ", ".join(f"{x:.5g}" for x in corner.round(12) + 0.0)
        for corner in (boundary.points.min(axis=0), boundary.points.max(axis=0))
    )
    return f"from ({low}) to ({high}) m"


def _repeat(domain: Domain, pair: Periodic, likely: Motion) -> Repeat:
    first, second = _boundary(domain, pair.first), _boundary(domain, pair.second)
    if anywhere(domain.comm, np.isin(domain.facets(pair.first), domain.facets(pair.second))):
        raise InputError(f"The boundaries of {pair} share facets. Give each side its own name.")
    found = find_motion(first, second, likely)
    if found is None:
        raise InputError(
            f"The boundaries of {pair} are no copies of each other: no turn or shift carries the "
            f"first, {_extent(first)}, onto the second, {_extent(second)}, with the mesh between."
        )
    motion, amount = found
    names = [[pair.first], [pair.second]][:: 1 if amount > 0 else -1]
    repeat = Repeat(names[0], names[1], motion, abs(amount), pair.sign)
    if motion.is_turn:
        sector = f"{pair} bounds a sector of {np.degrees(repeat.pitch):.5g}°"
        if not np.isclose(repeat.sectors * repeat.pitch, 2 * np.pi, rtol=1e-9):
            raise InputError(f"{sector}, and no whole number of these makes a turn.")
        if pair.sign < 0 and repeat.sectors % 2:
            raise InputError(f"{sector}. An antiperiodic field needs an even number of sectors.")
    return repeat


def find_repeats(domain: Domain, pairs: Sequence[Periodic], likely: Motion) -> list[Repeat]:
    """The ways in which these boundaries make the mesh repeat. Collective."""
    repeats: list[Repeat] = []
    for pair in pairs:
        new = _repeat(domain, pair, likely)
        for old in repeats:
            if old.motion.is_like(new.motion, 10 * geometric_tolerance(domain.bounds)):
                if old.sign != new.sign or abs(old.pitch / new.pitch - 1) > _SAME_PITCH:
                    raise InputError(f"{pair} differs in its sign or pitch from a pair before it.")
                is_reversed = old.motion.axis @ new.motion.axis < 0
                old.first.extend(new.second if is_reversed else new.first)
                old.second.extend(new.first if is_reversed else new.second)
                break
            if not commute(old.motion, new.motion):
                raise InputError(
                    f"{pair} does not fit a pair before it. A turned sector may also repeat along "
                    "its axis, but in no other way."
                )
        else:
            repeats.append(new)
    return repeats


def commute(first: Motion, second: Motion) -> bool:
    """Whether two motions that are not alike may follow each other in either order."""
    turns = first.is_turn + second.is_turn
    return turns == 0 or (turns == 1 and first.is_parallel_to(second))


def periodic_facets(domain: Domain, repeats: Sequence[Repeat]) -> np.ndarray:
    """The local facets on all periodic boundaries."""
    return domain.facets([[repeat.first, repeat.second] for repeat in repeats])


def whole_symmetry(repeats: Sequence[Repeat], dim: int, stated: float | None) -> float:
    """The number of copies of the mesh in the device, checked against a turned sector."""
    turned = [repeat for repeat in repeats if repeat.motion.is_turn]
    if stated is None or not turned:
        return stated or float(turned[0].sectors if turned else 1)
    sectors = turned[0].sectors
    layers = stated / sectors
    if layers == 1 or (dim == 3 and layers.is_integer() and (layers == 2 or len(repeats) > 1)):
        return stated
    mirrored = f", or {2 * sectors} if a plane of symmetry halves it" if dim == 3 else ""
    raise InputError(
        f"symmetry={stated:g} contradicts the periodic boundaries: they bound a sector of "
        f"{360 / sectors:.5g}°, so symmetry is {sectors}{mirrored}."
    )
