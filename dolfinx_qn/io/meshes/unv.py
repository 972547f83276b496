"""I-DEAS universal files (.unv), as Salome, FreeCAD and Gmsh write them."""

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
from dolfinx_qn.mesh.raw import USUAL_EDGES, RawMesh, dimension

_DELIMITER = re.compile(rb"\n {0,4}-1[ \t\r]*(?=\n|\Z)")
_GROUP_HEADER = re.compile(rb"\s*(\d{1,10})(?: +-?\d+){6} +(\d{1,10})[ \t\r]*\n([^\n]*)")
_NODES, _ELEMENTS = 2411, 2412
# The data sets of groups, each with the count of numbers that it gives for a member.
_GROUP_SETS = {2417: 2, 2429: 2, 2430: 2, 2432: 2, 2435: 4, 2452: 4, 2467: 4, 2477: 4}
_MEMBER_IS_ELEMENT = 8
_NODE_WIDTH = 7  # label, two coordinate systems, colour, x, y, z

# The element descriptors of each dimension.
_DESCRIPTORS = {1: range(11, 33), 2: range(41, 97), 3: (*range(101, 120), 312)}
_LINEAR = {
    (1, 2): "interval",
    (2, 3): "triangle",
    (2, 4): "quadrilateral",
    (3, 4): "tetrahedron",
    (3, 5): "pyramid",
    (3, 6): "prism",
    (3, 8): "hexahedron",
}
# Parabolic elements list corners and the middles of edges in turn, layer by layer.
_PARABOLIC = {
    (1, 3): ("interval", "0 01 1"),
    (2, 6): ("triangle", "0 01 1 12 2 20"),
    (2, 7): ("triangle", "0 01 1 12 2 20"),
    (2, 8): ("quadrilateral", "0 01 1 12 2 23 3 30"),
    (3, 10): ("tetrahedron", "0 01 1 12 2 20 03 13 23 3"),
    (3, 13): ("pyramid", "0 01 1 12 2 23 3 30 04 14 24 34 4"),
    (3, 15): ("prism", "0 01 1 12 2 20 03 14 25 3 34 4 45 5 53"),
    (3, 20): ("hexahedron", "0 01 1 12 2 23 3 30 04 15 26 37 4 45 5 56 6 67 7 74"),
}


