"""Which way the wire of a closed winding runs.

The answer is a *progress*: circulations along the edges that have no curl in the winding, and add
up to ±1 along one turn of the wire. All functions are collective.
"""

from mpi4py import MPI

import numpy as np

from dolfinx_qn.fem.cotree import closing_edges, peel, spanning_tree
from dolfinx_qn.fem.topology import OrientedTopology, sub_entities
from dolfinx_qn.formulation.sources.turn_counts import (
    cylindrical,
    is_pierced,
    turn_counts,
    winds_round,
)

_ROUND_OFF = 1e-6
_SECTIONS = 128  # through a ring core, to find its centre line


class WindingPaths:
    """The ways round a connected set of cells."""

    def __init__(self, topology: OrientedTopology, cells: np.ndarray) -> None:
        self._topology, faces = topology, sub_entities(topology.domain, 3, 2)[cells]
        sides = topology.faces.sum(np.bincount(faces.ravel(), minlength=topology.faces.size))
        self._faces, self._surface = sides > 0, sides == 1
        self._edges = topology.facet_edges(faces)

    def loops(self) -> np.ndarray:
        """Circulations without curl for each independent loop: if there is one, its progress."""
        topology, numbers = self._topology, self._topology.edges.global_index
        no_curl = np.where(self._faces, 0.0, np.nan)
        start = np.where(spanning_tree(topology, self._edges).edges | ~self._edges, 0.0, np.nan)
        closing = closing_edges(topology, no_curl, start)
        if not closing:
            return np.empty((0, len(start)))
        start[np.isin(numbers, closing)] = 0
        trials = np.array([peel(topology, no_curl, start + (numbers == edge)) for edge in closing])

        # A closing edge that closes no loop leaves a curl, which the true loops combine away.
        curls = np.array([topology.curl(trial)[self._faces] for trial in trials])
        squares, combinations = np.linalg.eigh(topology.comm.allreduce(curls @ curls.T))
        loops = combinations[:, squares < _ROUND_OFF].T @ trials
        sizes = np.abs(loops)
        one_turn = sizes[sizes > _ROUND_OFF].min(initial=np.inf)
        return np.round(loops / topology.comm.allreduce(one_turn, op=MPI.MIN))

    def round_axis(self, centre: np.ndarray, axis: np.ndarray) -> np.ndarray | None:
        """The progress round an axis, if the cells surround it."""
        return self._progress(cylindrical(self._topology.x, centre, axis)[1])

    def round_core(self, centre: np.ndarray, axis: np.ndarray) -> np.ndarray | None:
        """The progress round a ring core about this axis, if the cells enclose one."""
        topology = self._topology
        radius, angle, height = cylindrical(topology.x, centre, axis)
        surface, count = topology.edges.components(topology.face_edges[self._surface])
        if count != 2:
            return None
        reach = [radius[topology.edge_vertices[surface == k]].max(initial=0) for k in range(2)]
        inner = np.max(topology.comm.allgather(reach), axis=0).argmin()
        ends = topology.edge_vertices[surface == inner]

        cuts = np.linspace(-np.pi, np.pi, _SECTIONS, endpoint=False)
        places = np.stack([radius[ends], height[ends]], axis=2)
        extents = np.array([_section_extent(angle[ends], places, cut) for cut in cuts])
        topology.comm.Allreduce(MPI.IN_PLACE, extents, op=MPI.MAX)
        if not np.isfinite(extents).all():
            return None
        core_radius, core_height = (
            np.interp(angle, cuts, middle, period=2 * np.pi)
            for middle in (extents[:, 1] - extents[:, 0]).T / 2
        )
        return self._progress(np.arctan2(radius - core_radius, height - core_height))

    def _progress(self, angles: np.ndarray) -> np.ndarray | None:
        topology = self._topology
        turns = turn_counts(topology, angles)
        if is_pierced(topology, turns, self._faces):
            return None
        return turns if winds_round(topology, turns, self._edges) else None


def _section_extent(angles: np.ndarray, places: np.ndarray, cut: float) -> np.ndarray:
    """Minus the lowest, and the highest, radius and height at which edges cross a half-plane."""
    start, end = ((angles - cut + np.pi) % (2 * np.pi) - np.pi).T
    crossing = ((start > 0) != (end > 0)) & (np.abs(end - start) < np.pi)
    share = start[crossing] / (start - end)[crossing]
    first, second = places[crossing].swapaxes(0, 1)
    points = first + share[:, None] * (second - first)
    return np.array([-points, points]).max(axis=1, initial=-np.inf)
