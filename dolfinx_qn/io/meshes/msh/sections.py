"""The sections of a .msh file, and the numbers in them, as text or binary."""

import re
from dataclasses import dataclass, field

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.meshes.text import (
    damaged,
    decode_name,
    leading_rows,
    parse_numbers,
    whole_numbers,
)
from dolfinx_qn.mesh.groups import clean_name

_START = re.compile(rb"\$(\w+)[ \t]*\r?\n")
_NAME = re.compile(rb'^[ \t]*(?:(\d)[ \t]+)?(-?\d{1,10})[ \t]+(".*"|\S.*)', re.MULTILINE)
_FORMAT_1 = {"NOD": "Nodes", "ELM": "Elements"}
_VIEWS = ("NodeData", "ElementData", "ElementNodeData")
_NEEDED = (
    "MeshFormat",
    "PhysicalNames",
    "Entities",
    "PartitionedEntities",
    "Nodes",
    "ParametricNodes",
    "Elements",
)


class Section:
    """Reads numbers in turn, and checks each count against the data that remain.

    Attributes:
        binary: For a binary file, the type of each kind of number: "int", "size" and "float".
    """

    def __init__(self, name: str, body: bytes, binary: dict[str, str] | None) -> None:
        self._where = f"${name}"
        self._body = body
        self._position = 0
        self.binary = binary
        if binary is None:
            dtype = np.int64 if name == "Elements" else float
            self._values = parse_numbers(body, dtype, self._where)

    def damaged(self) -> InputError:
        """The error for data that disagree with their counts."""
        return damaged(self._where)

    def _records(self, dtype: np.dtype, count: int) -> np.ndarray:
        start = self._position
        self._position += count * dtype.itemsize
        if count < 0 or self._position > len(self._body):
            raise self.damaged()
        return np.frombuffer(self._body, dtype, count, start)

    def take(self, kind: str, count: int) -> np.ndarray:
        """The next `count` numbers of a kind."""
        if self.binary:
            values = self._records(np.dtype(self.binary[kind]), count)
        else:
            start = self._position
            self._position += count
            if count < 0 or self._position > len(self._values):
                raise self.damaged()
            values = self._values[start : self._position]
        return values.astype(float) if kind == "float" else whole_numbers(values, self._where)

    def one(self, kind: str) -> int:
        """The next whole number."""
        return int(self.take(kind, 1)[0])

    def counted_ints(self) -> list[int]:
        """A list that starts with its length."""
        return self.take("int", self.one("size")).tolist()

    def tagged_points(self, count: int, width: int = 3) -> tuple[np.ndarray, np.ndarray]:
        """The tags and coordinates of `count` nodes, each a tag and then `width` floats."""
        if types := self.binary:
            record = np.dtype([("tag", types["int"]), ("x", types["float"], width)])
            rows = self._records(record, count)
            return rows["tag"].astype(np.int64), rows["x"][:, :3].astype(float)
        rows = self.take("float", (1 + width) * count).reshape(-1, 1 + width)
        return whole_numbers(rows[:, 0], self._where), rows[:, 1:4]

    def parametric_points(self) -> tuple[np.ndarray, np.ndarray]:
        """The tags and coordinates of the next run of nodes whose entities have one dimension.

        In format 2, each is: tag, x, y, z, dimension, entity, and its place on a curve or surface.
        """
        # Look ahead to the first node's dimension, which decides the width of a row.
        start = self._position
        self.tagged_points(1)
        dim = self.one("int")
        self._position = start
        place_width = dim if dim in (1, 2) else 0
        if types := self.binary:
            whole, real = types["int"], types["float"]
            fields = [("tag", whole), ("x", real, 3), ("dim", whole), ("entity", whole)]
            record = np.dtype([*fields, ("place", real, (place_width,))])
            rest = np.frombuffer(
                self._body, record, (len(self._body) - start) // record.itemsize, start
            )
            count = len(leading_rows(rest["dim"], 1, slice(0, 1)))
            rows = self._records(record, max(count, 1))
            return rows["tag"].astype(np.int64), rows["x"].astype(float)
        count = len(leading_rows(self._values[start:], 6 + place_width, slice(4, 5)))
        return self.tagged_points(max(count, 1), 5 + place_width)

    def count_line(self) -> int:
        """The count that opens a section of format 2, which is text in binary files too."""
        if not self.binary:
            return self.one("size")
        if not (line := re.match(rb"\s*(\d{1,18})[ \r]*\n", self._body)):
            raise self.damaged()
        self._position = line.end()
        return int(line[1])

    def remaining_ints(self) -> np.ndarray:
        """All whole numbers up to the end."""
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