def _data_sets(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The number and the body of each data set. Each stands between two lines of -1."""
    pieces = _DELIMITER.split(b"\n" + data)
    if len(pieces) == 1:
        raise InputError("It is not a universal file: it has no data sets.")
    if len(pieces) % 2 == 0 or pieces[-1].strip():
        raise InputError("Its last data set has no end: the file is truncated or damaged.")
    for piece in pieces[1::2]:
        if header := re.match(rb"\s*(\d{1,6})[^\n]*", piece):
            yield int(header[1]), piece[header.end() :]


def _nodes(body: bytes) -> NumberedMesh:
    where = f"Data set {_NODES}"
    values = parse_numbers(body.upper().replace(b"D", b"E"), float, where)  # Fortran's exponents
    if len(values) % _NODE_WIDTH:
        raise damaged(where)
    rows = values.reshape(-1, _NODE_WIDTH)
    return NumberedMesh(whole_numbers(rows[:, 0], where), rows[:, 4:])


def _kind(descriptor: int, count: int) -> tuple[ElementKind, list[int]]:
    """The kind of an element with `count` nodes, and which of those it uses in what order."""
    dim = next((dim for dim, known in _DESCRIPTORS.items() if descriptor in known), 0)
    if shape := _LINEAR.get((dim, count)):
        return ElementKind(shape, 1, USUAL_EDGES[shape]), list(range(count))
    if (dim, count) not in _PARABOLIC:
        raise InputError(
            f"Element type {descriptor} with {count} nodes is not supported. Use linear or "
            "parabolic lines, faces and solids, or export the mesh as .med."
        )
    shape, layout = _PARABOLIC[dim, count]
    places = layout.split()
    corners = [place for place in places if len(place) == 1]
    edges = [place for place in places if len(place) == 2]
    return ElementKind(shape, 2, " ".join(edges)), [places.index(p) for p in corners + edges]


def _elements(body: bytes) -> Iterator[tuple[ElementKind, np.ndarray, np.ndarray]]:
    """The kind, the labels and the nodes of each run of like elements."""
    where = f"Data set {_ELEMENTS}"
    values = parse_numbers(body, np.int64, where)
    while len(values):
        # An element is: label, descriptor, two tables, colour, node count, and its nodes.
        if len(values) < 6:
            raise damaged(where)
        descriptor, count = int(values[1]), int(values[5])
        kind, columns = _kind(descriptor, count)
        head = 9 if kind.shape == "interval" else 6  # a beam has its cross sections too
        descriptor_and_count = slice(1, 6, 4)  # columns 1 and 5
        run = leading_rows(values, head + count, descriptor_and_count)
        if not len(run):
            raise damaged(where)
        yield kind, run[:, 0], run[:, head:][:, columns]
        values = values[run.size :]


def _groups(data_set: int, body: bytes) -> Iterator[tuple[int, str, np.ndarray]]:
    """The number, the name and the element labels of each group."""
    where = f"Data set {data_set}"
    width = _GROUP_SETS[data_set]
    position, end = 0, len(body.rstrip())
    while position < end:
        header = _GROUP_HEADER.match(body, position)
        if not header:
            raise damaged(where)
        count = width * int(header[2])
        if count > len(body):
            raise damaged(where)
        listing = re.compile(rb"(?:\s++-?\d++){%d}+" % count).match(body, header.end())
        if not listing:
            raise damaged(where)
        members = parse_numbers(listing[0], np.int64, where).reshape(-1, width)
        labels = members[members[:, 0] == _MEMBER_IS_ELEMENT, 1]
        yield int(header[1]), decode_name(header[3]), labels
        position = listing.end()


def _by_kind(bodies: list[bytes]) -> dict[ElementKind, tuple[np.ndarray, np.ndarray]]:
    """The labels and the nodes of all elements of each kind."""
    labels: dict[ElementKind, list[np.ndarray]] = {}
    nodes: dict[ElementKind, list[np.ndarray]] = {}
    for body in bodies:
        for kind, run_labels, run_nodes in _elements(body):
            labels.setdefault(kind, []).append(run_labels)
            nodes.setdefault(kind, []).append(run_nodes)
    return {kind: (np.concatenate(labels[kind]), np.concatenate(nodes[kind])) for kind in labels}


def read_unv(path: Path) -> RawMesh:
    """The mesh in a .unv file, with its groups of elements."""
    sets = list(_data_sets(read_content(path)))
    mesh = _nodes(b"".join(body for number, body in sets if number == _NODES))
    elements = _by_kind([body for number, body in sets if number == _ELEMENTS])
    groups: list[tuple[int, str, np.ndarray]] = []
    for data_set, body in sets:
        if data_set in _GROUP_SETS:
            groups.extend(_groups(data_set, body))

    ungrouped = {kind: np.ones(len(labels), bool) for kind, (labels, _) in elements.items()}
    spare_number = max((number for number, _, _ in groups), default=0) + 1
    for number, name, members in groups:
        found = np.zeros(len(members), bool)
        for kind, (labels, nodes) in elements.items():
            inside = np.isin(labels, members)
            if not inside.any():
                continue
            dim = dimension(kind.shape)
            is_taken = mesh.names.get((dim, number), name) != name
            if number == 0 or is_taken:
                number = spare_number
                spare_number += 1
            mesh.names[dim, number] = name
            mesh.add(kind, nodes[inside], number)
            ungrouped[kind] &= ~inside
            found |= np.isin(members, labels)
        if not found.all():
            raise InputError(
                f"The group {name.strip()!r} has element {members[~found][0]}, which is not in the "
                "file. Salome and FreeCAD leave pyramids and polyhedra out: export a .med file."
            )
    for kind, (_, nodes) in elements.items():
        mesh.add(kind, nodes[ungrouped[kind]], 0)
    return mesh.raw(mesh.remarks_on_groups())
