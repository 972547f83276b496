"""What the cell data of an XDMF file mean: numbers of groups, or one marker for each group."""

import xml.etree.ElementTree as ET
from dataclasses import dataclass, field, replace

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError, one_of
from dolfinx_qn.io.meshes.xdmf.arrays import holds_integers
from dolfinx_qn.mesh.groups import clean_name
from dolfinx_qn.mesh.raw import Block

_GMSH_GROUPS = "gmsh:physical"
# The usual recipe for meshio copies Gmsh's groups to data of this name.
_COPIED_GMSH_GROUPS = "name_to_read"


@dataclass(frozen=True)
class CellData:
    """An attribute of a grid, read on the elements of one dimension.

    Attributes:
        grid: The XML of the grid.
        name: The name of the attribute.
        blocks: This rank's elements, tagged with their values.
        highest: This rank's highest value on elements of any dimension.
    """

    grid: ET.Element
    name: str
    blocks: list[Block]
    highest: int


@dataclass
class Grouped:
    """Elements in groups, with the numbers behind each name, and things to warn of."""

    blocks: list[Block] = field(default_factory=list)
    names: dict[str, tuple[int, ...]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    from_markers: bool = False


def _is_marker(grid: ET.Element, name: str | None) -> bool:
    """Whether this is how FreeCAD writes a group: as a grid of its own, named after it."""
    return grid.get("Name") == f"{name}_mesh"


def choose(
    found: list[tuple[ET.Element, ET.Element]], argument: str, wanted: str | None
) -> list[ET.Element]:
    """The attributes that hold the groups, out of pairs of a grid and an attribute."""
    if wanted is None and all(_is_marker(grid, data.get("Name")) for grid, data in found):
        return [data for _, data in found]
    attributes = [data for _, data in found]
    if wanted is None:
        integers = [data for data in attributes if holds_integers(data)]
        if integers:
            attributes = integers
    names = list(dict.fromkeys(data.get("Name") for data in attributes))
    if wanted is not None:
        one_of(argument, wanted, names)
    elif _GMSH_GROUPS in names:
        wanted = _GMSH_GROUPS
    elif len(names) > 1:
        raise InputError(f"Any of {names} may be the tags. Choose, as in {argument}={names[0]!r}.")
    return [data for data in attributes if wanted in (None, data.get("Name"))]


def _distinct(comm: MPI.Comm, blocks: list[Block]) -> set[int]:
    here = {tag for block in blocks for tag in np.unique(block.tags).tolist()}
    return set().union(*comm.allgather(here))


def _from_markers(markers: list[CellData], marks: list[set[int]]) -> Grouped:
    """One group for each marker, numbered by its nonzero value if no two markers share one."""
    for marker, values in zip(markers, marks, strict=True):
        if len(values) > 1:
            raise InputError(
                f"The group {marker.name!r} has the values {sorted(values)[:10]}, and any of them "
                "may mark its members. Export the mesh with the default value 0."
            )
    filled = [marker for marker, values in zip(markers, marks, strict=True) if values]
    numbers = [mark for values in marks for mark in values]
    if len(set(numbers)) < len(numbers):
        numbers = list(range(1, len(filled) + 1))
    grouped = Grouped(from_markers=True)
    for marker, number in zip(filled, numbers, strict=True):
        name = clean_name(marker.name)
        grouped.names[name] = (*grouped.names.get(name, ()), number)
        for block in marker.blocks:
            nodes = block.nodes[block.tags != 0]
            grouped.blocks.append(replace(block, nodes=nodes, tags=np.full(len(nodes), number)))
    return grouped


def _names_from_field_data(grid: ET.Element, dim: int) -> dict[str, tuple[int, ...]]:
    """Gmsh's names, which older versions of meshio keep as XML within the XML."""
    try:
        entries = ET.fromstring(grid.findtext("Information", "").strip()).findall("map")
        return {
            clean_name(entry.attrib["key"]): (abs(int(entry.text or "")),)
            for entry in entries
            if entry.get("dim") == str(dim)
        }
    except (ET.ParseError, KeyError, ValueError):
        return {}  # other programs keep other things there


def _names_from_cell_sets(comm: MPI.Comm, data: CellData) -> dict[str, tuple[int, ...]]:
    """The names of cell sets, which meshio numbers from 0 in data named like "iron-air"."""
    names = data.name.split("-")
    if len(names) < 2 or len(names) != comm.allreduce(data.highest, MPI.MAX) + 1:
        return {}
    return {clean_name(name): (number,) for number, name in enumerate(names)}


def _unsigned(blocks: list[Block]) -> list[Block]:
    return [replace(block, tags=np.abs(block.tags)) for block in blocks]


def _from_meshio(comm: MPI.Comm, data: CellData, dim: int) -> Grouped:
    names = _names_from_field_data(data.grid, dim) or _names_from_cell_sets(comm, data)
    if data.name == _GMSH_GROUPS:
        return Grouped(_unsigned(data.blocks), names)  # the sign is an orientation
    tags = _distinct(comm, data.blocks)
    both_signs = sorted(tag for tag in tags if tag > 0 and -tag in tags)
    if names or not both_signs:
        return Grouped(data.blocks, names)
    tag = both_signs[0]
    finding = f"{data.name!r} has the tags {tag} and {-tag}. In Gmsh the sign is an orientation"
    if data.name == _COPIED_GMSH_GROUPS:
        remark = f"{finding}, so it is dropped. To keep it, give the data another name."
        return Grouped(_unsigned(data.blocks), remarks=[remark])
    remark = f"{finding}. If they are one group, ask for both, as in [{tag}, {-tag}]."
    return Grouped(data.blocks, remarks=[remark])


def interpret(comm: MPI.Comm, chosen: list[CellData], dim: int, by_name: bool) -> Grouped:
    """The groups in the chosen data. Data chosen `by_name` are never markers. Collective."""
    if chosen and not by_name and all(_is_marker(data.grid, data.name) for data in chosen):
        marks = [_distinct(comm, data.blocks) - {0} for data in chosen]
        if len(chosen) > 1 or len(marks[0]) == 1:
            return _from_markers(chosen, marks)
    grouped = Grouped()
    for data in chosen:
        is_from_meshio = data.grid.get("Name") == "Grid" or data.name == _GMSH_GROUPS
        part = _from_meshio(comm, data, dim) if is_from_meshio else Grouped(data.blocks)
        grouped.blocks += part.blocks
        grouped.names |= part.names
        grouped.remarks += part.remarks
    return grouped
