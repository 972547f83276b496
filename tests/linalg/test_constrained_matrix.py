"""Fixed and tied degrees of freedom, against dense matrices."""

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx import fem, mesh
from scipy.sparse import csr_array

from dolfinx_qn.fem.constraints import Constraints, Ties
from dolfinx_qn.linalg.matrices import ConstrainedMatrix
from dolfinx_qn.parallel.ghosts import GhostExchange

pytestmark = pytest.mark.parallel
WORLD = MPI.COMM_WORLD
FIXED = [3, 11]
# The terms (degree of freedom, master, weight), by global number.
TIES = {
    "none": [],
    "periodic": [(0, 24, 1.0), (1, 23, 1.0)],
    "antiperiodic": [(0, 24, -1.0), (22, 2, -1.0)],
    "interpolated": [(5, 20, 0.25), (5, 21, 0.75), (6, 21, 0.5), (6, 11, 0.5), (3, 20, 1.0)],
}


def constrained(terms):
    space = fem.functionspace(mesh.create_unit_square(WORLD, 4, 4), ("Lagrange", 1))
    dofs = GhostExchange(space.dofmap.index_map, WORLD)
    local = {number: index for index, number in enumerate(dofs.global_index)}
    rows = np.array([(local[d], m, w) for d, m, w in terms if d in local]).reshape(-1, 3)
    tied, masters = rows[:, :2].astype(int).T
    ties = Ties(tied, masters, rows[:, 2], np.isin(range(dofs.size), tied)) if terms else None
    return dofs, Constraints(dofs, np.isin(dofs.global_index, FIXED), ties)


@pytest.mark.parametrize("kind", TIES)
def test_the_matrix_and_the_maps_are_those_of_p(kind):
    dofs, constraints = constrained(TIES[kind])
    p = np.eye(dofs.global_size)
    for dof, master, weight in TIES[kind]:
        p[dof, dof], p[dof, master] = 0, weight
    p[FIXED] = p[:, FIXED] = 0

    local = np.random.default_rng(WORLD.rank).normal(size=(dofs.size, dofs.size))
    a = np.zeros_like(p)
    a[np.ix_(dofs.global_index, dofs.global_index)] = local
    a = WORLD.allreduce(a)
    expected = p.T @ a @ p + np.diag(np.diag(a) * (np.diag(p) == 0))

    sparse = csr_array(local)
    matrix = ConstrainedMatrix(constraints, sparse.indptr, sparse.indices)
    matrix.set_values(sparse.data)
    owned = dofs.global_index[: dofs.owned]
    u = np.random.default_rng(7).normal(size=dofs.global_size)
    x, product = matrix.petsc.createVecs()
    x.array[:] = u[owned]
    matrix.petsc.mult(x, product)
    assert product.array_r == pytest.approx((expected @ u)[owned])
    assert matrix.restrict(u[dofs.global_index]) == pytest.approx((p.T @ u)[owned])
    assert matrix.expand(u[owned]) == pytest.approx((p @ u)[dofs.global_index])


def test_a_chain_of_ties_is_refused():
    with pytest.raises(ValueError, match="tied itself"):
        constrained([(0, 24, 1.0), (24, 12, 1.0)])
