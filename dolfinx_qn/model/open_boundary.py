"""Where space goes on beyond the mesh: along the rays from one centre through the open facets."""

from collections.abc import Sequence
from typing import NamedTuple

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import compute_midpoints

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.checks.messages import lowest_place
from dolfinx_qn.mesh.precision import geometric_tolerance
from dolfinx_qn.mesh.surfaces.facets import Facets, gather_facets
from dolfinx_qn.mesh.surfaces.symmetries import Symmetry, generated_by, reflection
from dolfinx_qn.mesh.topology import facet_sides
from dolfinx_qn.model.domain import Domain, Group
from dolfinx_qn.model.motion.geometry import Geometry
from dolfinx_qn.model.walls import Walls
from dolfinx_qn.parallel.failures import warn
from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.reductions import anywhere

_FLATTEST_RAY = 0.02  # the least sine of the angle between a ray and its facet
_PARALLEL = 1e-3
_NAME_THE_REST = (
    'With outside="open", name each plane of symmetry and the wall of each hole in boundaries, as '
    '"flux-parallel" or "flux-normal".'
)


class OpenBoundary(NamedTuple):
    """The open facets, with the planes of symmetry and the sectors that they end on.

    Attributes:
        facets: Those of this rank's cells.
        centre: The point from which the rays start.
        radius: Its distance from the farthest vertex.
        images: The mirrored and turned copies of the mesh that fill space. The first is the mesh.
    """

    facets: np.ndarray
    centre: np.ndarray
    radius: float
    images: list[Symmetry]

    @property
    def may_enclose_current(self) -> bool:
        """In a plane problem, whether the images' currents add up and do not cancel."""
        return all(image.sign * np.linalg.det(image.matrix) > 0 for image in self.images)


def find_open_boundary(
    domain: Domain,
    walls: Walls,
    geometry: Geometry,
    solids: Sequence[Group],
    axisymmetric: bool,
    symmetry: float,
) -> OpenBoundary | None:
    """The open boundary round `solids` that are not air, if there is one. Collective."""
    if not anywhere(domain.comm, len(walls.open)):
        return None
    if not all(repeat.motion.is_turn for repeat in geometry.repeats):
        raise InputError(
            "A mesh that repeats by a shift cannot have an open boundary. Its field dies away "
            "within a period or two, so mesh that much air."
        )
    _require_still_air(domain, walls, geometry, solids)
    surface = _gathered(domain, walls.open)
    mirrors = _adjoining_walls(domain, walls)
    centre = _centre(surface, mirrors, geometry, axisymmetric)
    images = generated_by(_symmetries(domain, centre, mirrors, geometry), domain.dim)
    _require_star_shape(surface, centre)
    share = surface.share_of_the_view(centre) * (2 if axisymmetric else 1)
    if images is None or round(share * len(images)) != 1:
        raise InputError(
            "The walls that meet the open boundary are no planes of symmetry: mirrored in them, "
            "the mesh does not fill space evenly. Each must be of one kind, and their angle must "
            "divide 180°, or 90° if their kinds differ. For other sectors use Periodic."
        )
    if symmetry > len(images):
        warn(
            domain.comm,
            f"symmetry is {symmetry:g}, but the boundaries that are not open allow only "
            f"{len(images)}. If a plane of symmetry is left open, all results are wrong. "
            + _NAME_THE_REST,
        )
    radius = float(np.linalg.norm(surface.points - centre, axis=1).max())
    return OpenBoundary(walls.open, centre, radius, images)


def _gathered(domain: Domain, facets: np.ndarray) -> Facets:
    return gather_facets(domain.mesh, *facet_sides(domain.mesh, facets))


def _touching(domain: Domain, facets: np.ndarray, source: int, through: int) -> np.ndarray:
    """A mask of the entities of dimension `source` that share a smaller one with the facets."""
    topology, dim = domain.mesh.topology, domain.dim

    def table(of: int) -> np.ndarray:
        topology.create_connectivity(of, through)
        return topology.connectivity(of, through).array.reshape(-1, of + 1)

    of_facets = table(dim - 1)[facets]
    shared = GhostExchange(topology.index_map(through), domain.comm)
    return shared.mark(of_facets)[table(source)].any(axis=1)


