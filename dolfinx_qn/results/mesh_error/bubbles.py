"""The functions that the next degree adds to the space: one on each edge, and one on each face.

They are called bubbles. Degree 1 gains λa λb. Degree 2 gains λa λb (λa − λb) and λa λb λc.
"""

from collections.abc import Callable
from functools import cache

import basix
import numpy as np

from dolfinx_qn.compiled import inlined, kernel, plain
from dolfinx_qn.fem.cell_maps import barycentric
from dolfinx_qn.fem.space import Space
from dolfinx_qn.fem.topology import shared_entities, sub_entities

Array = np.ndarray


class Bubbles:
    """Arrays have a row for each cell of the space, and a column for each bubble. Collective.

    Attributes:
        on_sides: For each facet of a cell, the bubbles that do not vanish on it.
        signs: −1 where a cell's own bubble is the negative of that which it shares, else +1.
    """

    def __init__(self, space: Space) -> None:
        self._space, domain, dim = space, space.domain, space.dim
        self._shared = [shared_entities(domain, d) for d in range(1, space.degree + 1)]
        self._entities = [
            space.cells[:, None] if d == dim else sub_entities(domain, dim, d)[space.cells]
            for d in range(1, space.degree + 1)
        ]
        self._vertices = [
            corners for d in range(space.degree) for corners in space.maps.local_entities(d + 1)
        ]
        self.on_sides = np.array(
            [
                [k for k, corners in enumerate(self._vertices) if np.isin(corners, side).all()]
                for side in space.maps.local_entities(dim - 1)
            ]
        )
        self.signs = np.ones((len(space.cells), len(self._vertices)), np.int8)
        if space.degree == 2:
            start, end = space.maps.local_entities(1).T
            numbers = space.dofs.global_index[space.cell_dofs[:, : dim + 1]]
            self.signs[:, : len(start)] = np.sign(numbers[:, end] - numbers[:, start])

    def tabulate(self, reference: Array) -> Array:
        """The values and the slopes, shape (1 + dim, points, bubbles)."""
        degree, cell_type = self._space.degree + 1, self._space.maps.cell_type
        element = basix.create_element(
            basix.ElementFamily.P, cell_type, degree, basix.LagrangeVariant.equispaced
        )
        at_nodes = []
        for hats in (barycentric(element.points)[:, corners] for corners in self._vertices):
            is_odd = hats.shape[1] < degree
            at_nodes.append(hats.prod(axis=1) * (hats[:, 0] - hats[:, 1] if is_odd else 1))
        return element.tabulate(1, reference)[..., 0] @ np.transpose(at_nodes)

    def summed(self, values: Array, cells: Array | slice = slice(None)) -> Array:
        """The sum over all cells of each bubble, from the rows of some cells and for these."""
        sums, first = np.empty(values.shape), 0
        for shared, of_all in zip(self._shared, self._entities, strict=True):
            entities, columns = of_all[cells], slice(first, first + of_all.shape[1])
            local = np.bincount(entities.ravel(), values[:, columns].ravel(), shared.size)
            sums[:, columns], first = shared.sum(local)[entities], columns.stop
        return sums

    def on_facets(self, facets: Array) -> Array:
        """A mask of the bubbles that do not vanish on these facets."""
        cells, sides = self._space.facet_sides(facets)
        marks = np.zeros(self.signs.shape)
        marks[cells[:, None], self.on_sides[sides]] = 1
        return self.summed(marks) > 0

    def integrals(self, b: Array, mu: Array) -> tuple[Array, Array]:
        """⟨b, ∇v⟩ and ⟨μ∇v, ∇v⟩ in each cell, for b at the points and a tensor for each cell."""
        space, mesh = self._space, self._space.domain.mesh
        points, weights = basix.make_quadrature(space.maps.cell_type, 2 * space.degree)
        geometry = mesh.ufl_domain().ufl_coordinate_element().basix_element
        return _integrals_kernel(space.dim)(
            plain(mesh.geometry.x),
            mesh.geometry.dofmaps[0][space.cells],
            plain(geometry.tabulate(1, points)[..., 0].transpose(1, 2, 0)),
            plain(self.tabulate(points)[1:].transpose(1, 2, 0)),
            space.scale * weights,
            space.axisymmetric,
            plain(space.interpolation(points)),
            plain(space.by_cell(b)),
            plain(mu),
        )


@cache
def _integrals_kernel(dim: int) -> Callable[..., tuple[Array, Array]]:
    def integrals(
        x: Array,
        cell_nodes: Array,
        geometry: Array,
        slopes: Array,
        weights: Array,
        axisymmetric: bool,
        interpolation: Array,
        b: Array,
        mu: Array,
    ) -> tuple[Array, Array]:
        shape = len(cell_nodes), slopes.shape[1]
        residuals, stiffnesses = np.zeros(shape), np.zeros(shape)
        jacobian, inverse = np.eye(3), np.empty((3, 3))
        here, gradient = np.empty(dim), np.empty(dim)
        is_curved, determinant = cell_nodes.shape[1] > dim + 1, 1.0
        for cell in range(len(cell_nodes)):
            for q in range(len(weights)):
                if q == 0 or is_curved:
                    jacobian[:dim, :dim] = 0
                    for k in range(cell_nodes.shape[1]):
                        for i in range(dim):
                            for j in range(dim):
                                jacobian[i, j] += x[cell_nodes[cell, k], i] * geometry[q, k, 1 + j]
                    determinant = _invert(jacobian, inverse)
                weight = weights[q] * abs(determinant)
                if axisymmetric:
                    radius = 0.0
                    for k in range(cell_nodes.shape[1]):
                        radius += x[cell_nodes[cell, k], 0] * geometry[q, k, 0]
                    weight *= 2 * np.pi * radius
                for i in range(dim):
                    here[i] = 0.0
                    for point in range(b.shape[1]):
                        here[i] += interpolation[q, point] * b[cell, point, i]

                for bubble in range(shape[1]):
                    for i in range(dim):
                        gradient[i] = 0.0
                        for j in range(dim):
                            gradient[i] += slopes[q, bubble, j] * inverse[j, i]
                    flux = energy = 0.0
                    for i in range(dim):
                        flux += here[i] * gradient[i]
                        for j in range(dim):
                            energy += gradient[i] * mu[cell, i, j] * gradient[j]
                    residuals[cell, bubble] += weight * flux
                    stiffnesses[cell, bubble] += weight * energy
        return residuals, stiffnesses

    return kernel(integrals, dim)


@inlined
def _invert(matrix: Array, inverse: Array) -> float:
    """Write the inverse of a 3 × 3 matrix, and give its determinant."""
    for i in range(3):
        for j in range(3):
            a, b, c, d = (j + 1) % 3, (j + 2) % 3, (i + 1) % 3, (i + 2) % 3
            inverse[i, j] = matrix[a, c] * matrix[b, d] - matrix[a, d] * matrix[b, c]
    determinant = 0.0
    for j in range(3):
        determinant += matrix[0, j] * inverse[j, 0]
    for i in range(3):
        for j in range(3):
            inverse[i, j] /= determinant
    return determinant
