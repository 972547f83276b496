"""The conforming split of any cells into triangles or tetrahedra."""

from dataclasses import dataclass
from itertools import combinations

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.planes import COLUMNS, kept_axes
from dolfinx_qn.mesh.raw import SIMPLEX, Block, RawMesh, dimension, entities
from dolfinx_qn.parallel.failures import raise_together
from dolfinx_qn.parallel.rows import fetch_rows

# The halves of a quadrilateral for each of its two diagonals, and the diagonal at each corner.
_HALVES = np.array([[[0, 1, 3], [0, 3, 2]], [[0, 1, 2], [1, 3, 2]]])
_DIAGONAL_AT = np.array([0, 1, 1, 0])
_HALVES_FROM_CORNER = _HALVES[_DIAGONAL_AT]
_THIN_HALF = 0.7  # a cut is poor if its smaller half is below this fraction of the other cut's
_LARGEST_COORDINATE = 1e30


@dataclass(frozen=True)
class Simplices:
    """One rank's triangles or tetrahedra.

    Attributes:
        points: This rank's run of the nodes, in metres.
        corners: The global nodes at the corners of each cell.
        midpoints: For curved cells, the coordinates of the middle of each edge of each cell.
    """

    points: np.ndarray
    corners: np.ndarray
    midpoints: np.ndarray | None

    def select(self, cells: np.ndarray) -> "Simplices":
        """Only the given cells."""
        midpoints = None if self.midpoints is None else self.midpoints[cells]
        return Simplices(self.points, self.corners[cells], midpoints)


def bounding_box(comm: MPI.Comm, x: np.ndarray) -> np.ndarray:
    """The lowest and highest coordinates of all ranks' points. Collective."""
    x = x.reshape(-1, x.shape[-1])
    # With the minima negated, one reduction finds both corners.
    box = np.array([-x.min(axis=0, initial=np.inf), x.max(axis=0, initial=-np.inf)])
    comm.Allreduce(MPI.IN_PLACE, box, op=MPI.MAX)
    box[0] = -box[0]
    return box + 0.0  # turns −0.0 into 0.0


