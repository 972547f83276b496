"""The error that no refinement sees: straight cells that stand for a curve."""

from collections.abc import Sequence

import numpy as np

from dolfinx_qn.fem.facets import facet_rule
from dolfinx_qn.fem.space import Space
from dolfinx_qn.fem.topology import shared_entities, sub_entities
from dolfinx_qn.model.domain import Group
from dolfinx_qn.parallel.failures import warn
from dolfinx_qn.results.probing.rims import bends_at_ridges, sums_at_ridges

# A sharper bend may be a chamfer. Up to a hexagon's it counts only between facets of one size.
_GENTLE, _SHARPEST = np.radians([40, 61])
_ALIKE = 0.3


def warn_of_faceted_curves(space: Space, regions: Sequence[Group], accuracy: float) -> None:
    """Warn if chords miss more than this share of a region's area or volume. Collective."""
    if space.maps.curved:
        return
    for region in regions:
        share = _missed_share(space, np.isin(space.cells, space.domain.cells(region)))
        if share > accuracy:
            warn(
                space.comm,
                f"The region {region!r} looks curved, but its cells are straight and miss about "
                f"{100 * share:.2g} % of it. Refinement keeps their outline, and mesh_error does "
                "not see it. Use curved cells, as with read_mesh(..., order=2).",
            )
            return


def _missed_share(space: Space, inside: np.ndarray) -> float:
    facets = shared_entities(space.domain, space.dim - 1)
    of_cells = sub_entities(space.domain, space.dim, space.dim - 1)[space.cells[inside]]
    sides = facets.sum(np.bincount(of_cells.ravel(), minlength=facets.size))
    both_sides = facet_rule(space, np.flatnonzero(sides == 1))
    rule = both_sides.select(inside[both_sides.cells])

    # A facet of a curve bends at two of its ridges at least, and one beside a corner at one.
    bends, areas = bends_at_ridges(space, rule), np.linalg.norm(rule.areas.sum(axis=1), axis=1)
    is_even = np.abs(sums_at_ridges(space, rule, areas) / areas[:, None] - 2) < _ALIKE
    is_curve = bends < np.where(is_even, _SHARPEST, _GENTLE)
    bend = np.sort(bends * is_curve, axis=1)[:, -2]
    # On a circle the sliver is length² · bend / 12, and on a sphere about area^1.5 · bend / 3.
    slivers = areas**2 * bend / 12 if space.dim == 2 else areas**1.5 * bend / 3
    missed, volume = space.total(slivers.sum(), space.cell_sizes[inside].sum())
    return float(missed / volume)
