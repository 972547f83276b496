"""The transfer between the degrees 1 and 2, for a level of multigrid above GAMG."""

import numpy as np
from petsc4py import PETSc

from dolfinx_qn.fem.constraints import Constraints
from dolfinx_qn.fem.cut import lagrange_space
from dolfinx_qn.fem.space import Space
from dolfinx_qn.linalg.matrices import DROPPED, sparse_matrix
from dolfinx_qn.parallel.ghosts import global_numbers

_TIED_WEIGHT = 0.01


def from_degree_one(space: Space, constraints: Constraints) -> PETSc.Mat:
    """The matrix that writes a function of degree 1 in the basis of degree 2. Collective.

    Each node takes the mean of the two ends of its edge; a vertex is both of its own ends. A tied
    vertex stays an unknown of the coarse level, where it serves the free nodes beside it. So the
    matrix holds at every position of a rotor.
    """
    coarse = lagrange_space(space.domain.mesh, 1, space.rotor_cells, space.tails).dofmap
    dofs, owned, ends = space.dofs, space.dofs.owned, space.maps.node_ends(2)
    fine_dofs, is_fixed = space.functions.dofmap.list, constraints.dirichlet_dofs

    # Fixed and other degrees of freedom stay apart on the coarse level too.
    is_alike = is_fixed[fine_dofs[:, ends]] == is_fixed[fine_dofs, None]
    of_cells = np.where(is_alike, global_numbers(coarse.index_map)[coarse.list[:, ends]], DROPPED)
    columns = np.full((dofs.size, 2), DROPPED, float)
    columns[fine_dofs] = np.sort(of_cells, axis=2)
    # A rank may own a degree of freedom and none of its cells.
    columns = np.column_stack([dofs.max(column) for column in columns.T])
    of_nodes = columns[space.tail_dofs[:, :1]]
    of_tails = of_nodes + np.arange(space.tail_dofs.shape[1])[:, None]
    columns[space.tail_dofs] = np.where(of_nodes == DROPPED, DROPPED, of_tails)
    columns = columns[:owned]

    rows = np.repeat(dofs.global_index[:owned], 2)
    matrix = sparse_matrix(space.comm, (owned, coarse.index_map.size_local), rows, columns.ravel())
    # The row of a tied node is coupled to nothing. A little of it keeps the coarse level definite.
    is_tied = ~(constraints.is_free | is_fixed)[:owned]
    matrix.setValuesCOO(np.repeat(np.where(is_tied, _TIED_WEIGHT, 0.5), 2))
    return matrix
