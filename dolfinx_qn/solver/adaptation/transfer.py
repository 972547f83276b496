"""Carries the fields of a mesh to its refinement, as the first guesses there."""

import numpy as np

from dolfinx_qn.fem.cell_maps import barycentric
from dolfinx_qn.fem.space import Space
from dolfinx_qn.mesh.refinement import Children, quadratic_element
from dolfinx_qn.parallel.rows import fetch_rows


def to_children(coarse: Space, children: Children, field: np.ndarray) -> np.ndarray:
    """A field at the coarse points, at those of each child: (children, points per cell, ...)."""
    of_parents = coarse.by_cell(field)[np.argsort(coarse.cells)[children.parents]]
    if coarse.per_cell == 1:
        return of_parents
    at_nodes = coarse.interpolation(quadratic_element(coarse.dim).points)
    weights = barycentric(coarse.reference_points) @ at_nodes[children.nodes]
    return np.einsum("cqp,cp...->cq...", weights, of_parents)


def on_fine_points(fine: Space, of_children: np.ndarray) -> np.ndarray:
    """The values from `to_children` in the space of the mesh that they make. Collective."""
    origin = fine.domain.mesh.topology.original_cell_index[fine.cells]
    return fetch_rows(fine.comm, of_children, origin).reshape(-1, *of_children.shape[2:])
