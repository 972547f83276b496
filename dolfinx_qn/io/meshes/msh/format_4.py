"""The formats 4.0 and 4.1 of .msh files, in which elements have the groups of their entity."""

import numpy as np

from dolfinx_qn.io.meshes.msh.partitions import MeshFilePart
from dolfinx_qn.io.meshes.msh.sections import MshFile, Section
from dolfinx_qn.mesh.converters.from_gmsh import DimTag, Entity, GmshMesh, node_count


def _entities(section: Section, is_4_0: bool, partitioned: bool) -> dict[DimTag, Entity]:
    entities = {}
    for dim, count in enumerate(section.take("size", 4).tolist()):
        for _ in range(count):
            tag = section.one("int")
            parent = None
            partitions = []
            if partitioned:
                parent = section.one("int"), section.one("int")
                partitions = section.counted_ints()
            has_bounding_box = dim > 0 or is_4_0  # otherwise just the point's x, y and z
            section.take("float", 6 if has_bounding_box else 3)
            entities[dim, tag] = Entity(section.counted_ints(), parent, tuple(partitions))
            if dim:
                section.counted_ints()  # the boundary
    return entities


def _counts(section: Section, is_4_0: bool) -> list[int]:
    """The number of blocks, and the total number of nodes or elements."""
    return section.take("size", 2 if is_4_0 else 4)[:2].tolist()


def _block_entity(section: Section, is_4_0: bool) -> DimTag:
    first, second = section.take("int", 2).tolist()
    dim, tag = (second, first) if is_4_0 else (first, second)
    if not 0 <= dim <= 3:
        raise section.damaged()
    return dim, tag


def _nodes(section: Section, is_4_0: bool) -> GmshMesh:
    block_count, total = _counts(section, is_4_0)
    tags, points = [np.zeros(0, np.int64)], [np.zeros((0, 3))]
    for _ in range(block_count):
        dim, _tag = _block_entity(section, is_4_0)
        is_parametric, count = section.one("int"), section.one("size")
        width = 3 + dim if is_parametric else 3
        if is_4_0:
            block_tags, block_points = section.tagged_points(count, width)
        else:
            block_tags = section.take("size", count)
            block_points = section.take("float", count * width).reshape(-1, width)[:, :3]
        tags.append(block_tags)
        points.append(block_points)
    if sum(map(len, tags)) != total:
        raise section.damaged()
    section.finish()
    return GmshMesh(np.concatenate(tags), np.concatenate(points))


def _add_elements(section: Section, is_4_0: bool, mesh: GmshMesh, ghosts: set[DimTag]) -> None:
    block_count, left = _counts(section, is_4_0)
    for _ in range(block_count):
        key = _block_entity(section, is_4_0)
        element_type, count = section.one("int"), section.one("size")
        width = 1 + node_count(element_type)
        rows = section.take("int" if is_4_0 else "size", count * width).reshape(-1, width)
        if key not in ghosts:
            mesh.add_to_entity(key, element_type, rows[:, 1:])
        left -= count
    if left:
        raise section.damaged()
    section.finish()


def read_format_4(file: MshFile) -> MeshFilePart:
    """The content of a file of format 4.0 or 4.1."""
    is_4_0 = file.version == 4.0
    entities: dict[DimTag, Entity] = {}
    partition_count = 0
    ghost_tags = []
    if "Entities" in file:
        entities |= _entities(file.section("Entities"), is_4_0, partitioned=False)
    if "PartitionedEntities" in file:
        section = file.section("PartitionedEntities")
        partition_count = section.one("size")
        ghost_count = section.one("size")
        ghost_tags = section.take("int", 2 * ghost_count)[::2].tolist()  # of (tag, partition)
        entities |= _entities(section, is_4_0, partitioned=True)
    cell_dim = max((dim for (dim, _), entity in entities.items() if entity.parent), default=0)

    # A partition that has nothing in a physical group is saved without these sections.
    mesh = GmshMesh(np.zeros(0, np.int64), np.zeros((0, 3)))
    if "Nodes" in file or not partition_count:
        mesh = _nodes(file.section("Nodes"), is_4_0)
    mesh.entities = entities
    mesh.names = file.names()
    if "Elements" in file or not partition_count:
        ghosts = {(cell_dim, tag) for tag in ghost_tags}
        _add_elements(file.section("Elements"), is_4_0, mesh, ghosts)

    pieces = [entities[key] for key in mesh.meshed if key[0] == cell_dim and key in entities]
    held = {partition for piece in pieces for partition in piece.partitions}
    return MeshFilePart(mesh, held, partition_count)
