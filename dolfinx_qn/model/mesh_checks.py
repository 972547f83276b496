"""Checks for the flaws of a mesh that would give a wrong field without a sign. All collective."""

from itertools import combinations
from typing import TYPE_CHECKING

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh, exterior_facet_indices

from dolfinx_qn.errors import InputError
from dolfinx_qn.model.mesh.coincidence import repeated_points
from dolfinx_qn.model.mesh.cracks import points_in_cracks
from dolfinx_qn.model.mesh.from_dolfinx import cell_entities
from dolfinx_qn.model.mesh.groups import facet_keys
from dolfinx_qn.model.mesh.raw import SIMPLEX, entities
from dolfinx_qn.model.mesh.refinement import quadratic_element
from dolfinx_qn.model.mesh.splitting import Simplices
from dolfinx_qn.parallel.failures import warn
from dolfinx_qn.parallel.keys import Rendezvous
from dolfinx_qn.parallel.rows import fetch_rows
from dolfinx_qn.parallel.shared import Shared

if TYPE_CHECKING:
    from dolfinx_qn.model.domain import Domain

_FLAT = 1e-11  # a cell's volume over that of a cube on its longest edge
_COINCIDENT = 1e-3  # a distance between nodes over the thickness of their cells
_PLAUSIBLE_METRES = (1e-5, 25.0)

_MERGE = (
    "In Gmsh, join the parts before meshing, with BooleanFragments or Coherence "
    "(gmsh.model.occ.fragment in Python)."
)


def lowest_place(comm: MPI.Comm, places: np.ndarray) -> str:
    """The first of all ranks' places, in words."""
    lowest = places[np.lexsort(places.T[::-1])[:1]].tolist()
    place = min(point for points in comm.allgather(lowest) for point in points)
    # Round-off in a coordinate that should be zero would only distract.
    rounded = (value if abs(value) > 1e-12 * max(map(abs, place)) else 0 for value in place)
    return f"({', '.join(f'{value:.6g}' for value in rounded)}) m"


def _refuse_at(comm: MPI.Comm, places: np.ndarray, finding: str, remedy: str) -> None:
    """Raise if any rank has a flaw, with their number and the place of one."""
    if count := comm.allreduce(len(places)):
        where = lowest_place(comm, places)
        raise InputError(f"The mesh has {count} {finding}, one at {where}. {remedy}")


