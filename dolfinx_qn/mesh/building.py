"""A DOLFINx mesh from distributed simplices."""

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx.cpp.graph import AdjacencyList_int32
from dolfinx.mesh import Mesh, create_mesh

from dolfinx_qn.mesh.partition import balancing_partitioner
from dolfinx_qn.mesh.raw import SIMPLEX, entities
from dolfinx_qn.mesh.splitting import Simplices
from dolfinx_qn.parallel.keys import Rendezvous
from dolfinx_qn.parallel.rows import row_starts

# Graph partitioners are not reliable with next to no cells for each rank.
_FEWEST_CELLS_PER_RANK = 8


def _lowest_of_each(keys: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, ...]:
    """The distinct keys, the place of each key among them, and one point for each."""
    distinct, inverse = np.unique(keys, return_inverse=True)
    # Copies may differ by round-off. The lowest is the same on any number of ranks.
    lowest = np.full((x.shape[1], len(distinct)), np.inf)
    for axis, values in enumerate(x.T):
        np.minimum.at(lowest[axis], inverse, values)
    return distinct, inverse, lowest.T


def with_edge_nodes(comm: MPI.Comm, cells: Simplices) -> tuple[np.ndarray, np.ndarray]:
    """Number the midpoints as nodes. Collective.

    Returns:
        This rank's new run of the nodes, and the corner and edge nodes of each cell.
    """
    assert cells.midpoints is not None
    dim = cells.points.shape[1]
    starts = row_starts(comm, len(cells.points))
    node_count = np.uint64(starts[-1])
    ends = np.sort(cells.corners[:, entities(SIMPLEX[dim])[1]], axis=2).astype(np.uint64)
    keys = ends[..., 0] * node_count + ends[..., 1]
    distinct, inverse, x = _lowest_of_each(keys.ravel(), cells.midpoints.reshape(-1, dim))
    # An edge goes to the rank that holds its first node, which is usually near.
    holder = np.searchsorted(starts, (distinct // node_count).astype(int), "right") - 1
    post = Rendezvous(comm, holder.astype(np.uint64))
    _, place, x = _lowest_of_each(post.send(distinct), post.send(x))
    # Each rank's new nodes follow its old ones, which shifts the numbers on all later ranks.
    added = row_starts(comm, len(x))
    edge_nodes = post.reply(starts[comm.rank + 1] + added[comm.rank] + place)[inverse]
    corners = cells.corners + added[np.searchsorted(starts, cells.corners, "right") - 1]
    return np.vstack([cells.points, x]), np.hstack([corners, edge_nodes.reshape(keys.shape)])


def build_mesh(comm: MPI.Comm, cells: Simplices, labels: np.ndarray, *, partition: bool) -> Mesh:
    """The mesh, without ghost cells. Collective.

    With `partition` the ranks get even shares of the cells, and many ranks also of each large
    region in `labels`. Otherwise cells stay on their rank.
    """
    dim = cells.points.shape[1]
    degree = 1 if cells.midpoints is None else 2
    points, nodes = (cells.points, cells.corners) if degree == 1 else with_edge_nodes(comm, cells)
    element = ufl.Mesh(basix.ufl.element("Lagrange", SIMPLEX[dim], degree, shape=(dim,)))

    def keep_on_rank(*_: object) -> object:
        return AdjacencyList_int32(np.full((len(nodes), 1), comm.rank, np.int32))

    fewest_cells = _FEWEST_CELLS_PER_RANK * comm.size
    movable = comm.size == 1 or (partition and comm.allreduce(len(nodes)) >= fewest_cells)
    partitioner = balancing_partitioner(comm, labels) if movable else keep_on_rank
    return create_mesh(comm, nodes, element, points, partitioner)
