"""Paths along one period of a periodic mesh, along which h adds up to zero.

In a sector that is Ampère's law round the empty bore. In a strip it says that no field comes from
far away. An antiperiodic field needs no such rule.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dolfinx_qn.fem.coupling.coupling import Coupling
from dolfinx_qn.fem.space import Space
from dolfinx_qn.fem.topology import outer_facets
from dolfinx_qn.formulation.sources.tied.surface_fields import edge_ends, halves_on
from dolfinx_qn.formulation.sources.wall_potentials import HalfCirculations
from dolfinx_qn.model.motion.periodic import Repeat

_TILT = 1e-3  # picks one corner of an edge that is all at one radius


class PeriodPath(NamedTuple):
    """A path from a node of the skin to its periodic copy.

    Attributes:
        pair: The number of the periodic pair that both are on.
        start: The node on its first boundary.
        end: That on its second.
        edges: The path's edges, as flat indices into those of the outer facets.
        senses: +1 where it runs with such an edge, else −1.
    """

    pair: int
    start: int
    end: int
    edges: np.ndarray
    senses: np.ndarray


def _start_rules(repeat: Repeat, axisymmetric: bool) -> list[np.ndarray]:
    """Each path starts where the profile's coordinates, with these factors, are least."""
    if repeat.motion.is_turn:
        return [np.array([1, _TILT])]
    if axisymmetric:  # outside a long solenoid
        return [-np.sign(repeat.motion.profile(np.array([1.0, 0.0])))]
    return [np.array([1, _TILT]), -np.array([1, _TILT])]


class Periods:
    """The shortest such paths on the outer boundary. Collective."""

    def __init__(self, space: Space, coupling: Coupling) -> None:
        self._space, self._coupling, count = space, coupling, coupling.skin.size
        self._outer = outer = coupling.skin.patch(np.flatnonzero(outer_facets(space.domain)))
        self._x = np.zeros((count, space.dim))
        self._x[outer.nodes] = outer.x
        start, end = (outer.nodes[:, corner].ravel() for corner in edge_ends(outer))
        _, once = np.unique(np.minimum(start, end) * count + np.maximum(start, end), True)
        ends = start[once], end[once]
        lengths = np.linalg.norm(self._x[ends[1]] - self._x[ends[0]], axis=1)
        self._graph = csr_array((lengths, ends), (count, count))
        numbered = csr_array((once + 1, ends), (count, count))
        self._signed_numbers = numbered - numbered.T
        self.paths = [
            self._path(repeat, rule)
            for repeat in coupling.repeats
            if repeat.sign > 0
            for rule in _start_rules(repeat, space.axisymmetric)
        ]

    def _path(self, repeat: Repeat, rule: np.ndarray) -> PeriodPath:
        dim, starts = self._space.dim, []
        for number, pair in enumerate(self._coupling.pairs):
            if pair.repeat is repeat:
                corners = np.unique(pair.master.nodes[:, :dim])
                heights = repeat.motion.profile(self._x[corners]) @ rule
                starts.append((heights.min(), number, int(corners[heights.argmin()])))
        _, number, start = min(starts)
        corners = np.unique(self._coupling.pairs[number].slave.nodes[:, :dim])
        copy = repeat.motion.moved(self._x[start], repeat.pitch)
        end = int(corners[np.linalg.norm(self._x[corners] - copy, axis=1).argmin()])

        _, towards_end = dijkstra(self._graph, False, end, return_predecessors=True)
        nodes, signed = [start], []
        while nodes[-1] != end:
            nodes.append(towards_end[nodes[-1]])
            signed.append(self._signed_numbers[nodes[-2], nodes[-1]])
        return PeriodPath(number, start, end, np.abs(np.array(signed, int)) - 1, np.sign(signed))

    def integrals(self, circulations: HalfCirculations) -> np.ndarray:
        """The integral of a field along each path."""
        along = halves_on(self._space, self._outer, circulations).sum(axis=2).ravel()
        return np.array([along[path.edges] @ path.senses for path in self.paths])
