"""The linear problem of ψ and T together: ⟨μ h, h'⟩ + factor · ⟨ρ j, j'⟩."""

import numpy as np

from dolfinx_qn.formulation.eddy.conduction import Conduction
from dolfinx_qn.formulation.eddy.space import EddySpace
from dolfinx_qn.formulation.linear_problem import LinearProblem
from dolfinx_qn.formulation.system import System
from dolfinx_qn.linalg.edge_matrices import CellMatrix, cell_products
from dolfinx_qn.linalg.edge_preconditioner import edge_preconditioner
from dolfinx_qn.linalg.iterations import conjugate_gradients
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.parallel.reductions import anywhere


class EddySystem(LinearProblem[EddySpace]):
    """The system of ψ, with the rows and columns of T added. All is collective.

    It is singular, since T may be a gradient. Conjugate gradients converge on it all the same. A
    free vector holds this rank's free values of ψ, and then its T.

    Args:
        system: That of ψ alone, which holds μ.
        conduction: The conductors.
    """

    def __init__(self, system: System, conduction: Conduction) -> None:
        self._system, self._conduction, space = system, conduction, system.space
        self.whole = EddySpace(system.whole, conduction)
        self._dofs, self._comm = space.dofs, space.comm
        self._resistivity, self._has_rate = np.zeros(len(conduction.points)), False
        self._changes = anywhere(self._comm, conduction.points < len(system.changing_mu))
        self._is_stale, self._own_iterations, self._unsolved = True, 0, 0.0
        self._blocks: _Blocks | None = None

    @property
    def iterations(self) -> int:
        return self._system.iterations + self._own_iterations

    @property
    def unsolved(self) -> float:
        return self._unsolved if self._has_rate else self._system.unsolved

    def set_rate(self, resistivity: np.ndarray, factor: float) -> None:
        """Take a step's factor in s. With zero the problem is static, and T is left alone."""
        new, self._has_rate = factor * resistivity, factor > 0
        # Even steps differ in their last bits.
        if anywhere(self._comm, np.abs(new - self._resistivity) > 1e-9 * new):
            self._resistivity, self._is_stale = new, True

    def assemble(self, changing_mu: np.ndarray) -> None:
        self._system.assemble(changing_mu)
        self._is_stale |= self._changes

    def constrained(self, potential: np.ndarray) -> np.ndarray:
        psi, edge_field = np.split(potential, [self._dofs.size])
        return np.concatenate([self._system.constrained(psi), edge_field])

    def flux(self, h: np.ndarray) -> np.ndarray:
        magnetic, electric = h[self.whole.magnetic], h[self.whole.electric]
        return np.concatenate([self._system.flux(magnetic), self._resistivity[:, None] * electric])

    def solve(self, b: np.ndarray, tolerance: Tolerance) -> np.ndarray:
        if not self._has_rate:
            psi = self._system.solve(b, tolerance)
            return np.concatenate([psi, np.zeros(self._conduction.edges.numbering.owned)])
        solved = conjugate_gradients(
            self._comm, self.times, self.precondition, self.residual(b), tolerance
        )
        self._own_iterations += solved.iterations
        self._unsolved = solved.unsolved
        return self.expand(solved.x)

    def residual(self, flux: np.ndarray) -> np.ndarray:
        return np.concatenate([self._system.residual(flux), self.whole.edge_residual(flux)])

    def expand(self, free: np.ndarray) -> np.ndarray:
        psi, edge_field = np.split(free, [self._dofs.owned])
        return np.concatenate([self._system.expand(psi), edge_field])

    def times(self, free: np.ndarray) -> np.ndarray:
        blocks, matrix = self._current_blocks(), self._system.matrix
        psi, edge_field = free[: self._dofs.owned], free[self._dofs.owned :]
        of_psi = matrix.times(psi) + matrix.restrict(blocks.mixed.transposed_times(edge_field))
        of_edges = blocks.own.times(edge_field) + blocks.mixed.times(matrix.expand_owned(psi))
        return np.concatenate([of_psi, of_edges])

    def precondition(self, free: np.ndarray) -> np.ndarray:
        """Multigrid for ψ, and beside it the preconditioner of T."""
        of_psi = self._system.precondition(free[: self._dofs.owned])
        of_edges = self._current_blocks().preconditioner(free[self._dofs.owned :])
        return np.concatenate([of_psi, of_edges])

    def _current_blocks(self) -> "_Blocks":
        if self._blocks is None:
            self._blocks = _Blocks(self._system, self._conduction)
        if self._is_stale:
            self._blocks.fill(self._system.mu[self._conduction.points], self._resistivity)
            self._is_stale = False
        return self._blocks


class _Blocks:
    """The matrices between T and T, and between T and all degrees of freedom of ψ."""

    def __init__(self, system: System, conduction: Conduction) -> None:
        space, edges = system.space, conduction.edges
        self._edges, self._weights = edges, conduction.weights
        self._gradients = space.basis_gradients(conduction.cells)
        columns = space.dofs.global_index[space.cell_dofs[conduction.cells]]
        self.own = CellMatrix(edges.numbering)
        self.mixed = CellMatrix(edges.numbering, (columns, space.dofs.owned))
        self.preconditioner = edge_preconditioner(edges, self.own)

    def fill(self, mu: np.ndarray, resistivity: np.ndarray) -> None:
        edges, mu = self._edges, self._weights[:, None, None] * mu
        resistances = self._weights * resistivity
        of_cells = cell_products(edges.values, mu, edges.values)
        of_cells += cell_products(edges.curls, resistances, edges.curls)
        self.own.set_values(of_cells)
        self.mixed.set_values(cell_products(edges.values, mu, self._gradients))
        self.preconditioner.update(resistances, np.einsum("pii->p", mu) / mu.shape[1])
