"""Values of point fields at any position, alike on any number of ranks."""

from functools import cached_property

from mpi4py import MPI

import numpy as np
from dolfinx import geometry
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from dolfinx_qn.errors import InputError, finite_array
from dolfinx_qn.formulation.cell_maps import barycentric
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.parallel.failures import require_same, together

# Both are barycentric coordinates, so shares of a cell's height.
_ON_A_FACET = 1e-10
_JUST_OUTSIDE = 1e-6
_KEPT_SEARCHES = 64


class Probes:
    """Finds positions in the mesh, and remembers the latest searches.

    A position on a vertex, edge or facet gets the mean over the cells that meet there. Where
    materials meet, one counts: a nonlinear one before a linear one, and air last.
    """

    def __init__(self, formulation: Formulation) -> None:
        self._space, self._part_of_cell = formulation.space, formulation.part_of_cell
        self._searches: dict[bytes, csr_array] = {}

    def values(self, field: np.ndarray, points: ArrayLike) -> np.ndarray:
        """The field at the positions, on all ranks. Collective."""
        comm = self._space.comm
        with together(comm, "Reading the points"):
            x = self._positions(points)
        require_same(comm, "points", x)
        key = x.tobytes()
        if key not in self._searches:
            if len(self._searches) == _KEPT_SEARCHES:
                del self._searches[next(iter(self._searches))]
            self._searches[key] = self._search(x)
        return self._space.total(self._searches[key] @ field)[0]

    def _positions(self, points: ArrayLike) -> np.ndarray:
        x, dim = finite_array("points", points), self._space.dim
        x = np.atleast_2d(x) if x.size else np.empty((0, dim))
        if x.ndim != 2 or x.shape[1] not in (dim, 3) or x[:, dim:].any():
            raise InputError(f"points must have {dim} coordinates each, not {points!r:.80}.")
        return x[:, :dim]

    @cached_property
    def _tree(self) -> geometry.BoundingBoxTree:
        space = self._space
        padding = _JUST_OUTSIDE * np.ptp(space.domain.bounds, axis=0).max()
        padding += space.maps.largest_bulge(space.cells)
        return geometry.bb_tree(space.domain.mesh, space.dim, padding=padding, entities=space.cells)

    def _search(self, x: np.ndarray) -> csr_array:
        """The matrix that takes this rank's point values to its share of the probes' values."""
        space = self._space
        probe, cell = np.zeros((2, 0), np.int32)
        if len(space.cells) and len(x):
            padded = np.pad(x, [(0, 0), (0, 3 - space.dim)])
            near = geometry.compute_collisions_points(self._tree, padded)
            probe, cell = np.repeat(np.arange(len(x)), np.diff(near.offsets)), near.array
        reference = space.maps.pull_back(cell, x[probe])
        depth = np.nan_to_num(barycentric(reference).min(axis=1), nan=-np.inf)
        position = np.argsort(space.cells)[cell]

        def highest(values: np.ndarray) -> np.ndarray:
            result = np.full(len(x), -np.inf)
            np.maximum.at(result, probe, values)
            space.comm.Allreduce(MPI.IN_PLACE, result, op=MPI.MAX)
            return result

        deepest = highest(depth)
        if (deepest < -_JUST_OUTSIDE).any():
            low, high = space.domain.bounds.round(12).tolist()
            raise InputError(
                f"The point {tuple(x[np.argmax(deepest < -_JUST_OUTSIDE)].tolist())} is "
                "outside the "
                f"mesh, which reaches from {tuple(low)} to {tuple(high)}. Points are in metres."
            )
        inside = depth >= np.minimum(deepest, 0)[probe] - _ON_A_FACET
        priority = np.where(inside, -self._part_of_cell[position], -np.inf)
        chosen = priority == highest(priority)[probe]
        probe, position = probe[chosen], position[chosen]
        count = space.total(np.bincount(probe, minlength=len(x)))[0]
        weights = space.interpolation(reference[chosen]) / count[probe, None]
        columns = position[:, None] * space.per_cell + np.arange(space.per_cell)
        entries = weights.ravel(), (np.repeat(probe, space.per_cell), columns.ravel())
        return csr_array(entries, shape=(len(x), len(space.x)))
