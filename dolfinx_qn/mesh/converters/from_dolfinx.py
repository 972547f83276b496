"""The user's own DOLFINx mesh and tags as a raw mesh."""

from typing import Any

import basix
import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.raw import Block, RawMesh, dimension, entities
from dolfinx_qn.mesh.topology import cell_entities, global_nodes
from dolfinx_qn.parallel.failures import together


def _tagged(argument: str, tags: Any, mesh: Mesh, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """A mask of the local entities that have a tag, and the tags, 0 elsewhere."""
    index_map = mesh.topology.index_map(dim)
    size = index_map.size_local + index_map.num_ghosts
    mask, values = np.zeros(size, bool), np.zeros(size, np.int64)
    if tags is None:
        return mask, values
    if not all(hasattr(tags, name) for name in ("dim", "indices", "values", "topology")):
        raise InputError(f"{argument} must be DOLFINx MeshTags, not {tags!r:.80}.")
    if tags.dim != dim:
        raise InputError(f"{argument} must tag entities of dimension {dim}, not {tags.dim}.")
    if tags.topology.index_map(0) is not mesh.topology.index_map(0):
        raise InputError(f"{argument} belong to another mesh.")
    if ((tags.indices < 0) | (tags.indices >= size)).any():
        raise InputError(f"{argument} list entities that the mesh does not have.")
    if (tags.values != np.round(tags.values)).any():
        raise InputError(f"{argument} must be whole numbers.")
    mask[tags.indices], values[tags.indices] = True, tags.values
    return mask, values


def _stations(mesh: Mesh) -> tuple[float, ...]:
    """Where the inner nodes of the geometry lie along an edge, between 0 and 1."""
    element = mesh.geometry.cmaps[0]
    if element.degree <= 2:
        return (0.5,) * (element.degree - 1)
    variant = basix.LagrangeVariant(element.variant)
    line = basix.create_element(
        basix.ElementFamily.P, basix.CellType.interval, element.degree, variant
    )
    return tuple(line.points[2:, 0])


def raw_from_dolfinx(mesh: Mesh, cell_tags: Any, facet_tags: Any) -> RawMesh:
    """The owned cells of `mesh` in their order, and their tagged facets. Collective."""
    dim = mesh.topology.dim
    if dim < 2 or len(mesh.geometry.cmaps) > 1:
        raise InputError("A DOLFINx mesh must have 2-D or 3-D cells, all of one shape.")
    shape = mesh.topology.cell_name()
    stations = _stations(mesh)
    owned = mesh.topology.index_map(dim).size_local
    vertices, edges = entities(shape)[:2]
    width = len(vertices) + len(edges) * len(stations)
    nodes = global_nodes(mesh)[mesh.geometry.dofmaps[0][:owned, :width]]
    with together(mesh.comm, "Reading cell_tags"):
        tags = _tagged("cell_tags", cell_tags, mesh, dim)[1][:owned]

    facets = []
    if mesh.comm.allreduce(facet_tags is not None):
        if shape in ("prism", "pyramid"):
            raise InputError(f"facet_tags cannot be used with a DOLFINx mesh of {shape}s.")
        cell_facets = cell_entities(mesh, dim - 1)
        with together(mesh.comm, "Reading facet_tags"):
            mask, values = _tagged("facet_tags", facet_tags, mesh, dim - 1)
        # The owner of a facet owns one of its cells, so no tag is lost with the ghost cells.
        cell, side = np.nonzero(mask[cell_facets])
        corners = nodes[cell[:, None], np.array(entities(shape)[dimension(shape) - 1])[side]]
        facet_shape = {2: "interval", 3: "triangle", 4: "quadrilateral"}[corners.shape[1]]
        facets.append(Block(facet_shape, corners, values[cell_facets[cell, side]]))
    points = mesh.geometry.x[: mesh.geometry.index_map().size_local]
    return RawMesh(points, [Block(shape, nodes, tags, stations)], facets)
