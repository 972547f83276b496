"""Quadrature on the facets of cells, straight or curved."""

from typing import NamedTuple

import basix
import numpy as np

from dolfinx_qn.fem.cell_maps import barycentric, hat_slopes, inverse
from dolfinx_qn.fem.space import Space
from dolfinx_qn.fem.topology import sub_entities
from dolfinx_qn.mesh.surfaces.motions import Motion


class FacetRule(NamedTuple):
    """Points on each side of some facets that this rank owns a cell for.

    Attributes:
        cells: The cell of each side, as a position in the space's order.
        local: The number of the facet within that cell.
        facets: Its index in the mesh.
        x: The points, shape (sides, points, dim).
        reference: The same in the reference cell.
        areas: The length or area that each stands for, times the normal out of the cell.
        interpolation: Weights that carry a cell's point values there.
        inverse_jacobians: Those of the cell's map there.
    """

    cells: np.ndarray
    local: np.ndarray
    facets: np.ndarray
    x: np.ndarray
    reference: np.ndarray
    areas: np.ndarray
    interpolation: np.ndarray
    inverse_jacobians: np.ndarray

    def select(self, sides: np.ndarray) -> "FacetRule":
        """Only the sides in a mask."""
        return FacetRule(*(values[sides] for values in self))

    def is_across(self, motion: Motion, slope: float) -> np.ndarray:
        """A mask of the sides that a motion meets more steeply than at this slope."""
        areas, velocities = self.areas.sum(axis=1), motion.velocity(self.x.mean(axis=1))
        most = np.linalg.norm(areas, axis=1) * np.linalg.norm(velocities, axis=1)
        return np.abs((areas * velocities).sum(axis=1)) > slope * most


def facet_points(cell_type: basix.CellType, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """A rule on each facet of the reference cell: points (facets, points, dim), and weights."""
    points, weights = basix.make_quadrature(basix.cell.subentity_types(cell_type)[-2][0], degree)
    corners = basix.geometry(cell_type)[np.array(basix.topology(cell_type)[-2])]
    return barycentric(points) @ corners, weights


def facet_rule(space: Space, facets: np.ndarray, degree: int = 2) -> FacetRule:
    """A rule on the given facets."""
    cells, local = space.facet_sides(facets)
    dim, (points, weights) = space.dim, facet_points(space.maps.cell_type, degree)
    x, references, areas = np.empty((3, len(cells), len(weights), dim))
    interpolation = np.empty((len(cells), len(weights), space.per_cell))
    inverse_jacobians = np.empty((*x.shape, dim))
    # The gradient of the opposite vertex's hat function points inwards, with the right length.
    slopes = hat_slopes(dim)
    for number, vertices in enumerate(space.maps.local_entities(dim - 1)):
        (opposite,) = set(range(dim + 1)) - set(vertices)
        reference, chosen = points[number], local == number
        x[chosen], jacobians = space.maps.at(space.cells[cells[chosen]], reference)
        references[chosen] = reference
        inverses, determinants = inverse(jacobians)
        areas[chosen] = -(slopes[opposite] @ inverses) * (np.abs(determinants) * weights)[..., None]
        interpolation[chosen], inverse_jacobians[chosen] = space.interpolation(reference), inverses
    indices = sub_entities(space.domain, dim, dim - 1)[space.cells[cells], local]
    return FacetRule(cells, local, indices, x, references, areas, interpolation, inverse_jacobians)