def _require_still_air(
    domain: Domain, walls: Walls, geometry: Geometry, solids: Sequence[Group]
) -> None:
    touches = _touching(domain, walls.open, source=domain.dim, through=0)
    for region in solids:
        cells = domain.cells(region)[touches[domain.cells(region)]]
        if anywhere(domain.comm, len(cells)):
            places = compute_midpoints(domain.mesh, domain.dim, cells)[:, : domain.dim]
            axis = " An axis needs axisymmetric=True." if domain.dim == 2 else ""
            raise InputError(
                f"The region {region!r} touches the open boundary near "
                f"{lowest_place(domain.comm, places)}. Mesh some air all round the device. "
                f"{_NAME_THE_REST}{axis}"
            )
    if geometry.interface is not None and anywhere(domain.comm, touches[geometry.interface.cells]):
        raise InputError(
            f"The rotor touches the open boundary. Enclose it in air that stands still. "
            f"{_NAME_THE_REST}"
        )


def _adjoining_walls(domain: Domain, walls: Walls) -> dict[int, Facets]:
    """The walls beside the open facets, by the sign that a mirror of their kind gives to ψ."""
    adjoins = _touching(domain, walls.open, source=domain.dim - 1, through=domain.dim - 2)
    return {
        sign: _gathered(domain, facets[adjoins[facets]])
        for sign, facets in ((1, walls.flux_parallel), (-1, walls.flux_normal))
    }


def _centre(
    surface: Facets, mirrors: dict[int, Facets], geometry: Geometry, axisymmetric: bool
) -> np.ndarray:
    """The point on all mirrors and axes that is closest to the middle of the open facets."""
    dim = surface.normals.shape[1]
    middle = np.average(surface.centres, axis=0, weights=surface.sizes)
    normals = [facets.normals for facets in mirrors.values()]
    places = [facets.centres for facets in mirrors.values()]
    for repeat in geometry.repeats:
        assert repeat.motion.centre is not None
        axis = repeat.motion.axis
        normals.append((np.eye(3) - np.outer(axis, axis))[:dim, :dim])
        places.append(np.tile(repeat.motion.centre[:dim], (dim, 1)))
    if axisymmetric:
        normals.append(np.array([[1.0, 0.0]]))
        places.append(np.zeros((1, 2)))
    planes = np.vstack(normals)
    distances = ((np.vstack(places) - middle) * planes).sum(axis=1)
    return middle + np.linalg.lstsq(planes, distances, _PARALLEL)[0]


def _symmetries(
    domain: Domain, centre: np.ndarray, mirrors: dict[int, Facets], geometry: Geometry
) -> list[Symmetry]:
    generators = [
        Symmetry(repeat.motion.rotation(repeat.pitch, domain.dim), repeat.sign)
        for repeat in geometry.repeats
    ]
    tolerance = 10 * geometric_tolerance(domain.bounds)
    for sign, facets in mirrors.items():
        arms = facets.centres - centre
        misses = np.abs((arms * facets.normals).sum(axis=1))
        is_off = misses > tolerance + _PARALLEL * np.linalg.norm(arms, axis=1)
        if is_off.any():
            raise InputError(
                "The walls that meet an open boundary go on for ever, so they must be planes "
                "through one point, and none may be parallel to another. That near "
                f"{lowest_place(MPI.COMM_SELF, facets.centres[is_off])} is not. Open all the "
                "air's outside, but for planes of symmetry."
            )
        normals = facets.normals
        while len(normals):
            is_alike = normals @ normals[0] > 1 - _PARALLEL
            generators.append(reflection(normals[is_alike].mean(axis=0), sign))
            normals = normals[~is_alike]
    return generators


def _require_star_shape(surface: Facets, centre: np.ndarray) -> None:
    arms = surface.corners - centre
    heights = np.einsum("fci,fi->fc", arms, surface.normals)
    is_hidden = (heights <= _FLATTEST_RAY * np.linalg.norm(arms, axis=2)).any(axis=1)
    if is_hidden.any():
        raise InputError(
            "An open boundary must face away from its centre everywhere, as a box or a ball does. "
            f"Near {lowest_place(MPI.COMM_SELF, surface.centres[is_hidden])} it has a recess or a "
            f"hole, or is too flat, as seen from {lowest_place(MPI.COMM_SELF, centre[None])}. "
            + _NAME_THE_REST
        )
