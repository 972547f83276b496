"""How far the drawn outline of a device may lie outside the cells that stand for it."""

import numpy as np

from dolfinx_qn.fem.facets import FacetRule, facet_rule
from dolfinx_qn.fem.space import Space
from dolfinx_qn.fem.topology import outer_facets, shared_entities, sub_entities

_CORNER = np.radians(50)  # a sharper bend of the boundary is a corner, and no part of a curve


def rim_sagittas(space: Space, between: np.ndarray) -> np.ndarray:
    """For each cell, a bound on the gap between its outer facets and a smooth curve. Collective.

    The curve is judged by the bends between neighbouring facets, so on a plane the gap is zero.
    A rotor and its stator each have their own outline, which holds the facets `between` them.
    """
    rule = facet_rule(space, np.r_[np.flatnonzero(outer_facets(space.domain)), between])
    on_stator, on_rotor = (
        _sagittas(space, rule.select(space.moves[rule.cells] == moves)) for moves in (False, True)
    )
    return on_stator + on_rotor


def sums_at_ridges(space: Space, rule: FacetRule, values: np.ndarray) -> np.ndarray:
    """At each end or edge of a surface's facets, the sum of those that meet there. Collective."""
    domain, dim = space.domain, space.dim
    ridges = shared_entities(domain, dim - 2)
    of_facets = sub_entities(domain, dim - 1, dim - 2)[rule.facets]
    sums = ridges.sum(np.bincount(of_facets.ravel(), np.repeat(values, dim), ridges.size))
    return sums[of_facets]


def bends_at_ridges(space: Space, rule: FacetRule) -> np.ndarray:
    """Likewise, the angle by which the surface turns."""
    normals = rule.areas.sum(axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    sums = [sums_at_ridges(space, rule, part) for part in normals.T]
    return 2 * np.arccos(np.minimum(np.linalg.norm(sums, axis=0) / 2, 1))


def _sagittas(space: Space, rule: FacetRule) -> np.ndarray:
    corners, bends = space.facet_corners(rule.cells, rule.local), bends_at_ridges(space, rule)
    bend = np.where(bends < _CORNER, bends, 0).max(axis=1)

    # The gap is length · bend times 0.13 on a circle, and 0.29 on a sphere with even cells.
    lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    gaps = lengths * bend * (0.25 if space.dim == 2 else 0.5)
    if space.maps.curved:
        gaps *= bend / 4  # a parabola misses the arc by a far smaller share still
    sagittas = np.zeros(len(space.cells))
    np.maximum.at(sagittas, space.cells[rule.cells], gaps)
    return sagittas
