"""The transfer between the degrees 1 and 2, for a level of multigrid above GAMG."""

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from dolfinx_qn.fem.space import Space
from dolfinx_qn.linalg.matrices import DROPPED, sparse_matrix


def from_degree_one(space: Space, is_free: np.ndarray) -> PETSc.Mat:
    """The matrix that writes a function of degree 1 in the basis of degree 2. Collective.

    Each node takes the mean of the two ends of its edge; a vertex is both of its own ends.
    """
    coarse = fem.functionspace(space.domain.mesh, ("Lagrange", 1)).dofmap
    coarse_dofs = coarse.index_map.local_to_global(coarse.list.ravel()).reshape(coarse.list.shape)
    fine_dofs = space.functions.dofmap.list

    # Find one cell for each owned degree of freedom, and its node in that cell.
    dofs, first_use = np.unique(fine_dofs, return_index=True)
    is_owned = dofs < space.dofs.owned
    dofs = dofs[is_owned]
    cells, nodes = np.divmod(first_use[is_owned], fine_dofs.shape[1])
    ends = cells[:, None], space.maps.node_ends(2)[nodes]

    # Free and constrained degrees of freedom stay apart on the coarse level too.
    is_alike = is_free[fine_dofs[ends]] == is_free[dofs, None]
    columns = np.where(is_alike, coarse_dofs[ends], DROPPED).ravel()
    rows = np.repeat(space.dofs.global_index[dofs], 2)
    shape = space.dofs.owned, coarse.index_map.size_local
    matrix = sparse_matrix(space.comm, shape, rows, columns)
    matrix.setValuesCOO(np.full(len(columns), 0.5))
    return matrix
