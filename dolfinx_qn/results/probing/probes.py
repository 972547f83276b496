"""Values of point fields at any position, alike on any number of ranks."""

from functools import cached_property
from typing import NamedTuple

from mpi4py import MPI

import numpy as np
from dolfinx import geometry
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, finite_array
from dolfinx_qn.fem.cell_maps import barycentric, inverse, straight_jacobians
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.materials.material import vectors_at
from dolfinx_qn.mesh.precision import geometric_tolerance
from dolfinx_qn.mesh.surfaces.motions import in_space
from dolfinx_qn.parallel.failures import require_same, together
from dolfinx_qn.results.machines.placement import Images, Placement
from dolfinx_qn.results.probing.rims import rim_sagittas
from dolfinx_qn.results.probing.stray_field import Rays, StrayField

_ON_A_FACET = 1e-10  # as a share of the cell's height
_ON_A_CURVE = 0.05  # as a share of the cell's bulge: a parabola misses a drawn arc by less
_KEPT_SEARCHES = 64
_MOST_SINGLE_POINTS = 1000  # more, as on a section, stand for an integral


class _Hits(NamedTuple):
    """Pairs of a position and a cell that holds it, or nearly does.

    Attributes:
        image: The index of the position among the images of the probes.
        cell: The cell, by its index in the mesh.
        reference: The position in the reference cell.
        on_curve: Whether it is in the cell, or on the drawn curve that the cell's facet stands for.
    """

    image: np.ndarray
    cell: np.ndarray
    reference: np.ndarray
    on_curve: np.ndarray


class Search(NamedTuple):
    """This rank's terms in the values at some probes.

    Attributes:
        x: The probes.
        probe: The probe of each term.
        points: The points of its cell.
        weights: Their weights.
        maps: The matrix that takes a vector from the mesh to the device.
        signs: The part of that which is no rotation.
        rays: Those to the probes beyond an open boundary, if any rank has one.
    """

    x: np.ndarray
    probe: np.ndarray
    points: np.ndarray
    weights: np.ndarray
    maps: np.ndarray
    signs: np.ndarray
    rays: Rays | None

    def summed(self, shares: np.ndarray) -> "Search":
        """One probe for the weighted sum of a vector at these, which must lie in the mesh."""
        points, term = np.unique(self.points.ravel(), return_inverse=True)
        weights = shares[self.probe, None] * self.weights
        parts = weights[:, :, None, None] * self.maps[:, None]
        maps = np.zeros((len(points), *self.maps.shape[1:]))
        np.add.at(maps, term, parts.reshape(-1, *maps.shape[1:]))
        ones, probe = np.ones(len(points)), np.zeros(len(points), int)
        return Search(self.x[:1], probe, points[:, None], ones[:, None], maps, ones, None)


class _Finder:
    """Finds positions in some cells, or within `reach` of them, which is given for every cell."""

    def __init__(self, space: Space, cells: np.ndarray, reach: np.ndarray) -> None:
        self._space, self._reach = space, reach
        self._moves = space.moves[np.argsort(space.cells)]
        # A tree pads all its cells alike, and a large cell's padding would swamp the small ones.
        paddings = reach[cells] + space.maps.bulges(cells)
        classes, self._trees = np.floor(np.log(paddings) / np.log(4)), []
        for is_alike in classes == np.unique(classes)[:, None]:
            padding, entities = paddings[is_alike].max(), cells[is_alike].astype(np.int32)
            tree = geometry.bb_tree(
                space.domain.mesh, space.dim, padding=padding, entities=entities
            )
            self._trees.append(tree)

    def hits(self, images: Images, wanted: np.ndarray) -> _Hits:
        """Those of the images with the indices `wanted`."""
        x = images.x
        maps, (probe, cell) = self._space.maps, np.zeros((2, 0), np.int32)
        for tree in self._trees if len(wanted) else []:
            near = geometry.compute_collisions_points(tree, in_space(x[wanted]))
            probe = np.append(probe, np.repeat(wanted, np.diff(near.offsets)))
            cell = np.append(cell, near.array)
        is_its_side = self._moves[cell] == images.moves[probe]
        probe, cell = probe[is_its_side], cell[is_its_side]
        reference, corners = maps.pull_back(cell, x[probe]), maps.corners(cell)
        slopes, _ = inverse(straight_jacobians(corners))
        slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
        beyond = (-barycentric(reference) / np.linalg.norm(slopes, axis=2)).max(axis=1)
        on_curve = beyond <= _ON_A_CURVE * maps.bulges(cell)
        close = on_curve | (beyond <= self._reach[cell])
        return _Hits(probe[close], cell[close], reference[close], on_curve[close])


