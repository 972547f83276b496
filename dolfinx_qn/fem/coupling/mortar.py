"""The mortar projection of a function on one surface, the master, onto another, the slave.

Each slave facet takes the best fit to the master's function, and a node the mean over its facets
by their sizes. That is the mortar method with a dual basis. Its multipliers hold the constants, so
flux passes exactly, and it needs no linear solver.
"""

from mpi4py import MPI

import basix
import numpy as np
from scipy.sparse import csr_array, diags_array

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.cell_maps import barycentric
from dolfinx_qn.fem.coupling.skin import Patch
from dolfinx_qn.mesh.checks.messages import lowest_place
from dolfinx_qn.mesh.surfaces.facets import Facets, closest
from dolfinx_qn.mesh.surfaces.overlaps import overlaps
from dolfinx_qn.parallel.reductions import anywhere, gathered
from dolfinx_qn.parallel.rows import even_share

_LEAST_COVER = 0.2  # where two polygons end, each sticks out of the other


def node_sizes(patch: Patch, count: int) -> np.ndarray:
    """For each of `count` nodes, the length or area of the patch's facets that have it."""
    sizes = np.repeat(patch.facets.sizes, patch.nodes.shape[1])
    return np.bincount(patch.nodes.ravel(), sizes, count).astype(float)  # also if there is none


def scaled_rows(matrix: csr_array, factors: np.ndarray) -> csr_array:
    """Each row times a factor, or kept by a mask."""
    return csr_array(diags_array(factors.astype(float)) @ matrix)


def reciprocal(values: np.ndarray) -> np.ndarray:
    """One over each value, and zero for zero."""
    return np.divide(1, values, out=np.zeros(len(values)), where=values != 0)


def projection(
    comm: MPI.Comm, slave: Patch, master: Patch, copies: Facets, signs: np.ndarray, count: int
) -> csr_array:
    """The matrix from the master's nodes to the slave's, on all ranks. Collective.

    Args:
        comm: The ranks, which share the work.
        slave: The slave.
        master: The master.
        copies: One copy of its facets or several, which cover the slave.
        signs: The factor on the function in each copy.
        count: The number of nodes in the skin.
    """
    share = even_share(comm, len(slave.nodes))
    facets, nodes = slave.facets.select(share), slave.nodes[share]
    pieces = overlaps(facets, copies)
    is_bare = np.bincount(pieces.first, pieces.sizes, len(nodes)) < _LEAST_COVER * facets.sizes
    if anywhere(comm, is_bare):
        raise InputError(
            "The two sides of a periodic boundary or of the rotor's interface do not cover each "
            f"other near {lowest_place(comm, facets.centres[is_bare])}. Use smaller cells there."
        )

    points, weights = basix.make_quadrature(slave.element.cell_type, 2 * slave.element.degree)
    tests = slave.basis(barycentric(points) @ pieces.in_first)
    trials = master.basis(barycentric(points) @ pieces.in_second)
    weighted = (tests * (pieces.sizes[:, None] * weights)[..., None]).swapaxes(1, 2)
    masses = np.zeros((len(nodes), nodes.shape[1], nodes.shape[1]))
    np.add.at(masses, pieces.first, weighted @ tests)
    copy, facet = np.divmod(pieces.second, len(master.nodes))
    fits = np.linalg.inv(masses)[pieces.first] @ (weighted @ trials)
    fits *= (signs[copy] * facets.sizes[pieces.first])[:, None, None]

    rows, columns = np.broadcast_arrays(nodes[pieces.first, :, None], master.nodes[facet, None])
    own = csr_array((fits.ravel(), (rows.ravel(), columns.ravel())), (count, count)).tocoo()
    values, rows, columns = (gathered(comm, part) for part in (own.data, own.row, own.col))
    values /= node_sizes(slave, count)[rows]
    return csr_array((values, (rows, columns)), (count, count))


def interpolation(slave: Patch, master: Patch, placed: Facets, is_rim: np.ndarray) -> csr_array:
    """The matrix that gives the slave's nodes on rims the values on the master's rims.

    Args:
        slave: The slave.
        master: The master.
        placed: Its facets, moved onto the slave.
        is_rim: A mask of the skin's nodes.
    """
    count, dim = len(is_rim), placed.corners.shape[1]
    nodes, first = np.unique(slave.nodes, return_index=True)
    wanted = is_rim[nodes]
    place = closest(placed, slave.x.reshape(-1, dim)[first[wanted]])
    columns = master.nodes[place.facet]
    # A curved rim runs beside its chords, so a node may have to be moved onto one.
    on_rim = place.barycentric * is_rim[columns[:, :dim]]
    totals = on_rim.sum(axis=1, keepdims=True)
    weights = master.basis(
        np.where(totals > 0.5, on_rim / np.maximum(totals, 0.5), place.barycentric)
    )
    rows = np.repeat(nodes[wanted], columns.shape[1])
    return csr_array((weights.ravel(), (rows, columns.ravel())), (count, count))


def with_rims(
    slave: Patch, projected: csr_array, at_rims: csr_array, is_rim: np.ndarray
) -> csr_array:
    """The projection with its rows on rims replaced. Their neighbours take over their flux."""
    count, nodes = len(is_rim), slave.nodes
    points, weights = basix.make_quadrature(slave.element.cell_type, slave.element.degree)
    shares = (weights @ slave.basis(barycentric(points)) / weights.sum()).round(12)
    integrals = np.bincount(nodes.ravel(), np.outer(slave.facets.sizes, shares).ravel(), count)

    rows, columns = np.broadcast_arrays(nodes[:, :, None], nodes[:, None])
    is_link = is_rim[rows] & ~is_rim[columns]
    links = csr_array((np.ones(is_link.sum()), (rows[is_link], columns[is_link])), (count, count))
    lost = scaled_rows(projected - at_rims, integrals * reciprocal(links @ integrals))
    return scaled_rows(projected, ~is_rim) + at_rims + links.T @ lost
