"""The space of the potential, and the points at which fields and materials live."""

from functools import cached_property

from mpi4py import MPI

import basix
import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.chunks import chunks
from dolfinx_qn.fem.cell_maps import CellMaps, barycentric, inverse
from dolfinx_qn.fem.cut import Tails, lagrange_space
from dolfinx_qn.fem.pointwise import gradient, inner
from dolfinx_qn.fem.topology import sub_entities
from dolfinx_qn.model.domain import Domain
from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.reductions import global_sums

# No two vertices of a regular mesh lie at the same height along this.
_SKEW_DIRECTION = np.array([1, 0.7548776662, 0.5698402910])


def heights(x: np.ndarray) -> np.ndarray:
    """A number for each place, by which places are put in order alike on all ranks."""
    # A matrix product may round differently from one row to the next.
    return (x * _SKEW_DIRECTION[: x.shape[-1]]).sum(axis=-1)


class Space:
    """Lagrange elements with one point per cell at degree 1, and dim + 1 points at degree 2.

    Point arrays follow the order of `cells`. Arrays of the potential hold owned and ghost values.

    Attributes:
        cells: The owned cells, in the order that the caller chose.
        rotor_cells: Those of a rotor, which has its own nodes on its interface; or `None`.
        moves: A mask of these among `cells`. They stay where they are drawn, in their own frame.
        tails: The further degrees of freedom of an open boundary, or `None`.
        dofs: The exchange between the ranks' copies of the degrees of freedom.
        x: The position of each point, shape (points, dim).
        weights: The volume that each point stands for, times `scale`.
        cell_sizes: The area or volume of each cell in the mesh itself.
    """

    def __init__(
        self,
        domain: Domain,
        degree: int,
        cells: np.ndarray,
        *,
        scale: float = 1.0,
        axisymmetric: bool = False,
        rotor_cells: np.ndarray | None = None,
        tails: Tails | None = None,
    ) -> None:
        self.domain, self.degree, self.cells = domain, degree, cells.astype(np.int32)
        self.scale, self.axisymmetric = scale, axisymmetric
        self.comm, self.dim = domain.comm, domain.dim
        self.maps = CellMaps(domain.mesh)
        self.rotor_cells, self.tails = rotor_cells, tails
        self.moves = np.isin(self.cells, [] if rotor_cells is None else rotor_cells)
        self.functions = lagrange_space(domain.mesh, degree, rotor_cells, tails)
        self.dofs = GhostExchange(self.functions.dofmap.index_map, self.comm)
        self.cell_dofs = self.functions.dofmap.list.take(self.cells, axis=0)
        self.reference_points, rule = basix.make_quadrature(self.maps.cell_type, degree)
        self.per_cell = len(rule)

        table = self.functions.element.basix_element.tabulate(1, self.reference_points)
        self._slopes = np.ascontiguousarray(table[1:, :, :, 0].transpose(1, 0, 2))
        shape = (len(cells), self.per_cell)
        x, sizes = np.empty((*shape, self.dim)), np.empty(shape)
        self._inverse_jacobians = np.empty((*shape, self.dim, self.dim))
        for chunk in chunks(len(cells)):
            x[chunk], jacobians = self.maps.at(self.cells[chunk], self.reference_points)
            self._inverse_jacobians[chunk], determinants = inverse(jacobians)
            sizes[chunk] = np.abs(determinants) * rule
        self.x = x.reshape(-1, self.dim)
        self.cell_sizes = sizes.sum(axis=1)
        self.weights = scale * sizes.ravel()
        if axisymmetric:
            self.weights *= 2 * np.pi * self.x[:, 0]

    @property
    def current_along_z(self) -> int:
        """The sense of a positive current in 2-D: +1 along z, or −1 against it."""
        # With x the radius and y the axis, the right-handed angle runs along −z.
        return -1 if self.axisymmetric else 1

    def gradient(self, potential: np.ndarray) -> np.ndarray:
        """∇ψ at the points."""
        return gradient(self._inverse_jacobians, self._slopes, self.cell_dofs, potential)

    def push_forward(self, cells: slice, reference: np.ndarray) -> np.ndarray:
        """Map vectors at the points of reference cells so that circulations are kept."""
        return np.einsum("cqji,cqj->cqi", self._inverse_jacobians[cells], reference)

    def basis_gradients(self, cells: np.ndarray) -> np.ndarray:
        """Those of some cells at their points, shape (cells, functions, points · dim)."""
        slopes = np.einsum("qjf,cqji->cfqi", self._slopes, self._inverse_jacobians[cells])
        return slopes.reshape(*slopes.shape[:2], self.per_cell * self.dim)

    def total(self, *values: ArrayLike) -> np.ndarray:
        """The sums of numbers over all ranks, in one reduction."""
        return global_sums(self.comm, *values)

    def mean(self, values: np.ndarray) -> float:
        """The mean of one value per point over the volume. Collective."""
        integral, volume = self.total(self.weights @ values, self.weights.sum())
        return integral / volume

    def local_inner(self, first: np.ndarray, second: np.ndarray) -> float:
        """This rank's part of the integral of the product of two vector fields."""
        return inner(self.weights, first, second)

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        """A view of point values with the shape (cells, points per cell, ...)."""
        return values.reshape(len(values) // self.per_cell, self.per_cell, *values.shape[1:])

    def at_points(self, cell_values: np.ndarray) -> np.ndarray:
        """Values per cell repeated for each of its points."""
        return np.repeat(cell_values, self.per_cell, axis=0)

    def basis(self, reference: np.ndarray) -> np.ndarray:
        """The basis functions at reference points, shape (n, degrees of freedom per cell)."""
        if not len(reference):
            return np.empty((0, self.cell_dofs.shape[1]))
        return self.functions.element.basix_element.tabulate(0, reference)[0, :, :, 0]

    def interpolation(self, reference: np.ndarray) -> np.ndarray:
        """Weights, shape (n, points per cell), from point values to other reference points."""
        if self.degree == 1:
            return np.ones((len(reference), 1))
        return barycentric(reference) @ np.linalg.inv(barycentric(self.reference_points))

    def facet_sides(self, facets: np.ndarray) -> tuple[np.ndarray, ...]:
        """The cells next to the given facets, as positions in `cells`, and the local facets."""
        return np.nonzero(
            np.isin(sub_entities(self.domain, self.dim, self.dim - 1)[self.cells], facets)
        )

    def facet_corners(self, cells: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """The vertices of the facets that `facet_sides` gave, shape (facets, dim, dim)."""
        vertices = self.maps.local_entities(self.dim - 1)[sides]
        return np.take_along_axis(self.maps.corners(self.cells[cells]), vertices[..., None], axis=1)

    def dofs_of_facets(self, facets: np.ndarray) -> np.ndarray:
        """The degrees of freedom on the given facets, a row for each side on this rank."""
        cell, local = self.facet_sides(facets)
        closure = np.array(self.functions.element.basix_element.entity_closure_dofs[self.dim - 1])
        return self.cell_dofs[cell[:, None], closure[local]]

    def facet_dofs(self, facets: np.ndarray) -> np.ndarray:
        """A mask of the degrees of freedom on the given facets. Collective."""
        return self.dofs.mark(self.dofs_of_facets(facets))

    @cached_property
    def tail_dofs(self) -> np.ndarray:
        """A row for each node on the open boundary: its own number, then its tails'. Collective."""
        if self.tails is None:
            return np.empty((0, 1), int)
        nodes = np.flatnonzero(self.facet_dofs(self.tails.facets))
        return nodes[:, None] + np.arange(1 + self.tails.per_node)

    @property
    def is_tail(self) -> np.ndarray:
        """A mask of the degrees of freedom that are tails. Collective."""
        mask = np.zeros(self.dofs.size, bool)
        mask[self.tail_dofs[:, 1:]] = True
        return mask

    def with_tails(self, values: np.ndarray) -> np.ndarray:
        """Values at the degrees of freedom, with each tail given its node's. Collective."""
        values = values.copy()
        values[self.tail_dofs] = values[self.tail_dofs[:, :1]]
        return values

    def lowest_dof(self, among: np.ndarray) -> np.ndarray:
        """A mask of one of the vertices in `among`, the same on any partition. Collective."""
        vertices = self.cell_dofs[:, : self.dim + 1].ravel()
        place = np.full(self.dofs.size, -1)
        place[vertices] = np.arange(len(vertices))
        dofs = np.flatnonzero(among & (place >= 0))
        cell, corner = np.divmod(place[dofs], self.dim + 1)
        x = self.maps.corners(self.cells[cell])[np.arange(len(cell)), corner]
        height = heights(x)
        lowest = self.comm.allreduce(float(height.min(initial=np.inf)), op=MPI.MIN)
        return self.dofs.mark(dofs[height == lowest][:1])
