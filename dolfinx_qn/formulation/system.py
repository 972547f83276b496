"""The linearised problem: a matrix for a given μ, and solves with it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from dolfinx import fem, la
from petsc4py import PETSc

from dolfinx_qn.fem.pointwise import times
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.forms import Forms
from dolfinx_qn.linalg.krylov import Krylov, Tolerance, sparse_matrix
from dolfinx_qn.linalg.petsc_options import Options
from dolfinx_qn.linalg.preconditioner_reuse import PreconditionerReuse
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.parallel.ghosts import GhostExchange


class System:
    """The matrix ⟨μ ∇u, ∇v⟩ with u = v = 0 on the clamped degrees of freedom.

    Args:
        space: The space of u and v.
        forms: The weak form on it.
        clamped: A mask of degrees of freedom.
        mu: The tensor at each point. It is not copied: change it, then call `assemble`.
        changing: How many points, from the first, may change. The rest is assembled once.
        options: PETSc options that replace the defaults.

    Attributes:
        iterations: The linear iterations of all solves so far.
    """

    def __init__(
        self,
        space: Space,
        forms: Forms,
        clamped: np.ndarray,
        mu: np.ndarray,
        changing: int = 0,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.space, self.mu, self._forms, self._clamped = space, mu, forms, clamped
        self._changing, steady = slice(changing), slice(changing, None)
        self._form = forms.stiffness(self._changing)
        # DOLFINx adds to its own matrix several times faster than to PETSc's.
        pattern = fem.create_sparsity_pattern(forms.stiffness(slice(None)))
        pattern.insert_diagonal(
            np.arange(space.dofs.owned, dtype=np.int32)
        )  # outside the cells too
        pattern.finalize()
        self._local = la.matrix_csr(pattern)
        forms.add_stiffness(self._local, forms.stiffness(steady), mu[steady])
        self._steady = self._local.data.copy()

        local_rows = np.repeat(
            np.arange(space.dofs.size, dtype=np.int32), np.diff(self._local.indptr)
        )
        all_columns = GhostExchange(self._local.index_map(1), space.comm)
        rows = space.dofs.global_index[local_rows]
        columns = all_columns.global_index[self._local.indices]
        clamped_columns = all_columns.from_owners(clamped[: space.dofs.owned]) > 0
        decoupled = clamped[local_rows] | clamped_columns[self._local.indices]
        self._steady[decoupled & (rows == columns)] += MU0  # not zero, even where μ is
        rows[decoupled & (rows != columns)] = -1
        self.matrix = sparse_matrix(space.comm, (space.dofs.owned,) * 2, rows, columns)
        self._fill()
        settings = Options(options, space.dim, space.degree)
        prolongation = _from_degree_one(space, clamped) if settings.by_degree else None
        self.krylov = Krylov(self.matrix, settings, prolongation)
        self.iterations = 0
        self.upkeep = PreconditionerReuse(self.krylov)

    @property
    def changing_mu(self) -> np.ndarray:
        """A view of the tensors that may change."""
        return self.mu[self._changing]

    def assemble(self) -> None:
        """Bring the matrix up to date with μ. Collective."""
        self._fill()
        self.upkeep.note_change()

    def _fill(self) -> None:
        self._local.data[:] = self._steady
        self._forms.add_stiffness(self._local, self._form, self.changing_mu)
        self.matrix.setValuesCOO(self._local.data)

    def flux(self, h: np.ndarray) -> np.ndarray:
        """μ h at the points."""
        return times(self.mu, h)

    def solve(self, b: np.ndarray, tolerance: Tolerance) -> np.ndarray:
        """The potential u that makes b − μ∇u free of divergence. Collective."""
        rhs = np.where(self._clamped, 0, self._forms.residual(b))[: self.space.dofs.owned]
        solution, iterations = self.upkeep.solve(rhs, tolerance)
        self.iterations += iterations
        return self.space.dofs.from_owners(solution)

    def relax(
        self, field: np.ndarray, tolerance: float, floor: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take from `field` the gradient ∇u that leaves it the least energy. Collective.

        The error is at most `tolerance` times the norm of what is left, with `floor` added to its
        energy, however much larger `field` was.

        Returns:
            The field less ∇u, and u.
        """
        potential, flux = np.zeros(self.space.dofs.size), self.flux(field)
        energy = start = self.space.total(self.space.local_inner(field, flux))[0] + floor
        for _ in range(20):
            step = self.solve(flux, Tolerance(1e-10, tolerance * np.sqrt(energy) / 2))
            field, potential = field - self.space.gradient(step), potential + step
            flux = self.flux(field)
            before = energy
            energy = self.space.total(self.space.local_inner(field, flux))[0] + floor
            if energy >= before / 4 or energy <= 1e-26 * start:
                break
        return field, potential


def laplacian(space: Space, forms: Forms, clamped: np.ndarray) -> System:
    """The system with μ = 1 everywhere."""
    return System(space, forms, clamped, isotropic(np.ones(len(space.x)), space.dim))


def isotropic(values: np.ndarray, dim: int) -> np.ndarray:
    """Multiples of the identity, one per point."""
    return values[:, None, None] * np.eye(dim)


def _from_degree_one(space: Space, clamped: np.ndarray) -> PETSc.Mat:
    """The matrix that writes a function of degree 1 in the basis of degree 2."""
    coarse = fem.functionspace(space.domain.mesh, ("Lagrange", 1)).dofmap
    numbers = coarse.index_map.local_to_global(coarse.list.ravel()).reshape(coarse.list.shape)
    ends = space.maps.node_ends(2)
    fine = space.functions.dofmap.list
    dofs, first = np.unique(fine, return_index=True)
    owned = dofs < space.dofs.owned
    dofs, (cell, local) = dofs[owned], np.divmod(first[owned], fine.shape[1])
    columns = numbers[cell[:, None], ends[local]]
    columns[clamped[fine[cell[:, None], ends[local]]] != clamped[dofs, None]] = -1
    shape = (space.dofs.owned, coarse.index_map.size_local)
    matrix = sparse_matrix(
        space.comm, shape, np.repeat(space.dofs.global_index[dofs], 2), columns.ravel()
    )
    matrix.setValuesCOO(np.full(columns.size, 0.5))
    return matrix
