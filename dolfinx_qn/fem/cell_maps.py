"""The maps from the reference simplex to the cells, for many cells at once."""

import basix
import numpy as np
from dolfinx.mesh import Mesh

_ROUND_OFF = 1e-14


def inverse(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Inverses and determinants of 2 × 2 or 3 × 3 matrices, much faster than LAPACK's."""
    # Entry by entry, as NumPy is slow along short axes.
    a = np.moveaxis(matrices, (-2, -1), (0, 1))
    if len(a) == 2:
        adjugate = np.array([[a[1, 1], -a[0, 1]], [-a[1, 0], a[0, 0]]])
    else:
        others = (1, 2), (2, 0), (0, 1)
        adjugate = np.array(
            [[a[i, k] * a[j, m] - a[i, m] * a[j, k] for i, j in others] for k, m in others]
        )
    determinant = (adjugate[0] * a[:, 0]).sum(axis=0)
    return np.moveaxis(adjugate / determinant, (0, 1), (-2, -1)), determinant


def barycentric(reference: np.ndarray) -> np.ndarray:
    """Barycentric coordinates of points of the reference simplex."""
    return np.concatenate([1 - reference.sum(axis=-1, keepdims=True), reference], axis=-1)


def hat_slopes(dim: int) -> np.ndarray:
    """The gradient of each vertex's hat function on the reference simplex, one row each."""
    return np.vstack([-np.ones(dim), np.eye(dim)])


def straight_jacobians(corners: np.ndarray) -> np.ndarray:
    """The Jacobians of the straight cells with these vertices, shape (cells, dim, dim)."""
    return (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)


class CellMaps:
    """Positions and Jacobians on straight or curved simplices."""

    def __init__(self, mesh: Mesh) -> None:
        self.dim: int = mesh.topology.dim
        self.cell_type = mesh.basix_cell()
        self._x = mesh.geometry.x
        self._nodes = mesh.geometry.dofmaps[0]
        self._element = mesh.ufl_domain().ufl_coordinate_element().basix_element
        self.curved: bool = self._element.degree > 1

    def corners(self, cells: np.ndarray | slice) -> np.ndarray:
        """The vertices of the cells, shape (cells, dim + 1, dim)."""
        return self._places(self._nodes[cells, : self.dim + 1])

    def _places(self, nodes: np.ndarray) -> np.ndarray:
        return self._x.take(nodes, axis=0)[..., : self.dim]  # several times faster than indexing

    def at(self, cells: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions (cells, points, dim) and Jacobians of the same points in every cell."""
        table = self._element.tabulate(1, reference)[..., 0]
        values = np.tensordot(table, self._places(self._nodes[cells].T).transpose(0, 2, 1), 1)
        return values[0].transpose(2, 0, 1), values[1:].transpose(3, 1, 2, 0)

    def pull_back(self, cells: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The reference point of each position in its cell; NaN where there is none."""
        corners = self.corners(cells)
        straight, _ = inverse(straight_jacobians(corners))
        reference = np.einsum("cij,cj->ci", straight, x - corners[:, 0])
        is_bent = self.bulges(cells) > _ROUND_OFF * np.abs(corners).max(axis=(1, 2))
        if is_bent.any():
            reference[is_bent] = self._newton(cells[is_bent], x[is_bent], reference[is_bent])
        return reference

    def _newton(self, cells: np.ndarray, x: np.ndarray, reference: np.ndarray) -> np.ndarray:
        nodes = self._places(self._nodes[cells])
        with np.errstate(all="ignore"):
            for _ in range(12):
                table = self._element.tabulate(1, reference)[..., 0]
                values = np.einsum("kcn,cni->cik", table, nodes)
                step = np.einsum("cij,cj->ci", inverse(values[..., 1:])[0], x - values[..., 0])
                reference = reference + step
            return np.where(np.abs(step).max(axis=1, keepdims=True) < 1e-8, reference, np.nan)

    def bulges(self, cells: np.ndarray) -> np.ndarray:
        """How far each cell's edges lie from their chords."""
        if not self.curved:
            return np.zeros(len(cells))
        nodes = self._places(self._nodes[cells])
        chords = nodes[:, self.local_entities(1)].mean(axis=2)
        return np.linalg.norm(nodes[:, self.dim + 1 :] - chords, axis=2).max(axis=1)

    def local_entities(self, dim: int) -> np.ndarray:
        """The local vertices of each edge or face of a cell."""
        return np.array(basix.topology(self.cell_type)[dim])

    def node_ends(self, degree: int) -> np.ndarray:
        """For each node of a Lagrange element, the ends of its edge, or its vertex twice."""
        twice = np.repeat(self.local_entities(0), 2, axis=1)
        return twice if degree == 1 else np.vstack([twice, self.local_entities(1)])
