"""The mesh of a running Gmsh session as a raw mesh."""

from typing import Any

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.converters.from_gmsh import Entity, GmshMesh, node_count
from dolfinx_qn.mesh.raw import RawMesh


def _collect(model: Any) -> GmshMesh:
    node_tags, coordinates, _ = model.mesh.getNodes()
    mesh = GmshMesh(node_tags.astype(np.int64), coordinates.reshape(-1, 3))
    mesh.names = {group: model.getPhysicalName(*group) for group in model.getPhysicalGroups()}
    for key in model.getEntities():
        if model.getType(*key).startswith("Ghost"):
            continue  # copies of the cells of neighbouring partitions
        groups = model.getPhysicalGroupsForEntity(*key)
        partitions = tuple(map(int, model.getPartitions(*key)))
        parent = tuple(model.getParent(*key)) if partitions else None
        mesh.entities[key] = Entity(list(map(int, groups)), parent, partitions)
        types, _, nodes = model.mesh.getElements(*key)
        for element_type, flat in zip(map(int, types), nodes, strict=True):
            rows = flat.astype(np.int64).reshape(-1, node_count(element_type))
            mesh.add_to_entity(key, element_type, rows)
    return mesh


def _has_unmeshed_group(model: Any, mesh: GmshMesh, dim: int) -> bool:
    """Whether a region or a boundary has a part that Gmsh could mesh, but has not."""
    empty = mesh.empty_entities(dim) | mesh.empty_entities(dim - 1)
    return any(
        entity.groups and not model.getType(*key).startswith(("Discrete", "Partition"))
        for key, entity in empty.items()
    )


def raw_from_model(model: Any) -> RawMesh:
    """The mesh of `gmsh.model`, generated first if there is none or only a part."""
    if not hasattr(model, "getPhysicalGroups"):
        raise InputError(
            f"A Domain takes a DOLFINx mesh or gmsh.model, not {model!r:.80}. "
            "For a file, use read_mesh."
        )
    import gmsh

    if not gmsh.isInitialized():
        raise InputError("Gmsh is not running. Make the Domain before gmsh.finalize().")
    dim = model.getDimension()
    if dim >= 2 and not len(model.mesh.getElementTypes(dim)):
        model.mesh.generate(dim)
        return _collect(model).raw()
    mesh = _collect(model)
    if _has_unmeshed_group(model, mesh, dim):
        model.mesh.unpartition()
        model.mesh.generate(dim)
        mesh = _collect(model)
        mesh.remarks.append(
            "A part of the Gmsh model had no mesh, so all of it was meshed again. Generate and "
            "refine the mesh after the geometry is complete."
        )
    return mesh.raw()
