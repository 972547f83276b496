"""Gmsh's .msh files, formats 2.2 and 4.1 in text and binary, read without Gmsh."""

import codecs
import re
import warnings
from pathlib import Path

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.model.mesh.from_gmsh import GmshMesh, node_count
from dolfinx_qn.model.mesh.raw import RawMesh

MOST_BYTES = 4 * 2**30

_SECTION = re.compile(rb"\$(\w+)[ \t]*\r?\n")
_NAME = re.compile(rb'^\s*(\d)\s+(-?\d{1,10})\s+"(.*)"', re.MULTILINE)
_NEEDED = ("MeshFormat", "PhysicalNames", "Entities", "PartitionedEntities", "Nodes", "Elements")

type _Physicals = dict[tuple[int, int], list[int]]


def parse_numbers(text: bytes | str, dtype: type, where: str) -> np.ndarray:
    """The numbers in `text`, between white space."""
    if not text or text.isspace():
        return np.zeros(0, dtype)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # older NumPy only warns of what it cannot read
        try:
            return np.fromstring(text, dtype, sep=" ")
        except (ValueError, DeprecationWarning):
            kind = "number" if dtype is float else "whole number"
            raise InputError(f"{where} has an entry that is not a {kind}.") from None


def all_whole(values: np.ndarray) -> bool:
    """Whether the values convert to integers without loss."""
    return values.dtype.kind != "f" or bool(
        ((abs(values) < 2**53) & (values == values.round())).all()
    )


