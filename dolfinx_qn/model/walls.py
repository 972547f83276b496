"""The outer facets of a problem, by their kind."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dolfinx_qn.mesh.precision import geometric_tolerance
from dolfinx_qn.mesh.raw import SIMPLEX, entities
from dolfinx_qn.mesh.topology import cell_entities, outer_facet_mask
from dolfinx_qn.model.domain import Domain, Group
from dolfinx_qn.model.motion.periodic import Repeat, periodic_facets

KINDS = "flux-parallel", "flux-normal", "open"


class Walls(NamedTuple):
    """The outer facets of this rank's cells, but for periodic ones and an axis."""

    flux_parallel: np.ndarray
    flux_normal: np.ndarray
    open: np.ndarray


def sort_walls(
    domain: Domain,
    repeats: Sequence[Repeat],
    axisymmetric: bool,
    named: Mapping[str, Sequence[Group]],
    outside: str,
) -> Walls:
    """The walls, from the boundaries `named` for each kind. The rest is `outside`. Collective."""
    mesh, dim = domain.mesh, domain.dim
    is_wall = outer_facet_mask(mesh)
    is_wall[periodic_facets(domain, repeats)] = False
    cell_facets = cell_entities(mesh, dim - 1)
    cells, sides = np.nonzero(is_wall[cell_facets])
    facets = cell_facets[cells, sides]
    if axisymmetric:
        ends = np.array(entities(SIMPLEX[dim])[dim - 1])[sides]
        radii = mesh.geometry.x[mesh.geometry.dofmaps[0][cells[:, None], ends], 0]
        facets = facets[np.abs(radii).max(axis=1) > geometric_tolerance(domain.bounds)]

    by_kind = {kind: np.intersect1d(facets, domain.facets(named[kind])) for kind in KINDS}
    others = [by_kind[kind] for kind in KINDS if kind != outside]
    by_kind[outside] = np.setdiff1d(facets, np.concatenate(others))
    return Walls(*(by_kind[kind] for kind in KINDS))
