"""The entities of a DOLFINx mesh, the pieces of its boundary, and its holes. All collective."""

import numpy as np
from dolfinx.mesh import Mesh, exterior_facet_indices

from dolfinx_qn.mesh.raw import entities
from dolfinx_qn.parallel.ghosts import GhostExchange, global_numbers


def global_nodes(mesh: Mesh) -> np.ndarray:
    """The global number of each local geometry node."""
    return global_numbers(mesh.geometry.index_map())


def cell_entities(mesh: Mesh, dim: int) -> np.ndarray:
    """The local entities of dimension `dim` of each owned cell. Collective."""
    topology = mesh.topology
    topology.create_entities(dim)
    topology.create_connectivity(topology.dim, dim)
    width = len(entities(topology.cell_name())[dim])
    table = topology.connectivity(topology.dim, dim).array.reshape(-1, width)
    return table[: topology.index_map(topology.dim).size_local]


def facet_sides(mesh: Mesh, facets: np.ndarray) -> tuple[np.ndarray, ...]:
    """The owned cells next to the given facets, and the number of each facet within its cell."""
    return np.nonzero(np.isin(cell_entities(mesh, mesh.topology.dim - 1), facets))


def outer_facet_mask(mesh: Mesh) -> np.ndarray:
    """A mask of the owned and ghost facets on the outer boundary."""
    topology = mesh.topology
    topology.create_connectivity(topology.dim - 1, topology.dim)
    facets = GhostExchange(topology.index_map(topology.dim - 1), mesh.comm)
    return facets.mark(exterior_facet_indices(topology))


def boundary_pieces(mesh: Mesh) -> tuple[np.ndarray, np.ndarray, int]:
    """The closed curves or surfaces that bound a mesh.

    Returns:
        This rank's outer facets, the piece that each belongs to, and the number of pieces.
    """
    topology, dim = mesh.topology, mesh.topology.dim
    topology.create_connectivity(dim - 1, dim)
    topology.create_connectivity(dim - 1, dim - 2)
    facets = exterior_facet_indices(topology)
    ridges = topology.connectivity(dim - 1, dim - 2).array.reshape(-1, dim)[facets]
    piece, count = GhostExchange(topology.index_map(dim - 2), mesh.comm).components(ridges)
    return facets, piece[ridges[:, 0]], count


def hole_count(mesh: Mesh) -> int:
    """The number of holes (2-D) or tunnels (3-D) through a connected mesh."""
    topology, dim = mesh.topology, mesh.topology.dim
    for entity_dim in range(1, dim):
        topology.create_entities(entity_dim)
    # The Euler characteristic is parts − holes + cavities.
    euler = sum((-1) ** d * topology.index_map(d).size_global for d in range(dim + 1))
    if dim == 2:
        return 1 - euler
    _, _, surfaces = boundary_pieces(mesh)  # the outer one, and one for each cavity
    return surfaces - euler