def _split_quadrilaterals(x: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Cut from the corner `first`, unless that gives a far thinner or an inverted half."""
    edges = x[:, _HALVES[:, :, 1:]] - x[:, _HALVES[:, :, :1]]
    areas = edges[..., 0, 0] * edges[..., 1, 1] - edges[..., 0, 1] * edges[..., 1, 0]
    smaller = (areas * np.sign(areas.sum(axis=2, keepdims=True))).min(axis=2)
    choice = _DIAGONAL_AT[first]
    cell = np.arange(len(x))
    poor = smaller[cell, choice] < _THIN_HALF * smaller[cell, 1 - choice]
    return _HALVES[np.where(poor, 1 - choice, choice)].reshape(-1, 3)


def _pieces(shape: str, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parent of each simplex, and which of the parent's corners it has.

    Corners are ordered by their coordinates, so that neighbouring cells agree on any number of
    ranks. Each face is cut from its first corner, and the cell's first corner, the apex, is joined
    to the faces opposite.
    """
    cells = np.arange(len(x))
    if shape in SIMPLEX.values():
        return cells, np.broadcast_to(np.arange(x.shape[1]), x.shape[:2])
    place = np.argsort(np.lexsort(np.moveaxis(x, 2, 0)), axis=1)
    apex = place.argmin(axis=1)
    if shape == "quadrilateral":
        return np.repeat(cells, 2), _split_quadrilaterals(x, apex)
    parents, pieces = [], []
    for face in map(np.array, entities(shape)[2]):
        opposite = cells[~np.isin(apex, face)]
        if len(face) == 3:
            bases = np.broadcast_to(face, (len(opposite), 3))
        else:
            first = place[opposite][:, face].argmin(axis=1)
            bases = face[_HALVES_FROM_CORNER[first]].reshape(-1, 3)
            opposite = np.repeat(opposite, 2)
        parents.append(opposite)
        pieces.append(np.column_stack([apex[opposite], bases]))
    return np.concatenate(parents), np.concatenate(pieces)


def _midpoints(block: Block, x: np.ndarray, parent: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """The middle of each edge of each piece, on the curved parent with nodes `x`."""
    topology = entities(block.shape)
    count = len(topology[0])
    edges = topology[1]
    # Lagrange interpolation along each edge, evaluated at its middle.
    knots = (0.0, 1.0, *block.stations)
    weights = [np.prod([(0.5 - b) / (a - b) for b in knots if b != a]) for a in knots]
    inner = count + np.arange(len(edges) * len(block.stations)).reshape(len(edges), -1)
    along = np.column_stack([edges, inner])
    on_edges = sum(weight * x[:, along[:, k]] for k, weight in enumerate(weights))
    bulge = on_edges - x[:, edges].mean(axis=2)

    # A diagonal passes through the centre of its face or cell, which is blended from the edges.
    middles: list[np.ndarray] = []
    column = np.zeros((count, count), int)
    for a, b in combinations(range(count), 2):
        # The smallest entity with both corners: an edge, a face or the cell.
        dim, around = next(
            (dim, e) for dim, level in enumerate(topology) for e in level if a in e and b in e
        )
        rim = [k for k, edge in enumerate(edges) if set(edge) <= set(around)]
        column[a, b] = column[b, a] = len(middles)
        middles.append(x[:, around].mean(axis=1) + bulge[:, rim].sum(axis=1) / 2 ** (dim - 1))
    first, second = np.array(entities(SIMPLEX[dimension(block.shape)])[1]).T
    return np.stack(middles, axis=1)[parent[:, None], column[pieces[:, first], pieces[:, second]]]


def _finite_bounds(comm: MPI.Comm, nodes: list[np.ndarray]) -> np.ndarray:
    finite = all((np.abs(x) < _LARGEST_COORDINATE).all() for x in nodes)
    raise_together(comm, None if finite else "The mesh has coordinates that are not finite.")
    boxes = np.concatenate([bounding_box(comm, x) for x in nodes if comm.allreduce(len(x))])
    return np.array([boxes.min(axis=0), boxes.max(axis=0)])


def split_cells(comm: MPI.Comm, raw: RawMesh, scale: float) -> tuple[Simplices, np.ndarray, str]:
    """The cells as simplices in metres, the tag of each, and the source's axes. Collective.

    The axes are "xyz", or the two that a flat mesh keeps, such as "xz".
    """
    if not comm.allreduce(sum(len(block.tags) for block in raw.cells)):
        raise InputError("The mesh has no cells.")
    curved = any(block.stations for block in raw.cells)
    points = raw.points.astype(float) * scale
    nodes = [fetch_rows(comm, points, block.nodes) for block in raw.cells]
    axes = kept_axes(_finite_bounds(comm, nodes), dimension(raw.cells[0].shape))
    kept = COLUMNS[axes]
    corners, tags, midpoints = [], [], []
    for block, x in zip(raw.cells, nodes, strict=True):
        parent, pieces = _pieces(block.shape, x[:, : block.corners.shape[1], kept])
        corners.append(block.nodes[parent[:, None], pieces])
        tags.append(block.tags[parent])
        if curved:
            midpoints.append(_midpoints(block, x[..., kept], parent, pieces))
    middles = np.concatenate(midpoints) if curved else None
    return Simplices(points[:, kept], np.concatenate(corners), middles), np.concatenate(tags), axes


def split_facets(raw: RawMesh, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The corners and tags of the facets. A quadrilateral gives the halves of both its cuts."""
    corners, tags = [np.empty((0, dim), np.int64)], [np.empty(0, np.int64)]
    for block in raw.facets:
        for piece in combinations(range(block.corners.shape[1]), dim):
            corners.append(block.nodes[:, piece])
            tags.append(block.tags)
    return np.concatenate(corners), np.concatenate(tags)
