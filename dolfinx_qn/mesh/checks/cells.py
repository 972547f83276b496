"""Checks of the cells' shapes, their neighbours and the size of the mesh. All collective."""

from itertools import combinations

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.checks.coincidence import repeated_points
from dolfinx_qn.mesh.checks.messages import HOW_TO_MERGE, lowest_place
from dolfinx_qn.mesh.groups import facet_keys
from dolfinx_qn.mesh.raw import SIMPLEX, entities
from dolfinx_qn.mesh.refinement import quadratic_element
from dolfinx_qn.mesh.splitting import Simplices
from dolfinx_qn.parallel.failures import warn
from dolfinx_qn.parallel.keys import Rendezvous
from dolfinx_qn.parallel.rows import fetch_rows

_FLAT = 1e-11  # a cell's volume, relative to a cube on its longest edge
_COINCIDENT = 1e-3  # a distance between nodes, relative to the thickness of their cells
_PLAUSIBLE_METRES = (1e-5, 25.0)


def _refuse_at(comm: MPI.Comm, places: np.ndarray, finding: str, remedy: str) -> None:
    """Raise if any rank has a flaw, with their number and the place of one."""
    if count := comm.allreduce(len(places)):
        where = lowest_place(comm, places)
        raise InputError(f"The mesh has {count} {finding}, one at {where}. {remedy}")


def _sizes(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The signed volume that the edges at a corner of each cell span, and its longest edge."""
    volume = np.linalg.det(x[:, 1:] - x[:, :1])
    longest = np.zeros(len(x))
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
    # The side of each facet on which its cell lies, ±1, with the facet's nodes in rising order.
    sides = np.empty(corners.shape, np.int8)
    for k, facet in enumerate(entities(SIMPLEX[x.shape[2]])[-2]):
        (opposite,) = set(range(corners.shape[1])) - set(facet)
        swaps = sum(corners[:, a] > corners[:, b] for a, b in combinations(facet, 2))
        sides[:, k] = np.where((swaps + opposite) % 2 == 0, orientation, -orientation)
    keys = facet_keys(corners)
    post = Rendezvous(comm, keys)
    _, which, counts = np.unique(post.send(keys), return_inverse=True, return_counts=True)
    two_sided = (counts == 2) & (np.bincount(which, post.send(sides.ravel())) == 0)
    outer = post.reply((counts == 1)[which]).reshape(corners.shape)
    inner = post.reply(two_sided[which]).reshape(corners.shape)
    _refuse_at(
        comm,
        x[~(outer | inner).all(axis=1)].mean(axis=1),
        "cells that overlap a neighbour",
        f"Cells there are tangled, or two regions cover the same space. {HOW_TO_MERGE}",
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
        f"No flux can cross an unmerged interface. {HOW_TO_MERGE} For a finished mesh with "
        "matching sides, use Coherence Mesh (gmsh.model.mesh.removeDuplicateNodes).",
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
    size = np.ptp(bounds, axis=0).max()
    least, most = _PLAUSIBLE_METRES
    if least <= size <= most:
        return
    guess = "m"
    if size > most:
        guess = "um" if unit == "mm" else "mm"
    message = f'The mesh is {size:.4g} m across, read with unit="{unit}".'
    if guess != unit:
        message += f' If it is drawn in another unit, say so, as in unit="{guess}".'
    warn(comm, message)
