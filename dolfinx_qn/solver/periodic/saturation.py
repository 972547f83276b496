"""The complex tensors of all points, and the search for those of saturable materials."""

from collections.abc import Callable

import numpy as np

from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.formulation.blocks import MaterialBlock
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.linalg.anderson import Anderson
from dolfinx_qn.materials.phasors.permeability import has_loss_tangent, permeability
from dolfinx_qn.parallel.failures import together

_DEPTH = 8
_LAST_CHANGE = 10  # of μ, in tolerances
_LONGEST_LEAP = 1.0  # beyond the plain step, in the logarithm of the amplitude


def differs_by_phasors(block: MaterialBlock) -> bool:
    """Whether its tensor is not the real one of a static step."""
    return not block.material.is_linear or has_loss_tangent(block.material)


class Tensors:
    """At one frequency. Each saturable point has the logarithm of an amplitude, its *level*.

    Making it is collective.
    """

    def __init__(self, formulation: Formulation, frequency: float) -> None:
        self._space = space = formulation.space
        self._linear = formulation.system.mu[formulation.whole.in_mesh].astype(complex)
        self._curves = []
        for block in filter(differs_by_phasors, formulation.blocks):
            with together(space.comm, f"The material of {block.name}"):
                table = permeability(block.material, frequency, space.dim)
            self._linear[block.points] = table.tensors[0]
            if len(table.amplitudes) > 1:
                self._curves.append((block.points, table))

    def _at(self, levels: np.ndarray) -> np.ndarray:
        mu = self._linear.copy()
        for points, table in self._curves:
            mu[points] = table.at(levels[points])
        return mu

    def _on_the_curves(self, levels: np.ndarray, h: np.ndarray) -> tuple[np.ndarray, ...]:
        """The levels with the |b||h| of this field, that times the volume, and the change of μ.

        To keep h would be slow where the flux is forced, and to keep b would fail where h is.
        """
        new, (energies, changes) = levels.copy(), np.zeros((2, len(levels)))
        for points, table in self._curves:
            rows, sizes = np.log(table.amplitudes), np.log(table.sizes)
            old_sizes = np.interp(levels[points], rows, sizes)
            products = np.exp(old_sizes) * (np.abs(h[points] @ table.along.T) ** 2).sum(axis=1)
            new[points] = np.interp(np.log(products + 1e-300), 2 * rows + sizes, rows)
            energies[points] = self._space.weights[points] * products
            changes[points] = np.interp(new[points], rows, sizes) - old_sizes
        return new, energies, changes

    def settle(self, solve: Callable[[np.ndarray], np.ndarray], tol: float, most: int) -> int:
        """Call `solve` with tensors until the h that it gives agrees with them. Collective.

        Returns:
            The number of calls.
        """
        levels, anderson = np.zeros(len(self._linear)), Anderson(self._space.comm, _DEPTH)
        for points, table in self._curves:
            # Start at the knee, where μ has fallen to half its peak.
            levels[points] = np.log(table.amplitudes[table.sizes > table.sizes.max() / 2][-1])
        error = 0.0
        for iteration in range(1, most + 1):
            h = solve(self._at(levels))
            if not self._curves:
                return iteration
            new, energies, changes = self._on_the_curves(levels, h)
            wrong, whole = self._space.total(energies @ changes**2, energies.sum())
            # A later solve leaves a share of the change that it follows, so that must be small too.
            followed, error = error, np.sqrt(wrong / (whole or 1))
            if error <= tol and followed <= _LAST_CHANGE * tol:
                return iteration
            leap = anderson.next(levels, new, energies) - new
            levels = new + np.clip(leap, -_LONGEST_LEAP, _LONGEST_LEAP)
        raise ConvergenceError(
            f"The effective permeability has not settled in {most} iterations: it still changes by "
            f"{error:.1e}. Raise max_iterations or tol, or use steady_state."
        )
