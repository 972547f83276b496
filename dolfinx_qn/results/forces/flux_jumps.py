"""Where the mesh is too coarse for a field. Ampère's law is exact, so it shows as jumps of b·n."""

import basix
import numpy as np

from dolfinx_qn.chunks import chunks
from dolfinx_qn.fem.cell_maps import hat_slopes, inverse
from dolfinx_qn.results.forces.surroundings import Surroundings

# The squared jumps over the permeances are this times the energy of the error. The factors, by
# dimension and degree, come from the fall of the co-energy as meshes of magnets are refined.
_JUMPS_PER_ERROR = {(2, 1): 2.25, (2, 2): 3.5, (3, 1): 1.6, (3, 2): 3.5}


def _facet_points(dim: int, degree: int) -> np.ndarray:
    """Barycentric Gauss points: the middle at degree 1, and else one near each vertex."""
    if degree == 1:
        return np.full((1, dim), 1 / dim)
    towards_vertex = 3**-0.5 if dim == 2 else 0.5
    return towards_vertex * np.eye(dim) + (1 - towards_vertex) / dim


class FluxJumps:
    """Estimates ∫ δb·δh over each cell, where δ is the error from the mesh. Collective."""

    def __init__(self, surroundings: Surroundings) -> None:
        self._surroundings, formulation = surroundings, surroundings.formulation
        space, boundaries = formulation.space, formulation.boundaries
        dim, count = space.dim, len(space.cells)
        vertices, points = space.maps.local_entities(dim - 1), _facet_points(dim, space.degree)
        reference = (points @ basix.geometry(space.maps.cell_type)[vertices]).reshape(-1, dim)
        self._interpolation = space.interpolation(reference)
        # Both cells of a facet take its points in one order: that of the global vertices.
        numbers = space.dofs.global_index[space.cell_dofs[:, vertices]]
        self._order = numbers[..., : len(points)].argsort(axis=2).astype(np.int8)

        # The gradient of the opposite vertex's hat function points inwards.
        opposite = sum(range(dim + 1)) - vertices.sum(axis=1)
        slopes = hat_slopes(dim)[np.repeat(opposite, len(points))]
        self._normals = np.empty((count, len(reference), dim))
        for chunk in chunks(count):
            inverses, _ = inverse(space.maps.at(space.cells[chunk], reference)[1])
            self._normals[chunk] = -np.einsum("sj,csji->csi", slopes, inverses)
        steepness = np.linalg.norm(self._normals, axis=2, keepdims=True)
        self._normals /= steepness
        self._area_per_volume = dim * steepness.reshape(self._order.shape).mean(axis=2)

        is_inner = surroundings.across_facets(np.ones(count)) > 0
        self._on_wall = np.isin(surroundings.cell_facets, boundaries.flux_parallel)
        if formulation.interface is not None:  # its two sides have slid apart
            is_inner &= ~np.isin(surroundings.cell_facets, formulation.interface.facets)
        counts = is_inner | self._on_wall
        self._areas = counts * self._area_per_volume * surroundings.cell_volumes[:, None]

    def _outflow(self, b: np.ndarray) -> np.ndarray:
        by_cell = self._surroundings.formulation.space.by_cell(b)
        outflow = np.einsum("csi,csi->cs", self._interpolation @ by_cell, self._normals)
        return np.take_along_axis(outflow.reshape(self._order.shape), self._order, axis=2)

    def of(self, b: np.ndarray, background: np.ndarray | None) -> np.ndarray:
        """The outflows of both sides, added up: shape (points of a facet, cells, facets).

        Only the background should pass through flux-parallel walls.
        """
        outflow = self._outflow(b)
        if background is not None:
            outflow -= self._on_wall[..., None] * self._outflow(background)
        return np.array([self._surroundings.on_facets(p) for p in np.moveaxis(outflow, 2, 0)])

    def energies(self, jumps: np.ndarray, mu: np.ndarray) -> np.ndarray:
        """The estimate, for these jumps and each cell's permeability."""
        on_facets, space = self._surroundings.on_facets, self._surroundings.formulation.space
        # The more permeable cell takes up more of a jump.
        permeance = mu[:, None] * self._area_per_volume
        by_facet = np.mean(jumps**2, axis=0) * self._areas * permeance / on_facets(permeance) ** 2
        return by_facet.sum(axis=1) / _JUMPS_PER_ERROR[space.dim, space.degree]