def _sizes(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The signed volume that the edges at a corner of each cell span, and its longest edge."""
    volume, longest = np.linalg.det(x[:, 1:] - x[:, :1]), np.zeros(len(x))
    for a, b in combinations(range(x.shape[1]), 2):
        longest = np.maximum(longest, np.linalg.norm(x[:, a] - x[:, b], axis=1))
    return volume, longest


def _orientations(comm: MPI.Comm, x: np.ndarray) -> np.ndarray:
    """The sign of the volume of each cell, none of which may be flat."""
    volume, longest = _sizes(x)
    _refuse_at(
        comm,
        x[np.abs(volume) <= _FLAT * longest ** x.shape[2]].mean(axis=1),
        "degenerate cell(s), without area or volume",
        "Remove slivers and repeated points from the geometry there, and mesh it again.",
    )
    return np.sign(volume).astype(np.int8)


def _check_curved(comm: MPI.Comm, x: np.ndarray, orientation: np.ndarray) -> None:
    element = quadratic_element(x.shape[2])
    centre = element.points.mean(axis=0)
    # Just inside the nodes: a corner between two edges on one arc is harmless, but singular.
    samples = np.vstack([centre + 0.95 * (element.points - centre), centre])
    inverted = np.zeros(len(x), bool)
    for gradients in element.tabulate(1, samples)[1:, :, :, 0].swapaxes(0, 1):
        inverted |= np.linalg.det(gradients @ x) * orientation <= 0
    _refuse_at(
        comm,
        x[inverted].mean(axis=1),
        "curved cell(s) that are partly inverted",
        "In Gmsh, use smaller cells there, Mesh.HighOrderOptimize = 2 or Mesh.ElementOrder = 1.",
    )


def _outer_facets(
    comm: MPI.Comm, corners: np.ndarray, x: np.ndarray, orientation: np.ndarray
) -> np.ndarray:
    """A mask of each cell's facets with no neighbour. The others need one cell on either side."""
    sides = np.empty(corners.shape, np.int8)
    for k, facet in enumerate(entities(SIMPLEX[x.shape[2]])[-2]):
        (opposite,) = set(range(corners.shape[1])) - set(facet)
        swaps = sum(corners[:, a] > corners[:, b] for a, b in combinations(facet, 2))
        sides[:, k] = orientation * (1 - 2 * ((swaps + opposite) % 2))
    keys = facet_keys(corners)
    post = Rendezvous(comm, keys)
    _, which, counts = np.unique(post.send(keys), return_inverse=True, return_counts=True)
    sound = (counts == 2) & (np.bincount(which, post.send(sides.ravel())) == 0)
    outer, inner = (post.reply(mask[which]).reshape(corners.shape) for mask in (counts == 1, sound))
    _refuse_at(
        comm,
        x[~(outer | inner).all(axis=1)].mean(axis=1),
        "cells that overlap a neighbour",
        f"Cells there are tangled, or two regions cover the same space. {_MERGE}",
    )
    return outer


def _check_merged(comm: MPI.Comm, nodes: np.ndarray, x: np.ndarray, thickness: np.ndarray) -> None:
    """Refuse different `nodes` at the same place `x`, up to the round-off of files.

    Nodes that are close because their cells have a small `thickness` are distinct.
    """
    _refuse_at(
        comm,
        repeated_points(comm, nodes, x, _COINCIDENT * thickness),
        "pair(s) of coincident nodes that are not merged",
        f"No flux can cross an unmerged interface. {_MERGE} For a finished mesh with matching "
        "sides, use Coherence Mesh (gmsh.model.mesh.removeDuplicateNodes).",
    )


def check_cells(comm: MPI.Comm, cells: Simplices) -> None:
    """Refuse degenerate, inverted and overlapping cells, and unmerged interfaces."""
    x = fetch_rows(comm, cells.points, cells.corners)
    orientation = _orientations(comm, x)
    if cells.midpoints is not None:
        _check_curved(comm, np.hstack([x, cells.midpoints]), orientation)
    cell, side = np.nonzero(_outer_facets(comm, cells.corners, x, orientation))
    dim = x.shape[2]
    on_surface = cell[:, None], np.array(entities(SIMPLEX[dim])[-2])[side]
    volume, longest = _sizes(x[cell])
    thickness = np.repeat(np.abs(volume) / longest ** (dim - 1), dim)
    _check_merged(
        comm, cells.corners[on_surface].ravel(), x[on_surface].reshape(-1, dim), thickness
    )


def check_size(comm: MPI.Comm, bounds: np.ndarray, unit: str) -> None:
    """Warn of a size that suggests the wrong unit."""
    size, (least, most) = np.ptp(bounds, axis=0).max(), _PLAUSIBLE_METRES
    if not least <= size <= most:
        guess = "mm" if size > most and unit != "mm" else "um" if size > most else "m"
        advice = f' If it is drawn in another unit, say so, as in unit="{guess}".' * (guess != unit)
        warn(comm, f'The mesh is {size:.4g} m across, read with unit="{unit}".{advice}')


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
    piece, count = Shared(topology.index_map(dim - 2), mesh.comm).components(ridges)
    return facets, piece[ridges[:, 0]], count


def hole_count(mesh: Mesh) -> int:
    """The number of holes (2-D) or tunnels (3-D) through a connected mesh."""
    topology, dim = mesh.topology, mesh.topology.dim
    for entity_dim in range(1, dim):
        topology.create_entities(entity_dim)
    # The Euler characteristic is parts − holes + cavities.
    euler = sum((-1) ** d * topology.index_map(d).size_global for d in range(dim + 1))
    return (1 if dim == 2 else boundary_pieces(mesh)[2]) - euler


def topological_flaw(mesh: Mesh) -> str:
    """Why flux cannot pass through the whole mesh, or an empty string if it can."""
    topology, dim = mesh.topology, mesh.topology.dim
    facets = cell_entities(mesh, dim - 1)
    _, parts = Shared(topology.index_map(dim - 1), mesh.comm).components(facets)
    if parts > 1:
        return (
            f"The mesh is disconnected: it has {parts} parts that share no facet, so no flux can "
            f"pass between them. Mesh the air between them, and put it in a physical group. "
            f"Do the parts touch or overlap? {_MERGE}"
        )
    cracks = points_in_cracks(mesh)
    if mesh.comm.allreduce(len(cracks)):
        return (
            f"The mesh has an unmerged interface near {lowest_place(mesh.comm, cracks)}: cells "
            f"touch or overlap there without sharing their nodes, so no flux can cross. {_MERGE}"
        )
    return ""


def require_connected(domain: "Domain") -> None:
    """Refuse a mesh in parts, or with cracks. Holes, tunnels and cavities pass."""
    if flaw := domain._topological_flaw:
        raise InputError(flaw)
