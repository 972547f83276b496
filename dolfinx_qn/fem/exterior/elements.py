"""Infinite elements: ψ = Σ u_k(y) φ_k(t) at the point y / t, for y on an open facet.

Positions count from the centre. u_0 is the mesh's own potential, and the other u_k are its *tails*.
With the normal n and d = y·n,

    ∇ψ / t = Σ φ_k (∇u_k − n y·∇u_k / d) − t φ_k' u_k n / d,    dV = d dΓ dt / t^(dim + 1).

Point arrays hold h / t, which stays finite far away. The weights make up for that.
"""

from typing import NamedTuple

import numpy as np

from dolfinx_qn.fem.exterior.radial import radial_basis
from dolfinx_qn.fem.facets import facet_points, facet_rule
from dolfinx_qn.fem.pointwise import inner
from dolfinx_qn.fem.space import Space
from dolfinx_qn.model.open_boundary import OpenBoundary


class Entries(NamedTuple):
    """Entries of a matrix, between a rank's owned and ghost degrees of freedom.

    Attributes:
        places: Their rows and columns.
        values: Their values.
        is_mixed: A mask of those between different radial functions.
    """

    places: tuple[np.ndarray, np.ndarray]
    values: np.ndarray
    is_mixed: np.ndarray


class Exterior:
    """The elements on this rank's open facets. Nothing here communicates.

    Attributes:
        rule: The points on the facets, as many on each as it has nodes.
        radial: The basis and the points along each ray.
        shape: That of point arrays before they are flattened: facets, rays' points, facet's points.
        weights: The volume that each point stands for, times t² and the space's scale.
        nodes: For each facet, its nodes by their numbers within the cell.
        dofs: For each of these, the degrees of freedom of u_0 and its tails.
        reference: The rule's points on each facet of the reference cell.
    """

    def __init__(self, space: Space, boundary: OpenBoundary) -> None:
        assert space.tails is not None
        self.space, self.boundary = space, boundary
        self.rule = rule = facet_rule(space, boundary.facets, 2 * space.degree)
        self.is_planar = space.dim == 2 and not space.axisymmetric
        count = 1 + space.tails.per_node
        self.radial = radial_basis(count, 2 if self.is_planar else 3)
        self.shape = len(rule.cells), len(self.radial.t), rule.x.shape[1]

        self._arms = rule.x - boundary.centre
        cones = (self._arms * rule.areas).sum(axis=2)
        self._outward = rule.areas / cones[..., None]
        self._cones = (
            space.scale * cones * (2 * np.pi * rule.x[..., 0] if space.axisymmetric else 1)
        )
        weights = self.radial.weights[:, None] * self._cones[:, None]
        if self.is_planar:
            # A net current has endless energy. This weight ends its sum on the boundary's circle.
            reach = np.log(boundary.radius / np.linalg.norm(self._arms, axis=2))
            weights[:, 0] = self._cones * (reach - self.radial.weights.sum())
        self.weights = weights.ravel()

        element = space.functions.element.basix_element
        self.nodes = np.array(element.entity_closure_dofs[space.dim - 1])[rule.local]
        self.dofs = space.cell_dofs[rule.cells[:, None], self.nodes, None] + np.arange(count)
        self.reference = facet_points(space.maps.cell_type, 2 * space.degree)[0]
        table = element.tabulate(1, self.reference.reshape(-1, space.dim))[..., 0]
        self._fields = self.fields_of(table, self.nodes)

    def fields_of(self, table: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """The vectors that multiply φ and −t φ', for some functions on the cells.

        Args:
            table: Their values and slopes at all `reference` points, as Basix gives them.
            chosen: For each facet, the functions that do not vanish on it.

        Returns:
            The shape (facets, 2, chosen functions, facet's points, dim).
        """
        dim, rule = self.space.dim, self.rule
        by_side = table.reshape(1 + dim, dim + 1, self.shape[2], -1).transpose(1, 3, 2, 0)
        on_facets = by_side[rule.local[:, None], chosen]
        slopes = np.einsum("fnqj,fqji->fnqi", on_facets[..., 1:], rule.inverse_jacobians)
        outward = self._outward[:, None]
        slopes -= (slopes * self._arms[:, None]).sum(axis=3, keepdims=True) * outward
        return np.stack([slopes, on_facets[..., :1] * outward], axis=1)

    def gradient(self, potential: np.ndarray) -> np.ndarray:
        """∇ψ / t at the points."""
        factors = np.tensordot(potential[self.dofs], self.radial.table, (2, 2))
        matrices = _as_matrices(self._fields)
        factors = factors.transpose(0, 2, 3, 1).reshape(*self.shape[:2], matrices.shape[1])
        return (factors @ matrices).reshape(-1, self.space.dim)

    def products(self, b: np.ndarray, fields: np.ndarray | None = None) -> np.ndarray:
        """⟨b, ∇v⟩ in each element, for v like `dofs`, or for other functions' `fields_of`."""
        fields = self._fields if fields is None else fields
        matrices = _as_matrices(fields)
        weighted = (self.weights[:, None] * b).reshape(*self.shape[:2], matrices.shape[2])
        sums = (weighted @ matrices.swapaxes(1, 2)).reshape(*self.shape[:2], *fields.shape[1:3])
        return np.tensordot(sums, self.radial.table, ((1, 2), (0, 1)))

    def residual(self, b: np.ndarray) -> np.ndarray:
        """This rank's part of the vector ⟨b, ∇v⟩."""
        return np.bincount(self.dofs.ravel(), self.products(b).ravel(), self.space.dofs.size)

    @property
    def _radial_products(self) -> np.ndarray:
        table = self.radial.table
        return np.einsum("r,rak,rbl->abkl", self.radial.weights, table, table)

    def diagonal(self, fields: np.ndarray) -> np.ndarray:
        """⟨∇v, ∇v⟩ in each element, for functions v as in `products`."""
        on_facets = np.einsum("fq,fanqi,fbnqi->fnab", self._cones, fields, fields)
        return np.einsum("fnab,abkk->fnk", on_facets, self._radial_products)

    def matrix(self) -> Entries:
        """This rank's part of ⟨∇u, ∇v⟩."""
        size, count = self.space.dofs.size, self.dofs.shape[2]
        weighted = self._cones[:, None, None, :, None] * self._fields
        on_facets = np.einsum("fanqi,fbmqi->abfnm", weighted, self._fields).reshape(4, -1)
        nodes = self.dofs[..., 0].astype(np.int64)
        pairs, place = np.unique(nodes[:, :, None] * size + nodes[:, None], return_inverse=True)
        sums = np.array([np.bincount(place.ravel(), part, len(pairs)) for part in on_facets])
        values = sums.T @ self._radial_products.reshape(4, -1)
        rows, columns = (
            (first[:, None] + tail.ravel()).ravel().astype(np.int32)
            for first, tail in zip(np.divmod(pairs, size), np.indices((count, count)), strict=True)
        )
        is_mixed = np.tile(~np.eye(count, dtype=bool).ravel(), len(pairs))
        return Entries((rows, columns), values.ravel(), is_mixed)

    def square(self, field: np.ndarray) -> float:
        """This rank's part of ∫ |field|²."""
        return inner(self.weights, field, field)

    def on_boundary(self, field: np.ndarray) -> np.ndarray:
        """A field's values at the rule's points, shape (facets, points, dim)."""
        by_ray = field.reshape(*self.shape, self.space.dim)
        return np.einsum("r,frqi->fqi", self.radial.interpolation(np.ones(1))[0], by_ray)

    def highest_terms(self, field: np.ndarray) -> np.ndarray:
        """This rank's part of ∫ |field|² in its two highest orthogonal polynomials in t."""
        by_ray, t = field.reshape(*self.shape, self.space.dim), self.radial.t[1:]
        roots = np.sqrt(self.radial.weights[1:])
        polynomials, _ = np.linalg.qr((roots * t)[:, None] * np.vander(t, increasing=True))
        decaying = by_ray[:, 1:] - by_ray[:, :1]
        terms = np.einsum("rk,frqi->kfqi", roots[:, None] * polynomials[:, -2:], decaying)
        return np.einsum("fq,kfqi->k", self._cones, terms**2)

    def circling_field(self) -> np.ndarray:
        """In a plane problem, the field of one ampere in the mesh and in each of its images."""
        arms = self._arms / (self._arms**2).sum(axis=2, keepdims=True)
        field = len(self.boundary.images) / (2 * np.pi) * arms[..., ::-1] * [-1, 1]
        return np.repeat(field, self.shape[1], axis=0).reshape(-1, 2)


def _as_matrices(fields: np.ndarray) -> np.ndarray:
    facets, two, functions, points, dim = fields.shape
    return fields.reshape(facets, two * functions, points * dim)
