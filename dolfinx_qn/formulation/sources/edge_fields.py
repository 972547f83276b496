"""Fields of the edge space at the points.

Where such a field has no curl it is the gradient of a discrete potential, so ψ cancels it exactly
and the small h in iron is not lost in the difference.
"""

from functools import cache

import basix
import numpy as np

from dolfinx_qn.chunks import chunks
from dolfinx_qn.fem.cell_maps import barycentric, hat_slopes
from dolfinx_qn.fem.space import Space
from dolfinx_qn.fem.topology import OrientedTopology
from dolfinx_qn.materials.material import vectors_at
from dolfinx_qn.model.coils import VectorField


def from_circulations(
    space: Space, topology: OrientedTopology, circulations: np.ndarray
) -> np.ndarray:
    """The lowest-order edge field with the given circulations."""
    local_edges = space.maps.local_entities(1)
    start, end = local_edges.T
    hats = barycentric(space.reference_points)[:, :, None]
    slopes = hat_slopes(space.dim)
    basis = hats[:, start] * slopes[end] - hats[:, end] * slopes[start]
    field = np.empty_like(space.x)
    for chunk in chunks(len(space.cells)):
        cells = space.cells[chunk]
        values = topology.along_cell_edges(circulations, cells, local_edges)
        space.by_cell(field)[chunk] = space.push_forward(chunk, np.tensordot(values, basis, (1, 1)))
    return field


@cache
def _interpolation(cell_type: basix.CellType, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Sample points, and the map from samples to the edge interpolant at the space's points."""
    variant = basix.LagrangeVariant.legendre
    target = basix.create_element(basix.ElementFamily.N1E, cell_type, degree, variant)
    # The target's own moments use one or two Gauss points, which leaves a false curl. A richer
    # element takes them with four: in the Legendre variant they come first on each entity.
    rich = basix.create_element(basix.ElementFamily.N1E, cell_type, 4, variant)
    moments = [
        dof
        for own_level, rich_level in zip(target.entity_dofs, rich.entity_dofs, strict=True)
        for own, candidates in zip(own_level, rich_level, strict=True)
        for dof in candidates[: len(own)]
    ]
    to_dofs = rich.interpolation_matrix[moments]
    table = target.tabulate(0, basix.make_quadrature(cell_type, degree)[0])[0]
    operator = np.einsum("qdi,djs->sjqi", table, to_dofs.reshape(target.dim, target.value_size, -1))
    needed = np.abs(operator).max(axis=(1, 2, 3)) > 1e-12
    return rich.points[needed], operator[needed]


def from_function(space: Space, name: str, function: VectorField) -> np.ndarray:
    """The interpolant of a user's field in the edge space of the space's degree."""
    # On curved cells, a uniform field is no gradient of a potential of degree 1.
    if not callable(function) and (space.degree > 1 or not space.maps.curved):
        return vectors_at(name, function, space.x).copy()
    samples, operator = _interpolation(space.maps.cell_type, space.degree)
    field = np.empty_like(space.x)
    for chunk in chunks(len(space.cells)):
        cells = space.cells[chunk]
        x, jacobians = space.maps.at(cells, samples)
        values = vectors_at(name, function, x.reshape(-1, space.dim)).reshape(x.shape)
        pulled = np.einsum("csij,csi->csj", jacobians, values)
        space.by_cell(field)[chunk] = space.push_forward(chunk, np.tensordot(pulled, operator))
    return field
