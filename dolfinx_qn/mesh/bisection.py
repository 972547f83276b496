"""Local refinement by the longest edges, in the manner of Plaza and Carey.

A face with a marked edge has its longest edge marked too. Each cell is then cut at its marked
edges, the longest first. So the cells at a face cut it alike, and their shapes stay good. Lengths
and ties follow from the coordinates alone, and not from the number of ranks.
"""

from collections.abc import Callable
from functools import cache

import basix
import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_qn.mesh.raw import SIMPLEX, entities
from dolfinx_qn.mesh.refinement import Children
from dolfinx_qn.mesh.topology import cell_entities
from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.keys import hash_rows
from dolfinx_qn.parallel.reductions import anywhere

# Of a cell's longest edge. Halving the short edges too would keep the slivers in a gap thin.
_LONG = 0.7

type Twins = Callable[[np.ndarray], np.ndarray]
"""For a mask of the local edges, gives those that must be split with them. Collective."""


def local_children(mesh: Mesh, x: np.ndarray, cells: np.ndarray, twins: Twins | None) -> Children:
    """Halve the long edges of some cells, and cut others to fit. Collective.

    Args:
        mesh: The mesh.
        x: The places of its cells' nodes.
        cells: The owned cells to refine.
        twins: The edges that belong together, if any do.
    """
    dim = mesh.topology.dim
    first, second = (x[:, end] for end in np.array(entities(SIMPLEX[dim])[1]).T)
    ties = hash_rows((first + second).reshape(-1, dim)).reshape(first.shape[:2])
    lengths = np.linalg.norm(first - second, axis=2)
    longest_first = np.lexsort((ties, -lengths))
    is_long = lengths[cells] >= _LONG * lengths[cells].max(axis=1, keepdims=True)
    chosen = cell_entities(mesh, 1)[cells][is_long]
    is_marked = _conforming_marks(mesh, chosen, longest_first.argsort(axis=1), twins)

    # A cell's recipe lists its marked edges in that order, and −1 for the others.
    recipes = np.where(np.take_along_axis(is_marked, longest_first, 1), longest_first, -1)
    codes = (recipes + 1) @ 8 ** np.arange(recipes.shape[1])
    _, examples, kind = np.unique(codes, return_index=True, return_inverse=True)
    table = np.full((len(examples), 2**dim, dim + 1), -1, np.int8)
    for pieces, recipe in zip(table, recipes[examples], strict=True):
        found = _pieces(dim, tuple(recipe[recipe >= 0].tolist()))
        pieces[: len(found)] = found
    parents, piece = np.nonzero(table[kind, :, 0] >= 0)
    return Children(parents, table[kind[parents], piece])


def _conforming_marks(
    mesh: Mesh, chosen: np.ndarray, places: np.ndarray, twins: Twins | None
) -> np.ndarray:
    """A mask of the edges to split in each cell, whose `places` count from the longest."""
    cell_edges = cell_entities(mesh, 1)
    edges = GhostExchange(mesh.topology.index_map(1), mesh.comm)
    of_faces = np.array(
        [face[1] for face in basix.cell.sub_entity_connectivity(mesh.basix_cell())[2]]
    )
    face_edges = cell_edges[:, of_faces]
    longest = np.take_along_axis(face_edges, places[:, of_faces].argmin(axis=2)[..., None], 2)
    marks = edges.mark(chosen)
    while True:
        wanted = marks.copy() if twins is None else marks | twins(marks)
        wanted[longest[marks[face_edges].any(axis=2)]] = True
        before, marks = marks, edges.mark(np.flatnonzero(wanted))
        if not anywhere(mesh.comm, marks != before):
            return marks[cell_edges]


@cache
def _pieces(dim: int, recipe: tuple[int, ...]) -> list[list[int]]:
    """The nodes of the simplices that a cell falls into, when it is cut at these edges in turn."""
    pieces = [list(range(dim + 1))]
    for edge in recipe:
        ends, middle = entities(SIMPLEX[dim])[1][edge], dim + 1 + edge
        whole = [piece for piece in pieces if not set(ends) <= set(piece)]
        cut = [piece for piece in pieces if set(ends) <= set(piece)]
        halves = [[middle if n == end else n for n in piece] for piece in cut for end in ends]
        pieces = whole + halves
    return pieces
