"""Gmsh's elements, entities and physical groups, from a file or a live model, as a raw mesh."""

import re
from dataclasses import dataclass, field

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.converters.numbered import ElementKind, NumberedMesh
from dolfinx_qn.mesh.groups import clean_name
from dolfinx_qn.mesh.raw import RawMesh

# For each shape: its edges, its complete elements of orders 1 to 5, and its incomplete elements
# of orders 2 to 5. Elements are given as {type number: node count}.
_SHAPES = {
    "interval": ("01", {1: 2, 8: 3, 26: 4, 27: 5, 28: 6}, {}),
    "triangle": ("01 12 20", {2: 3, 9: 6, 21: 10, 23: 15, 25: 21}, {9: 6, 20: 9, 22: 12, 24: 15}),
    "quadrilateral": (
        "01 12 23 30",
        {3: 4, 10: 9, 36: 16, 37: 25, 38: 36},
        {16: 8, 39: 12, 40: 16, 41: 20},
    ),
    "tetrahedron": (
        "01 12 20 30 32 31",
        {4: 4, 11: 10, 29: 20, 30: 35, 31: 56},
        {11: 10, 137: 16, 32: 22, 33: 28},
    ),
    "hexahedron": (
        "01 03 04 12 15 23 26 37 45 47 56 67",
        {5: 8, 12: 27, 92: 64, 93: 125, 94: 216},
        {17: 20, 99: 32, 100: 44, 101: 56},
    ),
    "prism": (
        "01 02 03 12 14 25 34 35 45",
        {6: 6, 13: 18, 90: 40, 91: 75, 106: 126},
        {18: 15, 111: 24, 112: 33, 113: 42},
    ),
    "pyramid": (
        "01 03 04 12 14 23 24 34",
        {7: 5, 14: 14, 118: 30, 119: 55, 120: 91},
        {19: 13, 125: 21, 126: 29, 127: 37},
    ),
}
ELEMENT_TYPES = {15: ("point", 0, 1)} | {
    number: (shape, degree, count)
    for shape, (_, complete, incomplete) in _SHAPES.items()
    for lowest, types in ((1, complete), (2, incomplete))
    for degree, (number, count) in enumerate(types.items(), lowest)
}
_ENTITY = ("Point", "Curve", "Surface", "Volume")
# With Mesh.PartitionOldStyleMsh2 = 0, groups named like this stand in for the user's.
_PARTITION_GROUP = re.compile(r"_part\{([\d,]{1,999})\}_physical\{-?(\d{1,9})\}_dim\{\d\}")

type DimTag = tuple[int, int]


def node_count(element_type: int) -> int:
    """The number of nodes of a Gmsh element type."""
    if element_type not in ELEMENT_TYPES:
        raise InputError(
            f"Gmsh element type {element_type} is not supported. Use ordinary elements of order "
            "1 to 5 (Mesh.ElementOrder)."
        )
    return ELEMENT_TYPES[element_type][2]


def _listed(numbers: list[int]) -> str:
    return ", ".join(map(str, sorted(set(numbers))[:10]))


@dataclass(frozen=True)
class Entity:
    """A point, curve, surface or volume of the geometry, or a partition's piece of one.

    Attributes:
        groups: Its physical groups. The sign of each is an orientation.
        parent: For a piece, the entity that was cut.
        partitions: For a piece, the partitions that hold it.
    """

    groups: list[int]
    parent: DimTag | None = None
    partitions: tuple[int, ...] = ()


