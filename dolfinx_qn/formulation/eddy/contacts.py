"""The facets through which current passes. All is collective."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.topology import OrientedTopology, outer_facets, sub_entities
from dolfinx_qn.formulation.boundaries import Boundaries
from dolfinx_qn.mesh.surfaces.facets import Facets, closest, gather_facets
from dolfinx_qn.mesh.topology import facet_sides
from dolfinx_qn.model.conductors.conductors import Conductors, solid_conductors
from dolfinx_qn.model.domain import Domain
from dolfinx_qn.model.motion.periodic import Repeat
from dolfinx_qn.model.problem import Problem, geometry_of
from dolfinx_qn.parallel.failures import warn
from dolfinx_qn.parallel.reductions import anywhere, gathered
from dolfinx_qn.parallel.rows import row_starts

_SAME_PLANE = 1e-3  # in radians, and as a share of the mesh's size


class Crossing(NamedTuple):
    """The facets of all ranks on one side of a repeat, and what each meets on the other.

    Attributes:
        repeat: The repeat.
        cells: For this rank's share of the facets, the cell of each.
        sides: Likewise, its number within that cell.
        others: This rank's cells on the other side.
        meets: For each of `cells`, the one that it meets among the `others` of all ranks.
        conducts: A mask of those of `cells` that conduct into what they meet.
    """

    repeat: Repeat
    cells: np.ndarray
    sides: np.ndarray
    others: np.ndarray
    meets: np.ndarray
    conducts: np.ndarray


class Contacts:
    """Masks have one entry for each local facet.

    Attributes:
        is_passable: Those that current crosses. In 2-D, where it flows along z, these are the
            edges on which T is free.
        is_electrode: Those among them through which current leaves the mesh.
        terminals: For each solid conductor in 3-D, where its current enters and where it leaves.
        crossings: Both sides of each repeat.
    """

    def __init__(
        self,
        problem: Problem,
        conductors: Conductors,
        boundaries: Boundaries,
        topology: OrientedTopology,
    ) -> None:
        domain, facets, contact = problem.domain, topology.facets, conductors.contact
        self._cell_facets = sub_entities(domain, domain.dim, domain.dim - 1)[: len(contact)]
        self._facets, is_outer = facets, outer_facets(domain)
        lowest, highest = facets.extremes(self._cell_facets, contact)
        self.is_passable = (highest == lowest) & (lowest > 0) & ~is_outer

        solids = solid_conductors(problem.coils)
        is_fed = self._beside(domain.cells([solid.regions for solid in solids.values()]))
        is_wall, is_periodic = facets.mark(boundaries.walls), facets.mark(boundaries.periodic)
        on_axis = is_outer & ~is_wall & ~is_periodic
        mirrors = _mirrors(problem, boundaries.flux_parallel, contact > 0)
        self.is_electrode = (facets.mark(mirrors) | on_axis) & (highest > 0) & ~is_fed
        self.is_electrode &= ~facets.mark(conductors.insulating_facets)

        self.terminals: dict[str, list[np.ndarray]] = {}
        for name, solid in solids.items():
            ends = facets.mark(boundaries.flux_parallel) & self._beside(domain.cells(solid.regions))
            self.terminals[name] = [
                ends & facets.mark(domain.facets(terminal)) for terminal in solid.terminals or ()
            ]
            for terminal in self.terminals[name]:
                if not anywhere(domain.comm, terminal):
                    raise InputError(
                        f"The SolidConductor {name!r} does not end on both its terminals, which "
                        "must be flux-parallel parts of the outer boundary."
                    )
                self.is_electrode |= terminal

        self.crossings = [
            crossing
            for repeat in geometry_of(problem).repeats
            for crossing in self._crossings(domain, repeat, conductors)
        ]
        for crossing in self.crossings if domain.dim == 3 else []:
            crossed = self._cell_facets[crossing.cells, crossing.sides][crossing.conducts]
            self.is_passable |= facets.mark(crossed)
        self.is_passable &= ~facets.mark(conductors.insulating_facets)
        self.is_passable |= self.is_electrode

        is_between = (highest != lowest) & (lowest > 0)
        is_between |= is_periodic & ~self.is_passable
        for region in conductors.insulated_regions:
            if not anywhere(domain.comm, is_between & self._beside(domain.cells(region))):
                warn(
                    domain.comm,
                    f"insulated lists {region!r}, which touches no other conductor, so that "
                    "changes nothing. List segments one by one, and a wall by its own name.",
                )

    def _beside(self, cells: np.ndarray) -> np.ndarray:
        return self._facets.mark(self._cell_facets[cells])

    def _crossings(
        self, domain: Domain, repeat: Repeat, conductors: Conductors
    ) -> Iterator[Crossing]:
        mesh = domain.mesh
        ends = [facet_sides(mesh, domain.facets(names)) for names in (repeat.first, repeat.second)]
        contacts = [
            conductors.contact[cells]
            * ~np.isin(self._cell_facets[cells, sides], conductors.insulating_facets)
            for cells, sides in ends
        ]
        surfaces = [gather_facets(mesh, *end) for end in ends]
        for here, there, amount in (0, 1, repeat.pitch), (1, 0, -repeat.pitch):
            centres = _own_share(domain, surfaces[here], len(contacts[here])).centres
            meets = closest(surfaces[there], repeat.motion.moved(centres, amount)).facet
            is_alike = contacts[here] == gathered(domain.comm, contacts[there])[meets]
            conducts = is_alike & (contacts[here] > 0)
            (cells, sides), (others, _) = ends[here], ends[there]
            yield Crossing(repeat, cells, sides, others, meets, conducts)


def _own_share(domain: Domain, facets: Facets, count: int) -> Facets:
    """This rank's `count` among the facets of all."""
    start = row_starts(domain.comm, count)[domain.comm.rank]
    return facets.select(slice(start, start + count))


def _mirrors(problem: Problem, flux_parallel: np.ndarray, conducts: np.ndarray) -> np.ndarray:
    """The flux-parallel facets that are taken for planes of symmetry.

    These are the named ones, and those in a plane that also bounds cells which do not conduct. Any
    other wall is the surface of a part that was meshed without the air round it.
    """
    domain = problem.domain
    cells, sides = facet_sides(domain.mesh, flux_parallel)
    facets = sub_entities(domain, domain.dim, domain.dim - 1)[cells, sides]
    walls, size = gather_facets(domain.mesh, cells, sides), np.ptp(domain.bounds, axis=0).max()

    def planes(of: Facets) -> np.ndarray:
        offsets = ((of.centres - domain.bounds.mean(axis=0)) * of.normals).sum(axis=1)
        return np.column_stack([of.normals, offsets / size])

    of_insulators = planes(walls.select(~gathered(domain.comm, conducts[cells])))
    distinct = np.unique((of_insulators / _SAME_PLANE).round(1), axis=0)
    own = planes(_own_share(domain, walls, len(cells))) / _SAME_PLANE
    distances, _ = scipy.spatial.KDTree(distinct).query(own, distance_upper_bound=1.0)
    return facets[np.isfinite(distances) | np.isin(facets, domain.facets([*problem.boundaries]))]