@dataclass
class _Save:
    """What Gmsh wrote in one go. A view that is appended to a file brings its mesh again."""

    bodies: dict[str, bytes] = field(default_factory=dict)
    has_view: bool = False


def _saves(data: bytes) -> list[_Save]:
    saves, position = [_Save()], 0
    while start := _START.search(data, position):
        name = start[1].decode()
        closing = f"$END{name}" if name in _FORMAT_1 else f"$End{name}"
        if (end := data.find(closing.encode(), start.end())) < 0:
            raise InputError(f"${name} has no {closing}: the file is truncated or damaged.")
        name = _FORMAT_1.get(name, name)
        if name == "MeshFormat" and name in saves[-1].bodies:
            saves.append(_Save())
        if name in saves[-1].bodies:
            raise InputError(f"It has ${name} twice. Save one mesh to a file.")
        if name in _NEEDED:
            saves[-1].bodies[name] = data[start.end() : end]
        saves[-1].has_view |= name in _VIEWS
        position = end + 1
    return saves


def _version_and_types(body: bytes) -> tuple[float, dict[str, str] | None]:
    header = re.match(rb"\s*(\d+\.?\d*)\s+([01])\s+([48])[ \t\r]*\n(.{0,4})", body, re.DOTALL)
    if not header:
        raise InputError("Its $MeshFormat is damaged.")
    version = round(float(header[1]), 4)  # some programs print it from single precision
    if header[2] == b"0":
        return version, None
    # The header ends with the integer 1, which shows the byte order.
    order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(header[4])
    if order is None:
        raise InputError("Its binary $MeshFormat is damaged.")
    size = f"{order}i{header[3].decode()}"
    return version, {"int": f"{order}i4", "size": size, "float": f"{order}f8"}


class MshFile:
    """The sections of the mesh in a file. Views are left out.

    Attributes:
        version: The format, such as 2.2.
        remarks: Things to warn of.
    """

    def __init__(self, data: bytes) -> None:
        is_format_1 = data.lstrip()[:4] == b"$NOD"
        if not is_format_1 and b"$MeshFormat" not in data:
            raise InputError(
                "It is not a Gmsh mesh: it has no $MeshFormat. Unless told otherwise, meshio "
                "writes a .msh file for ANSYS, without groups: ask it for the format gmsh22."
            )
        saves = _saves(data)
        meshes = [save for save in saves if "Elements" in save.bodies]
        first = meshes[0] if meshes else saves[0]
        self._bodies = first.bodies
        # A later mesh that only repeats sections of the first is the same mesh.
        others = [save for save in meshes[1:] if not save.bodies.items() <= first.bodies.items()]
        if not all(save.has_view for save in others):
            raise InputError("It has two meshes. Save one mesh to a file.")
        self.remarks: list[str] = []
        if others:
            self.remarks.append("A view in the file has a mesh of its own. The first mesh is read.")
        self.version, self._binary = 1.0, None
        if not is_format_1:
            self.version, self._binary = _version_and_types(first.bodies.get("MeshFormat", b""))

    def __contains__(self, name: str) -> bool:
        return name in self._bodies

    def section(self, name: str) -> Section:
        """A section, which can be taken once."""
        if name not in self:
            raise InputError(f"It has no ${name}: it is truncated, or was saved before meshing.")
        return Section(name, self._bodies.pop(name), self._binary)

    def names(self) -> dict[tuple[int, int], str]:
        """The name of each (dimension, physical number). Format 2.0 gives no dimension."""
        names = {}
        for dim, number, quoted in _NAME.findall(self._bodies.get("PhysicalNames", b"")):
            name = clean_name(decode_name(quoted))
            dims = [int(dim)] if dim else range(4)
            for its_dim in dims:
                names[its_dim, int(number)] = name
        return names
