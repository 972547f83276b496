"""A mesh as plain arrays, before it is split, checked and partitioned."""

from dataclasses import dataclass, field, replace
from functools import cache

from mpi4py import MPI

import basix
import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.parallel.rows import scatter_rows

# Far above real use, and low enough for the 32-bit indices of DOLFINx and PETSc.
MAX_CELLS = 1_000_000_000
MAX_CELLS_PER_RANK = 100_000_000

SIMPLEX = {2: "triangle", 3: "tetrahedron"}

# Files list the corners of a quadrilateral round its edge, Basix row by row.
_CORNERS_IN_FILES = {
    "quadrilateral": (0, 1, 3, 2),
    "hexahedron": (0, 1, 3, 2, 4, 5, 7, 6),
    "pyramid": (0, 1, 3, 2, 4),
}
# The edges of each shape, in the order in which XDMF and MED list their middle nodes.
USUAL_EDGES = {
    "interval": "01",
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "tetrahedron": "01 12 20 03 13 23",
    "pyramid": "01 12 23 30 04 14 24 34",
    "prism": "01 12 20 34 45 53 03 14 25",
    "hexahedron": "01 12 23 30 45 56 67 74 04 15 26 37",
}


@cache
def entities(shape: str) -> list[list[list[int]]]:
    """The corners of each vertex, edge, face and so on of a shape, in the order of Basix."""
    return basix.topology(basix.CellType[shape])


def dimension(shape: str) -> int:
    """The dimension of a shape."""
    return len(entities(shape)) - 1


def check_count(count: int, ranks: int, what: str) -> None:
    """Refuse a number of cells or nodes beyond the limits."""
    if count > min(MAX_CELLS, ranks * MAX_CELLS_PER_RANK):
        raise InputError(
            f"{count:,} {what} are too many for {ranks} rank(s): the limit is "
            f"{MAX_CELLS_PER_RANK:,} on each rank and {MAX_CELLS:,} in all."
        )


@dataclass(frozen=True)
class Block:
    """Elements of one shape and order. An element comes once for each group that it is in.

    Attributes:
        shape: The name of the shape in Basix.
        nodes: Global node numbers: the corners, then the inner nodes of each edge, as in Basix.
        tags: The group number of each row.
        stations: Where the inner nodes lie along an edge, between 0 and 1.
    """

    shape: str
    nodes: np.ndarray
    tags: np.ndarray
    stations: tuple[float, ...] = ()

    @property
    def corners(self) -> np.ndarray:
        """The node numbers of the corners."""
        return self.nodes[:, : len(entities(self.shape)[0])]


def block_from_file(
    shape: str, degree: int, edges: str, nodes: np.ndarray, tags: np.ndarray
) -> Block:
    """Reorder elements whose nodes are the corners, then evenly spaced nodes on `edges`.

    The edges are given by their corners, as in "01 12 20".
    """
    corners = _CORNERS_IN_FILES.get(shape, range(len(entities(shape)[0])))
    columns = list(corners)
    listed = [set(map(int, edge)) for edge in edges.split()]
    for a, b in entities(shape)[1]:
        first = len(corners) + listed.index({corners[a], corners[b]}) * (degree - 1)
        columns += range(first, first + degree - 1)
    stations = tuple(k / degree for k in range(1, degree))
    return Block(shape, nodes[:, columns].astype(np.int64), tags.astype(np.int64), stations)


@dataclass(frozen=True)
class RawMesh:
    """One rank's part of a mesh. All ranks have the same kinds of blocks, perhaps empty.

    Attributes:
        points: This rank's run of the nodes, in the unit of the source.
        cells: The elements of the highest dimension.
        facets: The tagged elements of one dimension less.
        names: The numbers behind each name of a region.
        boundary_names: The numbers behind each name of a boundary.
        remarks: Things to warn of.
    """

    points: np.ndarray
    cells: list[Block]
    facets: list[Block]
    names: dict[str, tuple[int, ...]] = field(default_factory=dict)
    boundary_names: dict[str, tuple[int, ...]] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()


def scatter_mesh(comm: MPI.Comm, whole: RawMesh | None) -> RawMesh:
    """Distribute the mesh that rank 0 holds. Collective."""

    def emptied(blocks: list[Block]) -> list[Block]:
        return [replace(b, nodes=b.nodes[:0], tags=b.tags[:0]) for b in blocks]

    def scattered(table: np.ndarray) -> np.ndarray:
        return scatter_rows(comm, table if comm.rank == 0 else None)

    def scattered_blocks(blocks: list[Block]) -> list[Block]:
        return [replace(b, nodes=scattered(b.nodes), tags=scattered(b.tags)) for b in blocks]

    # The other ranks first get the names and the kinds of blocks, without any rows.
    outline = None
    if whole is not None:
        outline = replace(
            whole, points=whole.points[:0], cells=emptied(whole.cells), facets=emptied(whole.facets)
        )
    received = comm.bcast(outline)
    raw = received if whole is None else whole
    return replace(
        raw,
        points=scattered(raw.points),
        cells=scattered_blocks(raw.cells),
        facets=scattered_blocks(raw.facets),
    )