class Probes:
    """Finds positions in the mesh, and remembers the latest searches.

    A position on a vertex, edge or facet gets the mean over the cells that meet there. Where
    materials meet, one counts: a nonlinear one before a linear one, and air last. A position just
    outside the mesh, by rounding or on a curve that the cells cut short, gets the nearest cell's.

    Args:
        formulation: The discrete problem.
        placement: Its copies and motions.
        ranks: A number for each cell, of which the lowest counts, in place of the materials' order.
    """

    def __init__(
        self, formulation: Formulation, placement: Placement, ranks: np.ndarray | None = None
    ) -> None:
        self._placement, self._interface = placement, formulation.interface
        self._space = formulation.space
        self._part_of_cell = formulation.block_of_cell if ranks is None else ranks
        self._tolerance = geometric_tolerance(self._space.domain.bounds)
        self._searches: dict[tuple[bytes, float], Search] = {}
        exterior, self._applied = formulation.whole.exterior, formulation.sources.applied_fields
        self._stray_field = None if exterior is None else StrayField(exterior)

    def find(self, points: ArrayLike, position: float) -> Search:
        """Points of the device, with its rotor at `position`. Collective."""
        comm = self._space.comm
        with together(comm, "Reading the points"):
            x = self._positions(points)
        require_same(comm, "points", x)
        key = x.tobytes(), position
        if key not in self._searches:
            if len(self._searches) == _KEPT_SEARCHES:
                del self._searches[next(iter(self._searches))]
            self._searches[key] = self._search(x, position)
        return self._searches[key]

    def values(self, field: np.ndarray, search: Search) -> np.ndarray:
        """A field at the probes in the mesh, and zero at those beyond it. Collective."""
        terms = np.einsum("tq,tq...->t...", search.weights, field[search.points])
        if field.ndim > 1:
            terms = np.einsum("tij,tj->ti", search.maps, terms)
        values = np.zeros((len(search.x), *field.shape[1:]))
        np.add.at(values, search.probe, terms)
        return self._space.total(values)[0]

    def h_beyond(self, outside_h: np.ndarray, amplitudes: np.ndarray, search: Search) -> np.ndarray:
        """h at the probes beyond an open boundary, and zero at the others. Collective."""
        if self._stray_field is None or search.rays is None:
            return np.zeros(search.x.shape)
        h = self._stray_field.at(search.x, search.rays, outside_h)
        beyond = self._counts(search.rays.probe, len(h)) > 0
        with together(self._space.comm, "The applied field"):
            for index, field in self._applied.items():
                h[beyond] += amplitudes[index] * vectors_at(
                    "applied field", field, search.x[beyond]
                )
        return h

    def probed_cells(self) -> np.ndarray:
        """A mask of the cells whose own field the latest searches for single points have read."""
        mask = np.zeros(len(self._space.cells), bool)
        for search in self._searches.values():
            if len(search.x) <= _MOST_SINGLE_POINTS:
                mask[search.points // self._space.per_cell] = True
                if self._stray_field is not None and search.rays is not None:
                    mask[self._stray_field.cells_near(search.rays)] = True
        return mask

    def _counts(self, probes: np.ndarray, count: int) -> np.ndarray:
        return self._space.total(np.bincount(probes, minlength=count))[0]

    def _positions(self, points: ArrayLike) -> np.ndarray:
        x, dim = finite_array("points", points), self._space.dim
        x = np.atleast_2d(x) if x.size else np.empty((0, dim))
        if x.ndim != 2 or x.shape[1] not in (dim, 3) or x[:, dim:].any():
            raise InputError(f"points must have {dim} coordinates each, not {points!r:.80}.")
        return x[:, :dim]

    @cached_property
    def _in_mesh(self) -> _Finder:
        cells = self._space.cells
        return _Finder(self._space, cells, np.full(len(cells), self._tolerance))

    @cached_property
    def _on_rims(self) -> _Finder:
        between = np.empty(0, int) if self._interface is None else self._interface.facets
        sagittas = rim_sagittas(self._space, between)
        return _Finder(self._space, np.flatnonzero(sagittas), sagittas + self._tolerance)

    def _locate(self, x: np.ndarray, images: Images) -> tuple[_Hits, Rays | None]:
        hits, rays = self._in_mesh.hits(images, np.arange(len(images.x))), None
        is_missing = self._counts(images.origin[hits.image], len(x)) == 0
        if is_missing.any() and self._stray_field is not None:
            rays = self._stray_field.rays(images, np.flatnonzero(is_missing[images.origin]))
            is_missing &= self._counts(rays.probe, len(x)) == 0
        if is_missing.any():
            on_rims = self._on_rims.hits(images, np.flatnonzero(is_missing[images.origin]))
            hits = _Hits(*map(np.concatenate, zip(hits, on_rims, strict=True)))
            is_missing &= self._counts(images.origin[on_rims.image], len(x)) == 0
        if is_missing.any():
            point, (low, high) = x[is_missing][0], self._space.domain.bounds.round(12)
            place = f"which reaches from {tuple(low.tolist())} to {tuple(high.tolist())}"
            if ((low <= point) & (point <= high)).all():
                place = "in a hole or beyond its rim"
            if self._stray_field is not None:
                place = "in a hole or behind a plane of symmetry"
            raise InputError(
                f"The point {tuple(point.tolist())} is outside the mesh, {place}. "
                "Points are in metres."
            )
        return hits, rays

    def _search(self, x: np.ndarray, rotor_position: float) -> Search:
        space, images = self._space, self._placement.images(x, rotor_position)
        (image, cell, reference, on_curve), rays = self._locate(x, images)
        probe = images.origin[image]
        depth, position = barycentric(reference).min(axis=1), np.argsort(space.cells)[cell]

        def highest(values: np.ndarray) -> np.ndarray:
            result = np.full(len(x), -np.inf)
            np.maximum.at(result, probe, values)
            space.comm.Allreduce(MPI.IN_PLACE, result, op=MPI.MAX)
            return result

        inside = on_curve | (depth >= np.minimum(highest(depth), 0)[probe] - _ON_A_FACET)
        priority = np.where(inside, -self._part_of_cell[position], -np.inf)
        chosen = priority == highest(priority)[probe]
        probe, position = probe[chosen], position[chosen]
        count = self._counts(probe, len(x))
        weights = space.interpolation(reference[chosen]) / count[probe, None]
        columns = position[:, None] * space.per_cell + np.arange(space.per_cell)
        image = image[chosen]
        return Search(x, probe, columns, weights, images.maps[image], images.signs[image], rays)
