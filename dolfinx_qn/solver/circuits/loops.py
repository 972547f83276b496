"""Kirchhoff's laws on a graph. Each branch's current runs from its start to its end."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import null_space

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.surfaces.facets import connected_pieces
from dolfinx_qn.model.network import Branch

_BALANCE = 1e-3  # of the given currents: they may have been rounded


class Graph:
    """The nodes and branches of a network. Masks and arrays have one entry per branch."""

    def __init__(self, branches: Mapping[str, Branch]) -> None:
        self._names = list(branches)
        self._nodes = list(dict.fromkeys(n for b in branches.values() for n in (b.start, b.end)))
        self._ends = np.array(
            [[self._nodes.index(node) for node in (b.start, b.end)] for b in branches.values()]
        )
        leaves, enters = np.eye(len(self._nodes))[self._ends.T]
        self._incidence = (leaves - enters).T

    def _pieces(self, among: np.ndarray) -> np.ndarray:
        """For each node, the part that it is in if only some branches are there."""
        alone = np.repeat(np.arange(len(self._nodes))[:, None], 2, axis=1)
        return connected_pieces(np.vstack([self._ends[among], alone]), len(self._nodes))

    def names(self, among: np.ndarray) -> list[str]:
        return [name for name, is_wanted in zip(self._names, among, strict=True) if is_wanted]

    def loops(self, among: np.ndarray) -> np.ndarray:
        """Orthonormal columns that span the currents which can circle in these branches."""
        circling = null_space(self._incidence[:, among])
        loops = np.zeros((len(among), circling.shape[1]))
        loops[among] = circling
        return loops

    def balanced(self, currents: np.ndarray, is_free: np.ndarray) -> np.ndarray:
        """The given currents, with the least ones in the free branches that balance each node."""
        pieces, outflows = self._pieces(is_free), self._incidence @ currents
        is_off = np.abs(np.bincount(pieces, outflows)) > _BALANCE * np.abs(currents).max()
        if is_off.any():
            smallest = np.where(is_off, np.bincount(pieces), np.inf).argmin()
            is_inside = pieces[self._ends] == smallest
            raise InputError(
                f"The node {self._nodes[(pieces == smallest).argmax()]!r} floats: it is joined to "
                f"the rest only by {self.names(is_inside[:, 0] != is_inside[:, 1])}, whose "
                "currents are given and do not add up to zero. A source that is not fed is open, "
                "and so is a capacitor in a static step."
            )
        currents = currents.copy()
        currents[is_free] = np.linalg.lstsq(self._incidence[:, is_free], -outflows)[0]
        return currents

    def completed(self, voltages: np.ndarray) -> np.ndarray:
        """The voltages, with each NaN filled in that the others determine."""
        is_known = ~np.isnan(voltages)
        potentials = np.linalg.lstsq(self._incidence.T[is_known], voltages[is_known])[0]
        start, end = self._pieces(is_known)[self._ends].T
        return np.where(~is_known & (start == end), potentials @ self._incidence, voltages)


def minimised(
    currents: np.ndarray, loops: np.ndarray, stiffness: np.ndarray, drive: np.ndarray
) -> np.ndarray:
    """Currents plus the least loop currents that minimise Σ (stiffness · i²/2 − drive · i).

    `currents` and `drive` may have several columns.
    """
    # Without its round-off, a loop that meets no stiffness is plainly undetermined.
    stiff = np.where(np.abs(loops) > 1e-12, loops, 0).T * stiffness
    return currents + loops @ np.linalg.lstsq(stiff @ loops, loops.T @ drive - stiff @ currents)[0]
