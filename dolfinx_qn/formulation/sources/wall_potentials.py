"""The potential that takes from a coil's source field its part along some walls.

These are the flux-normal walls, and the open ones, beyond which the source field is zero.

Beside currents, the magnetic voltage between two boundaries depends on the path. It is taken along
the outer boundary, as if a yoke outside the mesh joined them.
"""

from collections.abc import Callable

import basix
import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.line_integrals import LineIntegrals, integrate
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.boundaries import Boundaries
from dolfinx_qn.parallel.failures import warn
from dolfinx_qn.parallel.reductions import anywhere

type HalfCirculations = Callable[[np.ndarray], np.ndarray]
"""Gives, for cells, the circulations along both halves of each edge: shape (cells, edges, 2)."""

_ROUND_OFF = 1e-8
_QUADRATURE_ERROR = 1e-3


def facet_edges(space: Space, sides: np.ndarray) -> np.ndarray:
    """The edges of facets, both by their numbers within a cell."""
    entities = basix.cell.sub_entity_connectivity(space.maps.cell_type)[space.dim - 1]
    return np.array([facet[1] for facet in entities])[sides]


class _Wall:
    """Some facets as a graph that joins their degrees of freedom along their edges."""

    def __init__(self, space: Space, facets: np.ndarray) -> None:
        self._space, dim = space, space.dim
        self._cells, sides = space.facet_sides(facets)
        self._edges = facet_edges(space, sides)
        start, end = np.moveaxis(space.maps.local_entities(1)[self._edges], 2, 0)
        middle = dim + 1 + self._edges
        nodes = [start, end] if space.degree == 1 else [start, middle, middle, end]
        dofs = space.cell_dofs[self._cells[:, None, None], np.stack(nodes, axis=2)]
        self._segments = dofs.reshape(-1, 2)

    def integrate(self, circulations: HalfCirculations) -> LineIntegrals:
        """The integrals of a field along the wall. Collective."""
        halves = circulations(self._space.cells[self._cells])
        halves = np.take_along_axis(halves, self._edges[..., None], axis=1)
        rises = halves.sum(axis=2) if self._space.degree == 1 else halves
        return integrate(self._space.dofs, self._segments, rises.ravel())


class WallPotentials:
    """Finds the potential u for which a source field less ∇u is normal to the walls. Collective."""

    def __init__(self, space: Space, boundaries: Boundaries) -> None:
        self._space, self._boundaries = space, boundaries
        self._source_free = _Wall(space, boundaries.source_free)
        self._outer = _Wall(space, boundaries.walls) if boundaries.has_several_potentials else None

    def _along_outer_boundary(
        self, circulations: HalfCirculations, tolerance: float
    ) -> np.ndarray | None:
        """The integral along the piece of the outer boundary that has all given potentials.

        It is NaN on other pieces, and `None` if there is no such piece or the path matters.
        """
        assert self._outer is not None
        outer, boundaries = self._outer.integrate(circulations), self._boundaries
        here = set(outer.piece[np.isin(boundaries.piece, boundaries.held)].tolist())
        piece, *others = set().union(*self._space.comm.allgather(here))
        if others or outer.misfits[piece] > tolerance:
            return None
        return np.where(outer.piece == piece, outer.potential, np.nan)

    def for_coil(self, name: str, circulations: HalfCirculations, turns: float) -> np.ndarray:
        """u for a coil whose currents are known exactly."""
        along = self._source_free.integrate(circulations)
        self._refuse_escaping_current(name, along, _ROUND_OFF * turns)
        if (along.misfits > _ROUND_OFF * turns).any():
            raise InputError(
                f"Flux-normal boundaries enclose the net current of the coil {name!r}, so no field "
                "obeys Ampère's law. Mesh its return side, or make a part of them flux-parallel."
            )
        if self._outer is None:
            return along.potential
        outer = self._along_outer_boundary(circulations, _ROUND_OFF * turns)
        if outer is None:
            raise InputError(
                "The magnetic voltage between the boundaries in potentials is not defined: paths "
                f"between them can pass on either side of the coil {name!r}. Join them by "
                "flux-normal boundaries on the side where the flux returns, or mesh the yoke or "
                "the coil's return side. If no flux returns, list them in boundaries as "
                "flux-normal, with no potentials."
            )
        return np.where(np.isnan(outer), along.potential, outer) * (along.piece >= 0)

    def _refuse_escaping_current(self, name: str, along: LineIntegrals, tolerance: float) -> None:
        on_open = along.piece[self._space.dofs_of_facets(self._boundaries.open)]
        if anywhere(self._space.comm, along.misfits[on_open] > tolerance):
            raise InputError(
                f"The current of {name!r} leaves through the open boundary, or a flux-normal one "
                "that meets it. Mesh the whole coil. One outside the mesh is an AppliedField."
            )

    def for_given_field(
        self, name: str, circulations: HalfCirculations, amperes: float
    ) -> np.ndarray:
        """u for a user's source field, with errors judged against `amperes`.

        Its mean is zero on each piece, so given potentials remain those of ψ.
        """
        comm, tolerance = self._space.comm, _QUADRATURE_ERROR * amperes
        along = self._source_free.integrate(circulations)
        self._refuse_escaping_current(name, along, tolerance)
        if (along.misfits > tolerance).any():
            warn(
                comm,
                f"Flux-normal boundaries enclose or cut a net current of {name!r}, so h cannot be "
                "normal to them: it keeps the tangential part of the source field there. Add the "
                "return current, or make a part of them flux-parallel.",
            )
            return np.zeros_like(along.potential)
        means = np.append(self._means(along.potential), 0)
        means[self._boundaries.at_infinity] = 0  # the open boundary joins these
        potential = along.potential - means[self._boundaries.piece]
        if self._outer is not None:
            outer = self._along_outer_boundary(circulations, tolerance)
            if outer is None or np.ptp(self._means(outer)[self._boundaries.held]) > tolerance:
                warn(
                    comm,
                    f"The source field of {name!r} has a magnetic voltage of its own between the "
                    "boundaries in potentials, which adds to theirs. Mesh the coil, or give a "
                    "field that is zero along the outer boundary.",
                )
        return potential

    def _means(self, values: np.ndarray) -> np.ndarray:
        """The mean over the degrees of freedom of each flux-normal piece."""
        boundaries, owned = self._boundaries, self._space.dofs.owned
        piece, count = boundaries.piece[:owned], boundaries.piece_count
        on_wall = piece >= 0
        sums, counts = self._space.total(
            np.bincount(piece[on_wall], values[:owned][on_wall], count),
            np.bincount(piece[on_wall], minlength=count),
        )
        return sums / counts
