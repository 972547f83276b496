"""The linear map from the free unknowns to the degrees of freedom."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.reductions import anywhere
from dolfinx_qn.parallel.rows import fetch_rows


class Ties(NamedTuple):
    """Degrees of freedom that are weighted sums of others, as across a periodic boundary.

    There is one entry per term of a sum. Every rank lists all terms of its owned and its ghost
    degrees of freedom.

    Attributes:
        dofs: The local number of the tied degree of freedom.
        masters: The global number of the one that it takes a term from, which any rank may own.
        weights: The factor of the term.
        is_tied: A mask of the tied degrees of freedom. One that has no term is zero.
    """

    dofs: np.ndarray
    masters: np.ndarray
    weights: np.ndarray
    is_tied: np.ndarray


class Constraints:
    """The matrix P in `degrees of freedom = P @ free unknowns`. Making it is collective.

    A free unknown has the number of its degree of freedom. So P is square, and its columns for
    the constrained degrees of freedom are empty. The map is homogeneous: a fixed value other than
    zero enters the problem as a source.

    Args:
        dofs: The degrees of freedom.
        dirichlet_dofs: A mask of those that are fixed at zero. This overrules a tie.
        ties: Those that follow others. Give it on all ranks or on none.

    Attributes:
        is_free: A mask of the degrees of freedom that are neither fixed nor tied.
        matrix: The rows of P for the owned and ghost degrees of freedom, with global columns.
    """

    def __init__(
        self, dofs: GhostExchange, dirichlet_dofs: np.ndarray, ties: Ties | None = None
    ) -> None:
        self.dofs, self.dirichlet_dofs = dofs, dirichlet_dofs
        self.has_ties = ties is not None
        self.is_free = ~dirichlet_dofs
        if ties is not None:
            self.is_free &= ~ties.is_tied
        free = np.flatnonzero(self.is_free)
        self.matrix = self._as_matrix(free, dofs.global_index[free], np.ones(len(free)))
        if ties is not None:
            self.matrix += self._between_unfixed_dofs(ties)

    def _as_matrix(self, dofs: np.ndarray, masters: np.ndarray, weights: np.ndarray) -> csr_array:
        shape = self.dofs.size, self.dofs.global_size
        return csr_array((weights, (dofs, masters)), shape=shape)

    def _between_unfixed_dofs(self, ties: Ties) -> csr_array:
        """The terms in which neither side is fixed at zero."""
        comm, owned = self.dofs.comm, self.dofs.owned
        master_is_fixed = fetch_rows(comm, self.dirichlet_dofs[:owned], ties.masters)
        master_is_free = fetch_rows(comm, self.is_free[:owned], ties.masters)
        kept = ~self.dirichlet_dofs[ties.dofs] & ~master_is_fixed
        if anywhere(comm, kept & ~master_is_free):
            raise ValueError("A degree of freedom is tied to one that is tied itself.")
        return self._as_matrix(ties.dofs[kept], ties.masters[kept], ties.weights[kept])
