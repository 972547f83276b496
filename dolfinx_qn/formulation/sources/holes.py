"""Ampère's law round the holes of a mesh, through which no current flows.

The faces of a mesh do not fix the circulation round a hole. It is the current that a closed path
round the hole encloses, and that is counted here: the wires are drawn as straight segments, and
each that passes through a surface spanned by the path adds its current.
"""

from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_qn.compiled import kernel, plain
from dolfinx_qn.fem.cotree import Tree, closing_edges
from dolfinx_qn.fem.topology import OrientedTopology
from dolfinx_qn.mesh.surfaces.motions import in_space
from dolfinx_qn.parallel.ghosts import GhostExchange

Array = np.ndarray

# Right-handed axes in no special direction, so that no two edges of a mesh are seen in line.
_VIEW = np.linalg.qr([[0.83, -0.29, 0.41], [0.37, 0.91, -0.23], [-0.31, 0.43, 0.79]])[0]
_VIEW *= np.linalg.det(_VIEW)
_FAR = 1e4  # times the size of the mesh


class Wires(NamedTuple):
    """This rank's part of a coil, as straight segments that meet or end far away.

    Attributes:
        ends: The start and the end of each segment, shape (segments, 2, 3).
        currents: The current in each.
    """

    ends: Array
    currents: Array


def far_distance(topology: OrientedTopology) -> float:
    """A length at which a wire that leaves the mesh may end."""
    return _FAR * float(np.ptp(topology.domain.bounds, axis=0).max())


@kernel
def _enclosed(path: Array, ends: Array, currents: Array) -> float:
    """The current through the curtain that hangs from a closed path along the third axis."""
    total = 0.0
    for k in range(len(path) - 1):
        start, step = path[k], path[k + 1] - path[k]
        for wire in range(len(currents)):
            ax, ay = ends[wire, 0, 0] - start[0], ends[wire, 0, 1] - start[1]
            bx, by = ends[wire, 1, 0] - start[0], ends[wire, 1, 1] - start[1]
            before, after = step[0] * ay - step[1] * ax, step[0] * by - step[1] * bx
            if (before > 0) == (after > 0):
                continue
            share = before / (before - after)
            x, y = ax + share * (bx - ax), ay + share * (by - ay)
            along = (x * step[0] + y * step[1]) / (step[0] ** 2 + step[1] ** 2)
            height = ends[wire, 0, 2] + share * (ends[wire, 1, 2] - ends[wire, 0, 2])
            if 0 <= along < 1 and height < start[2] + along * step[2]:
                total += currents[wire] if after > 0 else -currents[wire]
    return total


class Holes:
    """The closed paths that a spanning tree leaves open. Collective.

    Each runs along one closing edge and back through the tree. A source field is zero on the tree,
    so its circulation along the closing edge is the current that the path encloses.
    """

    def __init__(self, topology: OrientedTopology, tree: Tree) -> None:
        self._topology = topology
        no_curl = np.zeros(topology.faces.size)
        self._closing = closing_edges(topology, no_curl, np.where(tree.edges, 0.0, np.nan))
        self._paths = [plain(path @ _VIEW) for path in self._closed_paths(tree)]

    def _closed_paths(self, tree: Tree) -> list[Array]:
        """The corners of each path, on all ranks."""
        topology, vertices = self._topology, self._topology.vertices
        ends = topology.edge_vertices[tree.edges]
        child, parent = np.take_along_axis(ends, np.argsort(-tree.depth[ends], axis=1), axis=1).T
        parents = np.full(vertices.size, -1.0)
        parents[child] = vertices.global_index[parent]
        x = in_space(topology.x)
        table = np.column_stack([vertices.max(parents), x])

        # Both ends of every closing edge walk to the root, whose parent is −1.
        walkers = _owners_rows(
            topology.edges, vertices.global_index[topology.edge_vertices], np.array(self._closing)
        ).ravel()
        corners, walking = [], []
        while (walkers >= 0).any():
            rows = _owners_rows(vertices, table, walkers)
            corners.append(rows[:, 1:])
            walking.append(walkers >= 0)
            walkers = np.where(walkers >= 0, rows[:, 0], -1).astype(np.int64)
        walks = [
            walk[steps]
            for walk, steps in zip(np.swapaxes(corners, 0, 1), np.transpose(walking), strict=True)
        ]
        return [np.vstack([a[::-1], b]) for a, b in zip(walks[::2], walks[1::2], strict=True)]

    def close(self, values: Array, wires: Wires) -> Array:
        """`values` with the circulation along each closing edge for these wires."""
        ends, currents = plain(wires.ends @ _VIEW), plain(wires.currents)
        enclosed = np.array([_enclosed(path, ends, currents) for path in self._paths])
        self._topology.comm.Allreduce(MPI.IN_PLACE, enclosed)
        values = values.copy()
        for edge, current in zip(self._closing, enclosed, strict=True):
            values[self._topology.edges.global_index == edge] = current
        return values


def _owners_rows(entities: GhostExchange, table: Array, numbers: Array) -> Array:
    """The rows of the entities with these global numbers, on all ranks; zeros for −1."""
    local = numbers - (entities.global_index[0] if entities.owned else 0)
    mine = (local >= 0) & (local < entities.owned)
    rows = np.zeros((len(numbers), table.shape[1]), table.dtype)
    rows[mine] = table[local[mine]]
    entities.comm.Allreduce(MPI.IN_PLACE, rows)
    return rows