def leading_rows(values: np.ndarray, width: int, columns: slice) -> np.ndarray:
    """The rows of `width` at the start of `values` that equal the first in `columns`."""
    rows = values[: len(values) // width * width].reshape(-1, width)
    window = 16  # grows, so that many short runs cost no more than one long one
    while True:
        differs = (rows[:window, columns] != rows[:1, columns]).any(axis=1)
        if differs.any():
            return rows[: differs.argmax()]
        if window >= len(rows):
            return rows
        window *= 4


class _Section:
    """Reads numbers in turn. No count is believed before the data are seen to be there."""

    def __init__(self, name: str, body: bytes, binary: dict[str, str] | None) -> None:
        self._name, self._body, self._position, self.binary = name, body, 0, binary
        if binary is None:
            dtype = np.int64 if name == "Elements" else float
            self._values = parse_numbers(body, dtype, f"${name}")

    def damaged(self) -> InputError:
        return InputError(
            f"${self._name} does not hold what its counts say: the file is truncated or damaged."
        )

    def records(self, dtype: np.dtype, count: int) -> np.ndarray:
        start, self._position = self._position, self._position + count * dtype.itemsize
        if count < 0 or self._position > len(self._body):
            raise self.damaged()
        return np.frombuffer(self._body, dtype, count, start)

    def take(self, kind: str, count: int) -> np.ndarray:
        """The next `count` numbers of the kind "int", "size" or "float"."""
        if self.binary:
            values = self.records(np.dtype(self.binary[kind]), count)
        else:
            start, self._position = self._position, self._position + count
            if count < 0 or self._position > len(self._values):
                raise self.damaged()
            values = self._values[start : self._position]
        return values.astype(float) if kind == "float" else self.whole(values)

    def whole(self, values: np.ndarray) -> np.ndarray:
        if not all_whole(values):
            raise self.damaged()
        return values.astype(np.int64, copy=False)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def counted_ints(self) -> list[int]:
        return self.take("int", self.one("size")).tolist()

    def count_line(self) -> int:
        """The count that opens a section of format 2.2, which is text in binary files too."""
        if not self.binary:
            return self.one("size")
        if not (line := re.match(rb"\s*(\d{1,18})[ \r]*\n", self._body)):
            raise self.damaged()
        self._position = line.end()
        return int(line[1])

    def remaining_ints(self) -> np.ndarray:
        if self.binary:
            return self.take("int", (len(self._body) - self._position) // 4)
        return self.take("int", len(self._values) - self._position)

    def finish(self) -> None:
        """Refuse data beyond the counts, which would be lost silently."""
        if self.binary:
            if self._body[self._position :].strip():
                raise self.damaged()
        elif self._position < len(self._values):
            raise self.damaged()


def _sections(data: bytes) -> dict[str, bytes]:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    if b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    if b"$MeshFormat" not in data:
        raise InputError("It is not a Gmsh mesh of format 2.2 or 4.1: it has no $MeshFormat.")
    sections: dict[str, bytes] = {}
    position = 0
    while start := _SECTION.search(data, position):
        name, end = start[1].decode(), data.find(b"$End" + start[1], start.end())
        if end < 0:
            raise InputError(f"${name} has no $End{name}: the file is truncated or damaged.")
        if name in sections:
            raise InputError(f"It has ${name} twice. Save one mesh to a file.")
        if name in _NEEDED:
            sections[name] = data[start.end() : end]
        position = end + 1
    for name in ("MeshFormat", "Nodes", "Elements"):
        if name not in sections:
            raise InputError(f"It has no ${name}: it is truncated, or was saved before meshing.")
    return sections


def _format(body: bytes) -> tuple[bool, dict[str, str] | None]:
    """Whether the format is 4.1, and for a binary file the type of each kind of number."""
    header = re.match(rb"\s*(\S+)\s+([01])\s+([48])[ \t\r]*\n(.{0,4})", body, re.DOTALL)
    if not header:
        raise InputError("Its $MeshFormat is damaged.")
    version = header[1].decode("latin-1")
    if version not in ("2", "2.0", "2.1", "2.2", "4.1"):
        raise InputError(
            f"It has format {version:.20}. Save it in format 4.1 or 2.2 (Mesh.MshFileVersion)."
        )
    if header[2] == b"0":
        return version == "4.1", None
    order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(header[4])
    if order is None:
        raise InputError("Its binary $MeshFormat is damaged.")
    types = {"int": f"{order}i4", "size": f"{order}i{header[3].decode()}", "float": f"{order}f8"}
    return version == "4.1", types


def _decode(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "replace")


def _nodes_2(section: _Section) -> GmshMesh:
    count = section.count_line()
    if types := section.binary:
        rows = section.records(np.dtype([("tag", types["int"]), ("x", types["float"], 3)]), count)
        return GmshMesh(rows["tag"].astype(np.int64), rows["x"].astype(float))
    rows = section.take("float", 4 * count).reshape(-1, 4)
    return GmshMesh(section.whole(rows[:, 0]), rows[:, 1:])


def _elements_2(section: _Section, mesh: GmshMesh) -> None:
    left = section.count_line()
    values = section.remaining_ints()
    while len(values) >= 3:
        # Text rows start with (number, type, tag count), binary runs with (type, rows, tag count).
        first, second, tag_count = values[:3].tolist()
        element_type, count = (first, second) if section.binary else (second, 1)
        width = 1 + tag_count + node_count(element_type)
        if tag_count < 0 or count < 1 or count * width + 2 > len(values):
            raise section.damaged()
        if not section.binary:
            run = leading_rows(values, width + 2, slice(1, 3))
            rows, used = run[:, 3:], run.size
        elif (used := 3 + count * width) > len(values):
            raise section.damaged()
        else:
            run = leading_rows(values, used, slice(0, 3))
            rows, used = run[:, 3:].reshape(-1, width)[:, 1:], run.size
        mesh.add(element_type, rows[:, tag_count:], rows[:, 0] if tag_count else 0)
        values, left = values[used:], left - len(rows)
    if left or len(values):
        raise section.damaged()


def _entities_4(section: _Section, partitioned: bool) -> _Physicals:
    """The physical groups of each (dimension, entity)."""
    if partitioned:
        section.one("size")
        section.take("int", 2 * section.one("size"))  # the ghost entities
    physicals = {}
    for dim, count in enumerate(section.take("size", 4).tolist()):
        for _ in range(count):
            entity, parent_dim = section.one("int"), dim
            if partitioned:
                parent_dim = int(section.take("int", 2)[0])
                section.counted_ints()
            section.take("float", 6 if dim else 3)
            groups = section.counted_ints()
            # The border of two partitions carries the groups of the entity that it cuts.
            physicals[dim, entity] = groups if parent_dim == dim else []
            if dim:
                section.counted_ints()
    return physicals


def _nodes_4(section: _Section) -> GmshMesh:
    block_count, total = section.take("size", 4)[:2].tolist()
    tags, points = [np.zeros(0, np.int64)], [np.zeros((0, 3))]
    for _ in range(block_count):
        dim, _entity, parametric = section.take("int", 3).tolist()
        if not 0 <= dim <= 3:
            raise section.damaged()
        count, width = section.one("size"), 3 + dim * bool(parametric)
        tags.append(section.take("size", count))
        points.append(section.take("float", count * width).reshape(-1, width)[:, :3])
    if sum(map(len, tags)) != total:
        raise section.damaged()
    return GmshMesh(np.concatenate(tags), np.concatenate(points))


def _elements_4(section: _Section, mesh: GmshMesh, physicals: _Physicals) -> None:
    block_count, left = section.take("size", 4)[:2].tolist()
    saved = set()
    for _ in range(block_count):
        dim, entity, element_type = section.take("int", 3).tolist()
        count, width = section.one("size"), 1 + node_count(element_type)
        rows = section.take("size", count * width).reshape(-1, width)
        for group in physicals.get((dim, entity)) or [0]:
            mesh.add(element_type, rows[:, 1:], group)
        saved.add((dim, entity))
        left -= count
    if left:
        raise section.damaged()
    mesh.unsaved = [key for key, groups in physicals.items() if not groups and key not in saved]


def read_msh(path: Path) -> RawMesh:
    """The mesh in a .msh file."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(
            f"It is too large: the limit for a .msh file is {MOST_BYTES:,} bytes. Use XDMF, which "
            "is read in parallel, or refine a coarser mesh."
        )
    bodies = _sections(path.read_bytes())
    is_4, binary = _format(bodies["MeshFormat"])

    def section(name: str) -> _Section:
        return _Section(name, bodies.pop(name), binary)

    nodes = section("Nodes")
    mesh = _nodes_4(nodes) if is_4 else _nodes_2(nodes)
    nodes.finish()
    elements = section("Elements")
    if is_4:
        physicals: _Physicals = {}
        for name in ("Entities", "PartitionedEntities"):
            if name in bodies:
                physicals |= _entities_4(section(name), partitioned=name != "Entities")
        _elements_4(elements, mesh, physicals)
    else:
        _elements_2(elements, mesh)
    elements.finish()
    for dim, number, name in _NAME.findall(bodies.get("PhysicalNames", b"")):
        mesh.names[int(dim), int(number)] = _decode(name)
    return mesh.raw()
