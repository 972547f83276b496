"""The surface on which a rotor slides: where it is, and whether the rotor can move along it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.checks.messages import lowest_place
from dolfinx_qn.mesh.precision import geometric_tolerance
from dolfinx_qn.mesh.surfaces.facets import Facets, closest, gather_facets
from dolfinx_qn.mesh.surfaces.motions import Motion
from dolfinx_qn.mesh.topology import cell_entities
from dolfinx_qn.model.domain import Domain, Group
from dolfinx_qn.model.motion.periodic import Repeat, commute
from dolfinx_qn.model.motion.rotor import Rotor, motion_of
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.reductions import anywhere

_STEEPEST = 0.3  # the slope of a facet against the motion, as on a polygon of ten sides
_TRIAL_MOVES = 0.0731, 0.3819, 0.6577  # of a pitch: no regular mesh repeats after these


class Interface(NamedTuple):
    """Where a rotor meets the rest, which is called the stator.

    Attributes:
        motion: How the rotor moves.
        repeat: How the mesh repeats along that motion, if it does.
        cells: The rotor's owned cells.
        facets: The local facets between them and the stator.
    """

    motion: Motion
    repeat: Repeat | None
    cells: np.ndarray
    facets: np.ndarray

    @property
    def signed_pitch(self) -> float:
        """The rotor's motion from one copy of the mesh to the next, or else a whole turn."""
        if self.repeat is None:
            return 2 * np.pi
        return self.repeat.pitch * float(np.sign(self.repeat.motion.axis @ self.motion.axis))

    def stator_copies(self, stator_side: Facets, position: float) -> tuple[Facets, np.ndarray]:
        """The stator's side as the moved rotor sees it: copies of it, and the sign of each."""
        if self.repeat is None:
            return stator_side.copies(self.motion, [-position]), np.ones(1, int)
        pitch = self.signed_pitch
        position = math.remainder(position, 2 * pitch)
        # A skewed sector reaches over more than its pitch.
        span = np.ptp(self.motion.advance(stator_side.centres.mean(axis=0), stator_side.points))
        reach = int(span / abs(pitch) + 0.6)
        copies = round(position / pitch) + np.arange(-reach, reach + 1)
        if self.motion.is_turn:
            copies = copies[: self.repeat.sectors]
        return stator_side.copies(self.motion, copies * pitch - position), self.repeat.signs(copies)


def find_interface(
    domain: Domain, rotor: Rotor, repeats: Sequence[Repeat], solids: Sequence[Group]
) -> Interface:
    """The interface of a rotor, among `solids` that are not air. Collective."""
    mesh, comm = domain.mesh, domain.comm
    with together(comm, "Checking the rotor"):
        motion, cells = motion_of(rotor, domain.dim), domain.cells(rotor.regions)
    cell_facets = cell_entities(mesh, domain.dim - 1)
    shared = GhostExchange(mesh.topology.index_map(domain.dim - 1), comm)
    moves = np.isin(np.arange(len(cell_facets)), cells)
    is_between = shared.mark(cell_facets[moves]) & shared.mark(cell_facets[~moves])
    if not anywhere(comm, is_between):
        raise InputError(f"{rotor} must hold some regions of the mesh, and leave the others.")
    along = _repeat_along(motion, repeats, 10 * geometric_tolerance(domain.bounds))
    interface = Interface(motion, along, cells, np.flatnonzero(is_between))

    def side(among: np.ndarray) -> Facets:
        return gather_facets(mesh, *np.nonzero(is_between[cell_facets] & among[:, None]))

    is_solid = np.isin(np.arange(len(cell_facets)), domain.cells(solids))
    on_rotor, on_stator = side(moves & is_solid), side(~moves & is_solid)
    if len(on_rotor.sizes) and len(on_stator.sizes):
        raise InputError(
            f"The interface of {rotor} runs through iron, or another material or coil: these touch "
            f"it from the rotor near {lowest_place(MPI.COMM_SELF, on_rotor.centres)}, and from the "
            f"stator near {lowest_place(MPI.COMM_SELF, on_stator.centres)}. List all regions on "
            "the rotor's side of the air gap, and no others."
        )
    flaws = _places_that_cannot_slide(interface, side(~moves), geometric_tolerance(domain.bounds))
    if len(flaws):
        shape = "a line or surface along its direction"
        if motion.is_turn:
            shape = "a circle or surface of revolution about its axis"
        raise InputError(
            f"The interface of {rotor} is not {shape}, near {lowest_place(MPI.COMM_SELF, flaws)}. "
            "Draw one in the air gap, and list all regions on the rotor's side of it, its air too. "
            "Check the centre (in metres), and give a sector its periodic boundaries."
        )
    return interface


def _repeat_along(motion: Motion, repeats: Sequence[Repeat], tolerance: float) -> Repeat | None:
    along = None
    for repeat in repeats:
        if repeat.motion.is_like(motion, tolerance):
            along = repeat
        elif not commute(repeat.motion, motion):
            raise InputError(
                f"The periodic boundaries {repeat.first} and {repeat.second} do not fit the "
                "rotor's motion. Check its centre (in metres), axis or direction, and that a "
                "sector's angle divides a turn exactly."
            )
    if along is None and not motion.is_turn:
        raise InputError(
            "A Rotor that travels needs Periodic boundaries at both ends of its way. For a device "
            "that does not repeat, draw enough air between it and them."
        )
    return along


def _places_that_cannot_slide(
    interface: Interface, surface: Facets, tolerance: float
) -> np.ndarray:
    """Where the surface leaves itself as it moves, by more than its facets explain."""
    motion, x, dim = interface.motion, surface.points, surface.corners.shape[1]
    velocities = motion.velocity(surface.corners)
    # Close to the axis a facet's slope against the motion says nothing.
    speeds = np.linalg.norm(velocities, axis=2).max(axis=1)
    slopes = np.abs(np.einsum("fci,fi->fc", velocities, surface.normals)).max(axis=1) / speeds
    is_steep = slopes > _STEEPEST
    if dim == 3 and motion.is_turn:
        is_steep &= speeds > 2 * surface.widths
    if is_steep.any():
        return surface.centres[is_steep]

    # A chord lies off its arc by the radius times half the square of its slope.
    allowed = np.full(len(speeds), 3 * tolerance)
    if motion.is_turn:
        allowed += 0.6 * speeds * slopes.max() ** 2
    if dim == 3:  # the surface may also bend across the motion, and end in a polygon
        bend = surface.widths / speeds if motion.is_turn else 1.0
        allowed += surface.widths * np.minimum(0.6 * bend, 0.2)
    is_off = np.zeros(len(x), bool)
    for share in _TRIAL_MOVES:
        place = closest(interface.stator_copies(surface, share * interface.signed_pitch)[0], x)
        there = allowed[place.facet % len(allowed)]
        is_off |= place.distance > np.maximum(np.repeat(allowed, dim), there)
    return x[is_off]