@dataclass
class GmshMesh:
    """Collects a mesh in Gmsh's terms.

    Attributes:
        node_tags: Gmsh's number of each node.
        points: The coordinates of each node.
        names: The name of each (dimension, physical number).
        entities: The geometry, where the source lists it.
        meshed: The entities whose elements were added.
        runs: The type, the rows of node tags and their groups, for each run of elements.
        remarks: Things to warn of.
    """

    node_tags: np.ndarray
    points: np.ndarray
    names: dict[DimTag, str] = field(default_factory=dict)
    entities: dict[DimTag, Entity] = field(default_factory=dict)
    meshed: set[DimTag] = field(default_factory=set)
    runs: list[tuple[int, np.ndarray, np.ndarray | int]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def add(self, element_type: int, nodes: np.ndarray, groups: np.ndarray | int) -> None:
        """Add rows of node tags, each in a group or, with 0, in none."""
        if len(nodes) and ELEMENT_TYPES[element_type][0] != "point":
            self.runs.append((element_type, nodes, groups))

    def add_to_entity(self, key: DimTag, element_type: int, nodes: np.ndarray) -> None:
        """Add rows of node tags to all groups of their entity."""
        if len(nodes):
            self.meshed.add(key)
        if self._is_partition_border(key):
            return  # it may carry the groups of the entity that it cuts
        for group in self.entities.get(key, Entity([])).groups or [0]:
            self.add(element_type, nodes, abs(group))

    def _is_partition_border(self, key: DimTag) -> bool:
        parent = self.entities[key].parent if key in self.entities else None
        return parent is not None and parent[0] != key[0]

    def empty_entities(self, dim: int) -> dict[DimTag, Entity]:
        """The entities of a dimension that have no elements, nor pieces to hold them."""
        parents = {entity.parent for entity in self.entities.values()}
        return {
            key: entity
            for key, entity in self.entities.items()
            if key[0] == dim
            and key not in self.meshed
            and key not in parents
            and not self._is_partition_border(key)
        }

    def partitions_in_names(self) -> set[int]:
        """The partitions that the names of groups refer to."""
        matches = filter(None, map(_PARTITION_GROUP.fullmatch, self.names.values()))
        return {int(number) for match in matches for number in re.findall(r"\d+", match[1])}

    def _numbered(self) -> NumberedMesh:
        """The elements in the user's own groups."""
        mesh = NumberedMesh(self.node_tags, self.points)
        stands_for: dict[int, int] = {}
        for (dim, number), name in self.names.items():
            if match := _PARTITION_GROUP.fullmatch(name):
                is_border = "," in match[1]
                stands_for[number] = 0 if is_border else int(match[2])
            else:
                mesh.names[dim, abs(number)] = name
        for element_type, nodes, groups in sorted(self.runs, key=lambda run: run[0]):
            if stands_for:
                distinct, which = np.unique(groups, return_inverse=True)
                groups = np.array([stands_for.get(number, number) for number in distinct])[which]
            shape, degree, _ = ELEMENT_TYPES[element_type]
            mesh.add(ElementKind(shape, degree, _SHAPES[shape][0]), nodes, groups)
        return mesh

    def _remarks_on_entities(self, dim: int) -> list[str]:
        kind = _ENTITY[dim]
        remarks = []
        grouped, ungrouped = [], []
        for key, entity in self.empty_entities(dim).items():
            if entity.groups and entity.partitions:
                raise InputError(
                    f"The cells of partition {entity.partitions[0]} are missing. Merge the files "
                    "of all partitions, or save one file with Mesh.PartitionSplitMeshFiles = 0."
                )
            if entity.groups:
                grouped.append(key[1])
            else:
                _, tag = key if entity.parent is None else entity.parent
                ungrouped.append(tag)
        partitions = {number for entity in self.entities.values() for number in entity.partitions}
        if len(partitions) == 1:
            remarks.append(
                f"All cells are in partition {min(partitions)}. If the mesh was split over several "
                "files, give one of them to read_mesh, which reads them all."
            )
        if grouped:
            remarks.append(
                f"{kind} {_listed(grouped)} of the geometry is in a physical group, but has no "
                "cells. Mesh the whole geometry, and look for errors in Gmsh's log."
            )
        if ungrouped:
            remarks.append(
                f"{kind} {_listed(ungrouped)} of the geometry is in no physical group, so Gmsh "
                f"saved no cells for it. If it is part of the device, or air, give it a Physical "
                f"{kind}."
            )
        for its_dim in dim, dim - 1:
            unlisted = [tag for d, tag in self.meshed - set(self.entities) if d == its_dim]
            if unlisted:
                remarks.append(
                    f"{_ENTITY[its_dim]} {_listed(unlisted)} has elements but is not among the "
                    "entities, so its groups are lost. With meshio, write the format gmsh22."
                )
        return remarks

    def raw(self) -> RawMesh:
        """The cells, and the facets that are in a group."""
        mesh = self._numbered()
        dim = mesh.dim
        if dim < 2 or not len(self.points):
            raise InputError(
                "The mesh has no 2-D or 3-D cells. Mesh it (gmsh -2 or -3) and give each region a "
                "Physical Surface or Physical Volume: Gmsh saves only what is in a physical group."
            )
        if not mesh.groups(dim).any():
            raise InputError(
                f"No cell of the mesh is in a physical group. Give each region a Physical "
                f"{_ENTITY[dim]} in Gmsh. In format 2.2, Mesh.SaveAll drops the groups: unset it. "
                'With meshio, write XDMF, or the format gmsh22 with the cell data "gmsh:physical".'
            )
        remarks = self._remarks_on_entities(dim)
        if ungrouped := np.count_nonzero(mesh.groups(dim) == 0):
            remarks.append(
                f"{ungrouped} cells are in no physical group. They form region 0, which is air "
                f"unless it gets a material. Give each region a Physical {_ENTITY[dim]}."
            )
        return mesh.raw(self.remarks + (remarks or _remarks_on_names(mesh)))


def _remarks_on_names(mesh: NumberedMesh) -> list[str]:
    """A warning of named regions without cells: in format 2.2, the only sign of missing cells."""
    dim = mesh.dim
    present = set(np.unique(mesh.groups(dim)).tolist())
    named = {number: name for (its_dim, number), name in mesh.names.items() if its_dim == dim}
    empty = [clean_name(name) for number, name in named.items() if name and number not in present]
    if empty:
        return [f"The physical groups {empty} have no cells. Was the whole geometry meshed?"]
    return []
