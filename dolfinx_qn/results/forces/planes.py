"""The flat faces of a mesh that could be planes of symmetry."""

from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_qn.fem.facets import facet_rule
from dolfinx_qn.fem.space import Space
from dolfinx_qn.mesh.precision import geometric_tolerance

PARALLEL = 1e-3  # the angle within which two fitted planes have one direction

_DIRECTIONS = 20  # normals are sorted by their components, rounded to this many parts of one
# A plane of symmetry covers much of the mesh's outline; a facet of a curved wall does not.
_LEAST_COVER = 0.3
_FITS = 12


class Plane(NamedTuple):
    """A face of the mesh with all cells on one side.

    Attributes:
        normal: The unit vector out of the mesh.
        offset: Its distance from the origin along that.
        facets: This rank's facets on it.
    """

    normal: np.ndarray
    offset: float
    facets: np.ndarray


class _Walls:
    def __init__(self, space: Space, facets: np.ndarray) -> None:
        rule = facet_rule(space, facets)
        self._space, self._facets, self.areas = space, rule.facets, rule.areas.sum(axis=1)
        self._corners = space.facet_corners(rule.cells, rule.local)
        self._sizes = np.linalg.norm(self.areas, axis=1)
        self.normals = self.areas / self._sizes[:, None]
        self._tolerance = geometric_tolerance(space.domain.bounds)

    def _highest(self, values: np.ndarray) -> float:
        return self._space.comm.allreduce(float(values.max(initial=-np.inf)), op=MPI.MAX)

    def plane_through(self, candidates: np.ndarray, direction: np.ndarray) -> Plane | None:
        """The plane of the outermost of some facets. It is fitted anew as it gains facets."""
        heights = self._corners.mean(axis=1) @ direction
        on_plane = candidates & (heights == self._highest(heights[candidates]))
        for _ in range(_FITS):
            sizes, total = self._sizes * on_plane, self._space.total
            normal, centre = total(on_plane @ self.areas, sizes @ self._corners.mean(axis=1))
            if not normal.any():
                return None
            area = total(sizes.sum())[0]
            normal /= np.linalg.norm(normal)
            offset = normal @ centre / area
            heights, before = self._corners @ normal - offset, on_plane
            on_plane = np.abs(heights).max(axis=1) <= self._tolerance
            on_plane &= self.normals @ normal > 0.9
            if not total((on_plane != before).sum())[0]:
                break
        outline = total(np.maximum(self.areas @ normal, 0).sum())[0]
        if area < _LEAST_COVER * outline or self._highest(heights) > self._tolerance:
            return None
        normal[np.abs(normal) < PARALLEL / 10] = 0  # so that what cancels is exactly zero
        return Plane(normal / np.linalg.norm(normal), float(offset), self._facets[on_plane])


def flat_faces(space: Space, facets: np.ndarray) -> list[Plane]:
    """The planes among the given outer facets, alike on all ranks. Collective."""
    walls, shape = _Walls(space, facets), (2 * _DIRECTIONS + 1,) * space.dim
    rounded = np.round(_DIRECTIONS * walls.normals).astype(int) + _DIRECTIONS
    bins = np.ravel_multi_index(tuple(rounded.T), shape)
    areas = space.total(*(np.bincount(bins, part, np.prod(shape)) for part in walls.areas.T)).T
    filled = np.flatnonzero(areas.any(axis=1))
    areas = areas[filled]

    planes: list[Plane] = []
    for number, area in zip(filled, areas, strict=True):
        direction = area / np.linalg.norm(area)
        # Rounding may spread one plane over four bins.
        if 4 * area @ direction < _LEAST_COVER * np.maximum(areas @ direction, 0).sum():
            continue
        plane = walls.plane_through(bins == number, direction)
        if plane and all(np.linalg.norm(plane.normal - p.normal) > PARALLEL for p in planes):
            planes.append(plane)
    return planes


def copies(planes: list[Plane]) -> int:
    """How many copies of the mesh arise from mirroring it in these planes."""
    normals: list[np.ndarray] = []
    for plane in planes:
        if all(abs(plane.normal @ other) < np.cos(PARALLEL) for other in normals):
            normals.append(plane.normal)
    if len(normals) < 2:
        return 2 ** len(normals)
    cosines = np.abs(np.triu(np.inner(normals, normals), 1))
    return round(2 * np.pi / np.arccos(cosines.max())) * 2 ** (len(normals) - 2)
