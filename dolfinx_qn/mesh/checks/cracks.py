"""Finds where a mesh's surface touches the mesh itself, as at an interface meshed twice."""

from mpi4py import MPI

import numpy as np
import scipy
from dolfinx.mesh import Mesh, exterior_facet_indices

from dolfinx_qn.mesh.raw import SIMPLEX, entities
from dolfinx_qn.mesh.splitting import bounding_box
from dolfinx_qn.mesh.topology import cell_entities
from dolfinx_qn.parallel.keys import Rendezvous

_STEP = 0.01  # how far outside a facet to look, relative to the inradius of its cell
_CANDIDATES = 8  # cells to try for each point: a crack has many facets, and one find is enough


def _gradients(x: np.ndarray) -> np.ndarray:
    """The gradient of each barycentric coordinate of the simplices with corners `x`."""
    others = np.linalg.inv(x[:, 1:] - x[:, :1]).swapaxes(1, 2)
    return np.concatenate([-others.sum(axis=1, keepdims=True), others], axis=1)


def _inside(points: np.ndarray, x: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """A mask of the points that lie in one of the nearest simplices."""
    centres = x.mean(axis=1)
    found = np.zeros(len(points), bool)
    if len(points):
        _, nearest = scipy.spatial.KDTree(centres).query(points, _CANDIDATES)
        for cell in nearest.clip(max=len(x) - 1).T:
            # Each barycentric coordinate is 1 / corners at the centre, and not negative inside.
            change = np.einsum("pkd,pd->pk", gradients[cell], points - centres[cell])
            found |= (change > -1 / x.shape[1] - 1e-9).all(axis=1)
    return found


def points_in_cracks(mesh: Mesh) -> np.ndarray:
    """Points just outside the surface that are in the mesh all the same. Collective."""
    comm, dim = mesh.comm, mesh.topology.dim
    facets = cell_entities(mesh, dim - 1)
    mesh.topology.create_connectivity(dim - 1, dim)
    cell, side = np.nonzero(np.isin(facets, exterior_facet_indices(mesh.topology)))
    x = mesh.geometry.x[mesh.geometry.dofmaps[0][cell, : dim + 1], :dim]
    gradients = _gradients(x)
    row = np.arange(len(x))
    # The corner opposite a facet is the one that is missing from the sum of its corner numbers.
    opposite = (sum(range(dim + 1)) - np.sum(entities(SIMPLEX[dim])[-2], axis=1))[side]
    # Step outwards from the facet's centre. The gradients' lengths sum to 1 / inradius.
    lengths = np.linalg.norm(gradients, axis=2)
    step = _STEP / (lengths.sum(axis=1) * lengths[row, opposite])
    points = (x.sum(axis=1) - x[row, opposite]) / dim - step[:, None] * gradients[row, opposite]

    boxes = comm.allgather(bounding_box(MPI.COMM_SELF, x))
    within = [points[((low <= points) & (points <= high)).all(axis=1)] for low, high in boxes]
    ranks = np.repeat(np.arange(comm.size, dtype=np.uint64), list(map(len, within)))
    points = Rendezvous(comm, ranks).send(np.concatenate(within))
    return points[_inside(points, x, gradients)]
