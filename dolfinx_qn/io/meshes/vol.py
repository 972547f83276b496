"""Netgen's own .vol files, which unlike its exports keep all names and boundaries."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.meshes.text import (
    damaged,
    decode_name,
    leading_rows,
    parse_numbers,
    read_content,
    whole_numbers,
)
from dolfinx_qn.mesh.converters.numbered import ElementKind, NumberedMesh
from dolfinx_qn.mesh.raw import USUAL_EDGES, RawMesh

_KEYWORD = re.compile(rb"\n[ \t]*([a-z]\w*)[ \t\r]*(?=\n|\Z)")
_COMMENT = re.compile(rb"\n[ \t]*#[^\n]*")
_NAME = re.compile(rb"^[ \t]*(\d{1,10})[ \t]+(\S.*)", re.MULTILINE)

_SEGMENT = ElementKind("interval", 1, "01")
_EDGES = USUAL_EDGES | {
    "triangle": "12 20 01",
    "quadrilateral": "01 23 30 12",
    "tetrahedron": "01 02 03 12 13 23",
    "pyramid": "01 23 30 12 04 14 24 34",
    "hexahedron": "01 23 30 12 45 67 74 56 04 15 26 37",
}
# The shape and the order for each dimension and node count.
_TYPES = {
    (2, 3): ("triangle", 1),
    (2, 4): ("quadrilateral", 1),
    (2, 6): ("triangle", 2),
    (2, 8): ("quadrilateral", 2),
    (3, 4): ("tetrahedron", 1),
    (3, 5): ("pyramid", 1),
    (3, 6): ("prism", 1),
    (3, 8): ("hexahedron", 1),
    (3, 10): ("tetrahedron", 2),
    (3, 13): ("pyramid", 2),
    (3, 20): ("hexahedron", 2),
}
# For each section of elements: their dimension, the column of the group, the column of the node
# count, and the numbers per node, including its parameters on the geometry.
_ELEMENT_SECTIONS = {
    "volumeelements": (3, 0, 1, 1),
    "surfaceelements": (2, 1, 4, 1),
    "surfaceelementsgi": (2, 1, 4, 2),
    "surfaceelementsuv": (2, 1, 4, 3),
}
_NAME_SECTIONS = ("materials", "bcnames", "cd2names")  # by codimension
_SOLID_GEOMETRIES = (10, 12)  # CSG and OpenCASCADE


def _sections(data: bytes) -> dict[str, bytes]:
    mesh, end, _geometry = data.partition(b"\nendmesh")
    pieces = _KEYWORD.split(_COMMENT.sub(b"", b"\n" + mesh))
    sections: dict[str, bytes] = {}
    for keyword, body in zip(pieces[1::2], pieces[2::2], strict=True):
        sections.setdefault(keyword.decode(), body)
    if "mesh3d" not in sections:
        raise InputError("It is not a Netgen mesh: it has no line mesh3d.")
    if not end or "points" not in sections:
        raise InputError("It has no points or no endmesh: the file is truncated or damaged.")
    return sections


def _counted(name: str, body: bytes) -> tuple[int, np.ndarray]:
    """The count that opens a section, and the numbers after it."""
    values = parse_numbers(body, float, f"The section {name}")
    if not len(values):
        raise damaged(f"The section {name}")
    return int(whole_numbers(values[:1], f"The section {name}")[0]), values[1:]


def _table(name: str, body: bytes, width: int) -> np.ndarray:
    count, values = _counted(name, body)
    if len(values) != count * width:
        raise damaged(f"The section {name}")
    return values.reshape(-1, width)


def _elements(name: str, body: bytes) -> Iterator[tuple[ElementKind, np.ndarray, np.ndarray]]:
    """The kind, the nodes and the groups of each run of like elements."""
    dim, group_column, count_column, per_node = _ELEMENT_SECTIONS[name]
    where = f"The section {name}"
    head = count_column + 1
    left, values = _counted(name, body)
    while len(values) >= head:
        count = int(whole_numbers(values[count_column:head], where)[0])
        if (dim, count) not in _TYPES:
            raise InputError(
                f"{where} has an element of {count} nodes, which is not supported. Save a mesh "
                "with prisms before SecondOrder()."
            )
        shape, degree = _TYPES[dim, count]
        run = leading_rows(values, head + count * per_node, slice(count_column, head))
        if not len(run):
            break
        rows = whole_numbers(run[:, : head + count], where)
        yield ElementKind(shape, degree, _EDGES[shape]), rows[:, head:], rows[:, group_column]
        values = values[run.size :]
        left -= len(run)
    if left or len(values):
        raise damaged(where)


def _add_segments(mesh: NumberedMesh, sections: dict[str, bytes], space_dim: int) -> None:
    if (name := "edgesegmentsgi3") in sections:
        # Two nodes, four numbers on the geometry, and the edge, counted from 0.
        rows = whole_numbers(_table(name, sections[name], 7)[:, [0, 1, 6]], f"The section {name}")
        mesh.add(_SEGMENT, rows[:, :2], rows[:, 2] + 1)
    elif (name := "edgesegmentsgi2") in sections:
        # A segment starts with its boundary. On solid geometry that is a face, so take the edge.
        geometry, _ = _counted("geomtype", sections.get("geomtype", b"0"))
        is_on_solid = space_dim == 3 and geometry in _SOLID_GEOMETRIES
        group_column = 8 if is_on_solid else 0
        columns = [2, 3, group_column]  # the two nodes come first
        rows = whole_numbers(_table(name, sections[name], 12)[:, columns], f"The section {name}")
        mesh.add(_SEGMENT, rows[:, :2], rows[:, 2])


def read_vol(path: Path) -> RawMesh:
    """The mesh in a .vol or .vol.gz file, with its materials and boundary conditions as groups."""
    sections = _sections(read_content(path))
    space_dim, _ = _counted("dimension", sections.get("dimension", b"3"))
    points = _table("points", sections["points"], 3)
    mesh = NumberedMesh(np.arange(1, len(points) + 1), points)
    for name in _ELEMENT_SECTIONS:
        if name in sections:
            for run in _elements(name, sections[name]):
                mesh.add(*run)
    if mesh.dim == 2:
        _add_segments(mesh, sections, space_dim)
    for codimension, name in enumerate(_NAME_SECTIONS):
        for number, group in _NAME.findall(sections.get(name, b"")):
            if group.strip() != b"default":  # Netgen's word for no name
                mesh.names[space_dim - codimension, int(number)] = decode_name(group)
    remarks = mesh.remarks_on_groups()
    if "curvedelements" in sections:
        remarks.append(
            "The curves that Netgen's Curve() adds are not read. For curved cells, call "
            "SecondOrder() before saving."
        )
    return mesh.raw(remarks)
