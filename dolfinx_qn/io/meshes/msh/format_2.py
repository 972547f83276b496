"""The formats 1 and 2 of .msh files, in which each element names its own group."""

import numpy as np

from dolfinx_qn.io.meshes.msh.partitions import MeshFilePart
from dolfinx_qn.io.meshes.msh.sections import MshFile, Section
from dolfinx_qn.io.meshes.text import leading_rows
from dolfinx_qn.mesh.converters.from_gmsh import GmshMesh, node_count


def _parametric_nodes(section: Section) -> GmshMesh:
    """Nodes that are each followed by their entity, and by their place on a curve or surface."""
    tags, points = [np.zeros(0, np.int64)], [np.zeros((0, 3))]
    left = section.count_line()
    while left > 0:
        run_tags, run_points = section.parametric_points()
        tags.append(run_tags)
        points.append(run_points)
        left -= len(run_tags)
    if left:
        raise section.damaged()
    return GmshMesh(np.concatenate(tags), np.concatenate(points))


def _nodes(file: MshFile) -> GmshMesh:
    if "ParametricNodes" in file:
        section = file.section("ParametricNodes")
        mesh = _parametric_nodes(section)
    else:
        section = file.section("Nodes")
        mesh = GmshMesh(*section.tagged_points(section.count_line()))
    section.finish()
    return mesh


def _add(part: MeshFilePart, element_type: int, tags: np.ndarray, nodes: np.ndarray) -> None:
    """Add elements whose tags are: group, entity, number of partitions, and those partitions."""
    tag_count = tags.shape[1]
    if tag_count == 3 and not tags[:, :2].any():
        groups = tags[:, 2]  # here meshio puts the families of a .med file, which are negative
    elif tag_count:
        groups = np.abs(tags[:, 0])  # the sign is an orientation
    else:
        groups = np.zeros(len(nodes), np.int64)
    part.mesh.add(element_type, nodes, groups)
    if tag_count > 3:
        # The first partition owns the element. Negative ones after it hold it as a ghost.
        partitions = tags[tags[:, 2] == tag_count - 3, 3:]
        part.held |= set(np.unique(partitions[:, 0]).tolist()) - {0}
        part.mentioned |= set(np.unique(np.abs(partitions)).tolist()) - {0}


def _first_run_of_format_1(section: Section, values: np.ndarray) -> tuple[int, np.ndarray, int]:
    """The type and the rows of the elements that start `values`, and the numbers used up."""
    # A row is: number, type, group, entity, node count, nodes.
    element_type = int(values[1])
    count = node_count(element_type)
    run = leading_rows(values, 5 + count, slice(1, 2))
    if not len(run) or (run[:, 4] != count).any():
        raise section.damaged()
    return element_type, np.delete(run, [0, 1, 4], axis=1), run.size


def _first_run_of_format_2(section: Section, values: np.ndarray) -> tuple[int, np.ndarray, int]:
    # Text rows start with (number, type, tag count), binary runs with (type, rows, tag count).
    first, second, tag_count = values[:3].tolist()
    element_type = first if section.binary else second
    count = second if section.binary else 1
    width = 1 + tag_count + node_count(element_type)  # number, tags, nodes
    length = 3 + count * width if section.binary else 2 + width
    if tag_count < 0 or count < 1 or length > len(values):
        raise section.damaged()
    if section.binary:
        run = leading_rows(values, length, slice(0, 3))
        return element_type, run[:, 3:].reshape(-1, width)[:, 1:], run.size
    run = leading_rows(values, length, slice(1, 3))
    return element_type, run[:, 3:], run.size


def read_format_2(file: MshFile) -> MeshFilePart:
    """The content of a file of format 1 or 2."""
    part = MeshFilePart(_nodes(file))
    first_run = _first_run_of_format_1 if file.version < 2 else _first_run_of_format_2
    section = file.section("Elements")
    left = section.count_line()
    values = section.remaining_ints()
    while len(values) >= 3:
        element_type, rows, used = first_run(section, values)
        tag_count = rows.shape[1] - node_count(element_type)
        _add(part, element_type, rows[:, :tag_count], rows[:, tag_count:])
        values = values[used:]
        left -= len(rows)
    if left or len(values):
        raise section.damaged()
    section.finish()
    part.mesh.names = file.names()
    part.mentioned |= part.mesh.partitions_in_names()
    return part
