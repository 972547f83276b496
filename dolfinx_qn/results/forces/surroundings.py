"""What all bodies of one problem share: the kinds of cells and the flat faces."""

import numpy as np

from dolfinx_qn.fem.topology import shared_entities, sub_entities
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.materials.linear import Linear
from dolfinx_qn.materials.material import MU0, Material
from dolfinx_qn.results.forces.planes import flat_faces

_WEAKLY_MAGNETIC = 0.5, 2.0  # μr


def _weak_permeability(material: Material) -> float:
    """The permeability of a material that is much like air, and NaN for any other."""
    if not isinstance(material, Linear) or material.remanence is not None:
        return np.nan
    low, high = material.permeability_range(2)
    is_weak = low == high and _WEAKLY_MAGNETIC[0] <= low / MU0 <= _WEAKLY_MAGNETIC[1]
    return low if is_weak else np.nan


class Surroundings:
    """Arrays per cell follow the order of the space. Making it is collective.

    The *medium* is the air and all weakly magnetic parts, such as coils. The forces within it have
    simple formulas, so a shell round a body may pass through it.

    Attributes:
        mu: The permeability of each cell of the medium; NaN in the others.
        in_medium: A mask of those cells.
        is_weakly_magnetic: A mask of those among them whose permeability is not μ0.
        has_current: A mask of the cells that a current passes through.
        is_air: A mask of the cells with neither a material nor a current.
        cell_volumes: The volume of each cell, with the depth and without the symmetry.
        cell_facets: The facets of each cell.
        planes: The flat faces of the mesh.
    """

    def __init__(self, formulation: Formulation, has_current: np.ndarray) -> None:
        self.formulation, space = formulation, formulation.space
        by_block = np.array([_weak_permeability(block.material) for block in formulation.blocks])
        self.mu = by_block[formulation.block_of_cell]
        self.in_medium = ~np.isnan(self.mu)
        self.is_weakly_magnetic = self.in_medium & (self.mu != MU0)
        self.cell_volumes = space.by_cell(space.weights).sum(axis=1) / formulation.problem.symmetry
        self._facets = shared_entities(space.domain, space.dim - 1)
        self.cell_facets = sub_entities(space.domain, space.dim, space.dim - 1)[space.cells]
        boundaries = formulation.boundaries
        self.planes = flat_faces(space, np.r_[boundaries.flux_parallel, boundaries.flux_normal])

        self.has_current = has_current
        self.is_air = (self.mu == MU0) & ~has_current

    def on_facets(self, values: np.ndarray) -> np.ndarray:
        """The sum over both sides, for values given per cell and local facet. Collective."""
        flat = np.broadcast_to(values, self.cell_facets.shape).ravel()
        sums = self._facets.sum(np.bincount(self.cell_facets.ravel(), flat, self._facets.size))
        return sums[self.cell_facets]

    def across_facets(self, values: np.ndarray) -> np.ndarray:
        """The value of the neighbour at each facet of each cell, or zero at a wall. Collective."""
        return self.on_facets(values[:, None]) - values[:, None]
