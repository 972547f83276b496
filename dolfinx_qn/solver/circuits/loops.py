"""Kirchhoff's laws on a graph. Each branch's current runs from its start to its end."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import cho_factor, cho_solve, pinv

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.surfaces.facets import connected_pieces, indicators
from dolfinx_qn.model.network import Branch

_BALANCE = 1e-3  # of the given currents: they may have been rounded
_SURE = 1e-10  # of the largest doubt: a loop with less is left as it is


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

    def chords(self, among: np.ndarray, stiffness: np.ndarray) -> list[int]:
        """The branches that close a loop as these are added one by one, the softest first."""
        pieces, chords = np.arange(len(self._nodes)), []
        # Among equals, sources come first, so that their voltages prevail. They are listed last.
        for k in sorted(np.flatnonzero(among)[::-1], key=lambda k: stiffness[k]):
            start, end = pieces[self._ends[k]]
            if start == end:
                chords.append(k)
            pieces[pieces == start] = end
        return chords

    def _closed_by(self, chords: list[int], among: np.ndarray) -> np.ndarray:
        is_tree = among.copy()
        is_tree[chords] = False
        loops = np.eye(len(among))[:, chords]
        back = np.linalg.lstsq(self._incidence[:, is_tree], -self._incidence[:, chords])[0]
        loops[is_tree] = back.round()
        return loops

    def loops(self, among: np.ndarray, stiffness: np.ndarray | None = None) -> np.ndarray:
        """Columns of 0 and ±1 that span the currents which can circle in these branches.

        The softest loop comes first, and each avoids stiff branches as far as it can. So the
        round-off of a teraohm does not swamp a milliohm.
        """
        return self._closed_by(self.chords(among, among if stiffness is None else stiffness), among)

    def minimised(
        self, currents: np.ndarray, among: np.ndarray, stiffness: np.ndarray, drive: np.ndarray
    ) -> np.ndarray:
        """Currents plus the least loop currents that minimise Σ (stiffness · i²/2 − drive · i).

        The loops lie `among` some branches. `currents` and `drive` may have several columns.
        """
        chords = self.chords(among, stiffness)
        if not chords:
            return currents
        loops, is_stiff = self._closed_by(chords, among), stiffness[chords] > 0
        stiff, slack = loops[:, is_stiff], loops[:, ~is_stiff]
        least = currents - loops @ currents[chords]
        if is_stiff.any():
            weighted = stiff.T * stiffness
            excess = stiff.T @ drive - weighted @ least
            least = least + stiff @ cho_solve(cho_factor(weighted @ stiff), excess)
        return least - slack @ np.linalg.lstsq(slack, least - currents)[0]

    def balanced(self, currents: np.ndarray, is_free: np.ndarray) -> np.ndarray:
        """The given currents, with the least ones in the free branches that balance each node."""
        pieces, outflows = self._pieces(is_free), self._incidence @ currents
        is_off = np.abs(indicators(pieces).T @ outflows) > _BALANCE * np.abs(currents).max()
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

    def reconciled(self, voltages: np.ndarray, doubts: np.ndarray) -> np.ndarray:
        """The voltages, changed in the measure of their `doubts` until every known loop closes."""
        is_known = ~np.isnan(voltages)
        loops = self.loops(is_known)
        excess = voltages[is_known] @ loops[is_known]
        return voltages - doubts * (pinv(loops.T * doubts, rtol=_SURE) @ excess)

    def completed(self, voltages: np.ndarray) -> np.ndarray:
        """The voltages, with each NaN filled in that the others determine."""
        is_known = ~np.isnan(voltages)
        potentials = np.linalg.lstsq(self._incidence.T[is_known], voltages[is_known])[0]
        start, end = self._pieces(is_known)[self._ends].T
        return np.where(~is_known & (start == end), potentials @ self._incidence, voltages)
