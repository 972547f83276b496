"""Gmsh's elements and physical groups, from a file or a live model, as a raw mesh."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.model.mesh.raw import Block, RawMesh, block_from_file, check_count, dimension

# For each shape: its edges, and the type number and node count of orders 1 to 5, first of the
# complete elements and then, from order 2, of the incomplete ones.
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
_ENTITY = {2: "Surface", 3: "Volume"}


def node_count(element_type: int) -> int:
    """The number of nodes of a Gmsh element type."""
    if element_type not in ELEMENT_TYPES:
        raise InputError(
            f"Gmsh element type {element_type} is not supported. Use ordinary elements of order "
            "1 to 5 (Mesh.ElementOrder)."
        )
    return ELEMENT_TYPES[element_type][2]


@dataclass
class GmshMesh:
    """Collects a mesh in Gmsh's terms.

    Attributes:
        node_tags: Gmsh's number of each node.
        points: The coordinates of each node.
        names: The name of each (dimension, physical number).
        unsaved: The (dimension, number) of the entities whose elements a file leaves out.
    """

    node_tags: np.ndarray
    points: np.ndarray
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    unsaved: list[tuple[int, int]] = field(default_factory=list)
    _elements: dict[int, list[tuple[np.ndarray, np.ndarray]]] = field(default_factory=dict)

    def add(self, element_type: int, nodes: np.ndarray, physical: np.ndarray | int) -> None:
        """Add rows of node tags in a physical group, 0 for none. Its sign is an orientation."""
        if len(nodes) and ELEMENT_TYPES[element_type][0] != "point":
            tags = np.broadcast_to(np.abs(physical), len(nodes))
            self._elements.setdefault(element_type, []).append((nodes, tags))

    def _blocks(self, dim: int, keep_untagged: bool) -> list[Block]:
        order = np.argsort(self.node_tags)
        known = self.node_tags[order]
        blocks = []
        for element_type, parts in sorted(self._elements.items()):
            shape, degree, _ = ELEMENT_TYPES[element_type]
            if dimension(shape) != dim:
                continue
            nodes, tags = (np.concatenate(column) for column in zip(*parts, strict=True))
            if not keep_untagged:
                nodes, tags = nodes[tags != 0], tags[tags != 0]
            place = np.searchsorted(known, nodes).clip(max=len(known) - 1)
            if (absent := nodes[known[place] != nodes]).size:
                raise InputError(f"An element has node {absent[0]}, which is not among the nodes.")
            blocks.append(block_from_file(shape, degree, _SHAPES[shape][0], order[place], tags))
        return blocks

    def _names(self, dim: int) -> dict[str, tuple[int, ...]]:
        numbers: dict[str, tuple[int, ...]] = defaultdict(tuple)
        for (its_dim, number), name in self.names.items():
            if its_dim == dim and name:
                numbers[name] += (abs(number),)
        return dict(numbers)

    def raw(self) -> RawMesh:
        """The cells, and the facets that are in a group."""
        dim = max((dimension(ELEMENT_TYPES[t][0]) for t in self._elements), default=0)
        if dim < 2 or not len(self.points):
            raise InputError(
                "The mesh has no 2-D or 3-D cells. Mesh it (gmsh -2 or -3) and give each region a "
                "Physical Surface or Physical Volume: Gmsh saves only what is in a physical group."
            )
        if len(np.unique(self.node_tags)) < len(self.node_tags):
            raise InputError("Two nodes of the mesh have the same number.")
        cells = self._blocks(dim, keep_untagged=True)
        check_count(sum(len(block.tags) for block in cells), 1, "cells")
        if not any(block.tags.any() for block in cells):
            raise InputError(
                f"No cell of the mesh is in a physical group. Give each region a Physical "
                f"{_ENTITY[dim]} in Gmsh. In format 2.2, Mesh.SaveAll drops the groups: unset it."
            )
        remark = None
        if missing := [number for its_dim, number in self.unsaved if its_dim == dim]:
            remark = (
                f"{_ENTITY[dim]} {', '.join(map(str, missing[:10]))} of the geometry is in no "
                f"physical group, so Gmsh saved no cells for it. If it is part of the device, "
                f"or air, give it a Physical {_ENTITY[dim]}."
            )
        elif untagged := sum(np.count_nonzero(block.tags == 0) for block in cells):
            remark = (
                f"{untagged} cells are in no physical group. They form region 0, which is air "
                f"unless it gets a material. Give each region a Physical {_ENTITY[dim]}."
            )
        facets = self._blocks(dim - 1, keep_untagged=False)
        return RawMesh(self.points, cells, facets, self._names(dim), self._names(dim - 1), remark)


def raw_from_model(model: Any) -> RawMesh:
    """The mesh of `gmsh.model`, generated first if there is none."""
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
    node_tags, coordinates, _ = model.mesh.getNodes()
    mesh = GmshMesh(node_tags.astype(np.int64), coordinates.reshape(-1, 3))
    mesh.names = {group: model.getPhysicalName(*group) for group in model.getPhysicalGroups()}
    for entity in model.getEntities():
        groups = list(model.getPhysicalGroupsForEntity(*entity))
        types, _, nodes = model.mesh.getElements(*entity)
        for element_type, flat in zip(map(int, types), nodes, strict=True):
            rows = flat.astype(np.int64).reshape(-1, node_count(element_type))
            for group in groups or [0]:
                mesh.add(element_type, rows, group)
    return mesh.raw()
