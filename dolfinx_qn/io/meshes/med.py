"""Salome's .med files, which FreeCAD, Gmsh and meshio write too.

Each element is in one family, and each family lists the groups that its elements are in. The
files are HDF5. They are read directly, since a MED library refuses files newer than itself.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.meshes.hdf5 import is_complete, open_hdf5
from dolfinx_qn.io.meshes.text import check_file_size, damaged, decode_name, whole_numbers
from dolfinx_qn.mesh.converters.numbered import ElementKind, NumberedMesh
from dolfinx_qn.mesh.groups import clean_name
from dolfinx_qn.mesh.raw import USUAL_EDGES, RawMesh

# The shape, order and node count of each type. Nodes inside faces and cells come last.
_TYPES = {
    "SE2": ("interval", 1, 2),
    "SE3": ("interval", 2, 3),
    "SE4": ("interval", 3, 4),
    "TR3": ("triangle", 1, 3),
    "TR6": ("triangle", 2, 6),
    "TR7": ("triangle", 2, 7),
    "QU4": ("quadrilateral", 1, 4),
    "QU8": ("quadrilateral", 2, 8),
    "QU9": ("quadrilateral", 2, 9),
    "TE4": ("tetrahedron", 1, 4),
    "T10": ("tetrahedron", 2, 10),
    "PY5": ("pyramid", 1, 5),
    "P13": ("pyramid", 2, 13),
    "PE6": ("prism", 1, 6),
    "P15": ("prism", 2, 15),
    "P18": ("prism", 2, 18),
    "HE8": ("hexahedron", 1, 8),
    "H20": ("hexahedron", 2, 20),
    "H27": ("hexahedron", 2, 27),
}
_POINT_TYPES = ("PO1", "MED_BALL")
_NAME_BYTES = 80
_UNNAMED_IN_GMSH = re.compile(r"G_\dD_([1-9]\d{0,7})")
# MED does not number its groups. Low numbers could be mistaken for the meshing program's own.
_FIRST_NUMBER = 1001


def _values(dataset: Any) -> np.ndarray:
    if not is_complete(dataset):
        raise damaged(dataset.name)
    check_file_size(dataset.nbytes)
    return dataset[()].ravel()


def _rows(dataset: Any, width: int) -> np.ndarray:
    """A table, which MED stores column by column."""
    values = _values(dataset)
    if width < 1 or len(values) != width * dataset.attrs["NBR"]:
        raise damaged(dataset.name)
    return values.reshape(width, -1).T


def _only(group: Any, what: str) -> str:
    if len(group) != 1:
        raise InputError(f"It has {len(group)} {what}: {list(group)[:10]}. Export one to a file.")
    return next(iter(group))


def _groups_of_families(families: Any) -> dict[int, list[str]]:
    groups = {}
    for family in families.get("ELEME", {}).values():
        if "GRO" in family:
            text = _values(family["GRO/NOM"]).tobytes()
            padded = [text[k : k + _NAME_BYTES] for k in range(0, len(text), _NAME_BYTES)]
            names = [clean_name(decode_name(name.partition(b"\0")[0])) for name in padded]
            groups[int(family.attrs["NUM"])] = names
    return groups


def _numbers(groups: set[str]) -> dict[str, int]:
    """A number for each group: Gmsh's own if it had no name, or else by the order of the names."""
    unnamed = filter(None, map(_UNNAMED_IN_GMSH.fullmatch, groups))
    numbers = {match[0]: int(match[1]) for match in unnamed}
    first = max(_FIRST_NUMBER, max(numbers.values(), default=0) + 1)
    named = sorted(groups - numbers.keys())
    return numbers | {group: number for number, group in enumerate(named, first)}


def _add_elements(
    mesh: NumberedMesh, med_type: str, elements: Any, numbers: dict[int, list[int]]
) -> None:
    """Add the elements of one type to the groups that `numbers` gives for their families."""
    if med_type not in _TYPES:
        raise InputError(
            f"It has elements of the MED type {med_type}, such as polygons or polyhedra. Mesh it "
            "with triangles, quadrangles, tetrahedra, hexahedra, prisms or pyramids."
        )
    shape, degree, count = _TYPES[med_type]
    nodes = whole_numbers(_rows(elements["NOD"], count), elements.name)
    families = _values(elements["FAM"]) if "FAM" in elements else np.zeros(len(nodes), int)
    if len(families) != len(nodes):
        raise damaged(elements.name)
    order = np.argsort(families, kind="stable")
    distinct, starts = np.unique(families[order], return_index=True)
    for family, members in zip(distinct.tolist(), np.split(order, starts)[1:], strict=True):
        for number in numbers.get(family) or [0]:
            mesh.add(ElementKind(shape, degree, USUAL_EDGES[shape]), nodes[members], number)


def _read(file: Any) -> RawMesh:
    name = _only(file["ENS_MAA"], "meshes")
    header = file["ENS_MAA"][name]
    if header.attrs.get("TYP", 0):
        raise InputError("It is a structured grid. Convert it to an unstructured mesh.")
    if name in file.get("JNT", {}) or "JNT" in header:
        raise InputError("It is one partition of a mesh. Export the mesh before partitioning it.")
    # Before version 3, there were no time steps, and the families were kept with the mesh.
    step = header if "NOE" in header else header[_only(header, "time steps of the mesh")]
    families = header["FAS"] if "FAS" in header else file.get("FAS", {}).get(name, {})

    points = _rows(step["NOE/COO"], int(header.attrs.get("ESP", header.attrs["DIM"])))
    mesh = NumberedMesh(np.arange(1, len(points) + 1), points.astype(float))
    groups = _groups_of_families(families)
    number_of = _numbers({group for names in groups.values() for group in names})
    for group, number in number_of.items():
        if not _UNNAMED_IN_GMSH.fullmatch(group):
            mesh.names |= {(dim, number): group for dim in (1, 2, 3)}
    numbers = {family: [number_of[group] for group in names] for family, names in groups.items()}
    for med_type, elements in step.get("MAI", {}).items():
        if med_type not in _POINT_TYPES:
            _add_elements(mesh, med_type, elements, numbers)
    return mesh.raw(mesh.remarks_on_groups())


def read_med(path: Path) -> RawMesh:
    """The mesh in a .med file, with its groups of elements."""
    with open_hdf5(path) as file:
        try:
            return _read(file)
        except (KeyError, OSError) as error:
            raise InputError(f"It is not a MED file with a mesh, or is damaged: {error}") from None
