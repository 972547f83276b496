"""Finds nodes that lie at one place, up to the round-off of the file that they came from."""

from itertools import product

from mpi4py import MPI

import numpy as np
import scipy

from dolfinx_qn.mesh.precision import geometric_tolerance
from dolfinx_qn.mesh.splitting import bounding_box
from dolfinx_qn.parallel.keys import Rendezvous, position_keys

_BIN_WIDTH = 100  # in tolerances: few nodes are near a border, and the bins spread over the ranks
_NEIGHBOURS = 8  # as many as there are octants round a corner


def _distinct(nodes: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """For each node, its row with the least reach."""
    order = np.lexsort((reach, nodes))
    return order[np.unique(nodes[order], return_index=True)[1]]


def repeated_points(
    comm: MPI.Comm, nodes: np.ndarray, x: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """This rank's share of the places where a node repeats one with a lower number. Collective.

    Args:
        comm: The ranks that hold the nodes.
        nodes: Global node numbers, which may occur several times and on several ranks.
        x: The coordinates of each.
        reach: For each, a distance beyond which another node is distinct even within round-off.
    """
    box = bounding_box(comm, x)
    if not np.isfinite(box).all():
        return x  # there are no nodes
    tolerance = geometric_tolerance(box)
    rows = _distinct(nodes, reach)
    nodes, x, reach = nodes[rows], x[rows], np.minimum(reach[rows], tolerance)

    def rank_of(points: np.ndarray) -> np.ndarray:
        return position_keys(points - box[0], _BIN_WIDTH * tolerance) % np.uint64(comm.size)

    # A node goes to the rank of every bin that lies within the tolerance of it.
    shifts = product((-tolerance, tolerance), repeat=x.shape[1])
    ranks = np.sort(np.column_stack([rank_of(x + shift) for shift in shifts]), axis=1)
    is_new = np.ones(ranks.shape, bool)
    is_new[:, 1:] = ranks[:, 1:] != ranks[:, :-1]
    post = Rendezvous(comm, ranks[is_new])
    sent = np.nonzero(is_new)[0]
    nodes, x, reach = post.send(nodes[sent]), post.send(x[sent]), post.send(reach[sent])
    rows = _distinct(nodes, reach)
    nodes, x, reach = nodes[rows], x[rows], reach[rows]
    if not len(nodes):
        return x

    distance, other = scipy.spatial.KDTree(x).query(x, _NEIGHBOURS, distance_upper_bound=tolerance)
    other = other.clip(max=len(x) - 1)  # where there is none, the distance is infinite
    is_near = distance <= np.minimum(reach[:, None], reach[other])
    repeats = (is_near & (nodes[other] < nodes[:, None])).any(axis=1)
    return x[repeats & (rank_of(x) == comm.rank)]
