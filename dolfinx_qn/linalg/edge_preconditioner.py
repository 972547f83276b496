"""An approximate inverse of ⟨ρ curl T, curl T'⟩ + ⟨μ T, T'⟩, without hypre.

In 3-D it is that of Hiptmair and Xu: a smoother, plus multigrid on a nodal vector field. The
gradients, which their method treats by a third term, are left to the potential ψ. In 2-D the matrix
is as sparse as a Laplacian's, and is factored.
"""

import numpy as np
from petsc4py import PETSc

from dolfinx_qn.fem.edges.numbering import Carriers, Numbering
from dolfinx_qn.fem.edges.space import EdgeSpace
from dolfinx_qn.linalg.edge_matrices import CellMatrix, cell_products
from dolfinx_qn.linalg.krylov import Krylov
from dolfinx_qn.linalg.matrices import sparse_matrix
from dolfinx_qn.linalg.petsc_options import Options
from dolfinx_qn.parallel.reductions import gathered

_SHIFT = 1e-10  # of the diagonal: it makes the factors exist without a mass term
_MOST_FOR_EACH_RANK = 50_000  # unknowns: up to here, messages would cost more than they save
_ON_EACH_RANK = {
    "pc_type": "redundant",
    "redundant_pc_type": "cholesky",
    "redundant_pc_factor_mat_ordering_type": "nd",
    "redundant_pc_factor_zeropivot": 1e-300,
}
_DISTRIBUTED = {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}
# By degree: the smoother's sweeps, and the factor on the nodal correction.
_BALANCE = {1: (1, 1.0), 2: (2, 0.5)}
_SWEEP = PETSc.Mat.SORType.LOCAL_SYMMETRIC_SWEEP | PETSc.Mat.SORType.ZERO_INITIAL_GUESS


class Factors:
    """The preconditioner in 2-D. `AuxiliarySpace` describes the methods."""

    def __init__(self, edges: EdgeSpace, matrix: CellMatrix) -> None:
        self._matrix, self._shifted = matrix.petsc, matrix.petsc.duplicate()
        size = edges.numbering.global_size
        options = _ON_EACH_RANK if size <= _MOST_FOR_EACH_RANK else _DISTRIBUTED
        self._krylov = Krylov(self._shifted, Options(options, dim=2, degree=1))
        self._is_empty = not size

    def update(self, resistivity: np.ndarray, mu: np.ndarray) -> None:
        self._matrix.copy(self._shifted, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._shifted.setDiagonal((1 + _SHIFT) * self._matrix.getDiagonal())

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        return residual if self._is_empty else self._krylov.precondition(residual)


class AuxiliarySpace:
    """The preconditioner in 3-D. All is collective."""

    def __init__(self, edges: EdgeSpace, matrix: CellMatrix) -> None:
        self._edges, self._matrix, conducting = edges, matrix.petsc, edges.conducting
        self._residual, self._smoothed = self._matrix.createVecs()
        topology, corners = conducting.topology, conducting.entities(0)
        vertices = topology.vertices
        alone = conducting.copies[0]._replace(
            original=vertices.global_index, sign=np.ones(vertices.size)
        )
        nodes = Numbering([Carriers(vertices, alone, vertices.mark(corners), corners)])
        self._laplacians = [CellMatrix(nodes) for _ in range(3)]
        options = Options(None, dim=3, degree=1)
        self._cycles = [Krylov(laplacian.petsc, options) for laplacian in self._laplacians]

        # The nodal field takes no part in the edges on an insulated or a periodic boundary.
        self._ends = conducting.maps.local_entities(1)[::-1]  # in the order of the functions
        x, numbering, whitney = topology.x[corners], edges.numbering, slice(len(self._ends))
        self._halves = (x[:, self._ends[:, 1]] - x[:, self._ends[:, 0]]) / 2
        numbers = numbering.of_cells[:, whitney]
        self._is_left_out = (numbers < 0) | _has_copies(edges)
        cells_per_edge = numbering.to_cells(numbering.from_cells(numbering.signs))
        cells, local = np.nonzero(~self._is_left_out)
        rows = np.repeat(numbers[cells, local], 2)
        columns = nodes.of_cells[cells[:, None], self._ends[local]].ravel()
        self._transfers = []
        for half in (self._halves[cells, local] / cells_per_edge[cells, local, None]).T:
            transfer = sparse_matrix(nodes.comm, (numbering.owned, nodes.owned), rows, columns)
            transfer.setValuesCOO(np.repeat(half, 2))
            self._transfers.append(transfer)
        self._nodal = self._transfers[0].createVecRight()

    def update(self, resistivity: np.ndarray, mu: np.ndarray) -> None:
        """Follow the matrix, which has these numbers at the points, times their weights."""
        edges, whitney = self._edges, slice(len(self._ends))
        cells, points, corners, dim = edges.slopes.shape
        slopes = edges.slopes.swapaxes(1, 2).reshape(cells, corners, points * dim)
        of_cells = cell_products(slopes, resistivity, slopes)
        # Without a mass term a constant field might cost nothing.
        size = np.ptp(edges.conducting.topology.domain.bounds, axis=0).max()
        masses = np.maximum(mu, resistivity / size**2).reshape(cells, points).sum(axis=1) / corners

        # What a nodal field has along an edge that is left out becomes a jump, with a curl.
        stiffness = np.zeros(self._is_left_out.shape)
        for functions, factors in (edges.curls, resistivity), (edges.values, mu):
            by_cell = factors.repeat(dim).reshape(cells, points * dim)
            stiffness += np.einsum("cfk,ck->cf", functions[:, whitney] ** 2, by_cell)
        at_ends = np.eye(corners)[self._ends].sum(axis=1)
        for half, laplacian in zip(np.moveaxis(self._halves, 2, 0), self._laplacians, strict=True):
            jumps = 2 * (self._is_left_out * stiffness * half**2) @ at_ends
            laplacian.set_values(of_cells + (masses[:, None] + jumps)[..., None] * np.eye(corners))

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        sweeps, factor = _BALANCE[self._edges.degree]
        self._residual.array[:] = residual
        self._matrix.SOR(self._residual, self._smoothed, sortype=_SWEEP, lits=sweeps)
        for transfer, cycle in zip(self._transfers, self._cycles, strict=True):
            transfer.multTranspose(self._residual, self._nodal)
            self._nodal.array[:] = factor * cycle.precondition(self._nodal.array_r)
            transfer.multAdd(self._nodal, self._smoothed, self._smoothed)
        return self._smoothed.array_r.copy()


def _has_copies(edges: EdgeSpace) -> np.ndarray:
    """A mask of each cell's edges that have periodic copies. Collective."""
    entities, original = edges.edges.entities, edges.edges.copies.original
    copied = gathered(entities.comm, original[original != entities.global_index])
    return np.isin(original[edges.edges.of_cells], copied)


def edge_preconditioner(edges: EdgeSpace, matrix: CellMatrix) -> Factors | AuxiliarySpace:
    """The one for this dimension. Call its `update` whenever the matrix has changed."""
    return (Factors if edges.conducting.dim == 2 else AuxiliarySpace)(edges, matrix)
