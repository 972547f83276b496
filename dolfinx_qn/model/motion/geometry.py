"""How a mesh repeats and where its rotor slides, found and checked once for a problem."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.surfaces.motions import ABOUT_Z, Motion
from dolfinx_qn.model.coils import Coil
from dolfinx_qn.model.domain import Domain, Group
from dolfinx_qn.model.motion.interface import Interface, find_interface
from dolfinx_qn.model.motion.periodic import Periodic, Repeat, find_repeats
from dolfinx_qn.model.motion.rotor import Rotor, motion_of
from dolfinx_qn.parallel.reductions import anywhere


class Geometry(NamedTuple):
    """The ways in which the mesh repeats, and the interface of its rotor if it has one."""

    repeats: list[Repeat]
    interface: Interface | None


def find_geometry(
    domain: Domain,
    periodic: Sequence[Periodic],
    rotor: Rotor | None,
    solids: Sequence[Group],
    coils: Mapping[str, Coil],
    axisymmetric: bool,
) -> Geometry:
    """The geometry of a problem whose `solids` are not air. Collective."""
    motion = ABOUT_Z if rotor is None else motion_of(rotor, domain.dim)
    repeats = find_repeats(domain, periodic, motion)
    motions = [repeat.motion for repeat in repeats] + ([] if rotor is None else [motion])
    if axisymmetric and not all(m.is_like(Motion(np.eye(3)[1]), 0) for m in motions):
        raise InputError(
            "An axisymmetric problem can repeat or move only along its axis, as with "
            "Rotor(regions, direction=(0, 1))."
        )
    if rotor is None:
        return Geometry(repeats, None)
    for name, coil in coils.items():
        require_one_side(domain, domain.cells(rotor.regions), name, domain.cells(coil.regions))
    return Geometry(repeats, find_interface(domain, rotor, repeats, solids))


def require_one_side(domain: Domain, rotor_cells: np.ndarray, name: str, cells: np.ndarray) -> None:
    """Refuse a coil with cells on the rotor and on the stator. Collective."""
    moves = np.isin(cells, rotor_cells)
    if anywhere(domain.comm, moves) and anywhere(domain.comm, ~moves):
        raise InputError(
            f"The winding {name!r} lies on both sides of the rotor's interface. Check the rotor's "
            "regions. Coils on the rotor and on the stator can be put in series by a Circuit."
        )
