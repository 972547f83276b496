"""The elements of an XDMF grid, of one type or mixed."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.meshes.text import leading_rows
from dolfinx_qn.io.meshes.xdmf.arrays import Array
from dolfinx_qn.mesh.raw import USUAL_EDGES, Block, block_from_file, check_count
from dolfinx_qn.parallel.rows import even_share

# For each type: its shape, order, node count, and code in a mixed topology if it has one.
_TYPES = {
    "polyvertex": ("point", 1, 1, 1),
    "polyline": ("interval", 1, 2, 2),
    "edge_3": ("interval", 2, 3, 34),
    "edge_4": ("interval", 3, 4, None),
    "triangle": ("triangle", 1, 3, 4),
    "triangle_6": ("triangle", 2, 6, 36),
    "triangle_10": ("triangle", 3, 10, None),
    "quadrilateral": ("quadrilateral", 1, 4, 5),
    "quadrilateral_8": ("quadrilateral", 2, 8, 37),
    "quadrilateral_9": ("quadrilateral", 2, 9, 35),
    "quadrilateral_16": ("quadrilateral", 3, 16, None),
    "tetrahedron": ("tetrahedron", 1, 4, 6),
    "tetrahedron_10": ("tetrahedron", 2, 10, 38),
    "tetrahedron_20": ("tetrahedron", 3, 20, None),
    "pyramid": ("pyramid", 1, 5, 7),
    "pyramid_13": ("pyramid", 2, 13, 39),
    "wedge": ("prism", 1, 6, 8),
    "wedge_15": ("prism", 2, 15, 40),
    "wedge_18": ("prism", 2, 18, 41),
    "hexahedron": ("hexahedron", 1, 8, 9),
    "hexahedron_20": ("hexahedron", 2, 20, 48),
    "hexahedron_27": ("hexahedron", 2, 27, 50),
}
_BY_CODE = {code: name for name, (*_, code) in _TYPES.items() if code}
_WINDOW = 2**16  # entries of a mixed topology that are in memory at a time
_LONGEST_ELEMENT = 28  # entries in a mixed topology: a code and 27 nodes


@dataclass(frozen=True)
class Elements:
    """One rank's run of the elements of a grid.

    Attributes:
        total: The number of elements in the grid.
        blocks: The elements of each type in the grid, tagged with their index in the run.
    """

    total: int
    blocks: list[Block]


def _runs(array: Array) -> Iterator[tuple[str, np.ndarray]]:
    """The type and the nodes of consecutive elements of a mixed topology."""
    position, values = 0, np.zeros(0, np.int64)
    while position < array.size:
        if len(values) < 32:  # longer than any element
            values = array.whole_rows(slice(position, position + _WINDOW))[:, 0]
        name = _BY_CODE.get(int(values[0]))
        if name is None:
            raise InputError(f"The mixed Topology has the unsupported element code {values[0]}.")
        count = _TYPES[name][2]
        head = 2 if name.startswith("poly") else 1  # the code, and for these the node count
        run = leading_rows(values, head + count, slice(0, head))
        if not len(run) or (head == 2 and run[0, 1] != count):
            raise InputError("The mixed Topology is damaged, or has lines of several segments.")
        yield name, run[:, head:]
        position += run.size
        values = values[run.size :]


def _mixed(comm: MPI.Comm, array: Array) -> tuple[int, dict[str, tuple[np.ndarray, np.ndarray]]]:
    # Where an element starts depends on all before it, so each rank walks through the whole.
    check_count(array.size // _LONGEST_ELEMENT, comm.size, "or more elements")
    total = sum(len(nodes) for _, nodes in _runs(array))
    check_count(total, comm.size, "elements")
    share = even_share(comm, total)
    first = 0
    nodes_of, places_of = defaultdict(list), defaultdict(list)
    for name, nodes in _runs(array):
        place = np.arange(first, first + len(nodes))
        mine = (share.start <= place) & (place < share.stop)
        if mine.any() or name not in nodes_of:
            nodes_of[name].append(nodes[mine])
            places_of[name].append(place[mine] - share.start)
        first += len(nodes)
    return total, {n: (np.concatenate(nodes_of[n]), np.concatenate(places_of[n])) for n in nodes_of}


def read_elements(comm: MPI.Comm, topology: ET.Element, array: Array, node_count: int) -> Elements:
    """This rank's even share of the elements, without the points. It does not communicate."""
    name = topology.get("TopologyType", topology.get("Type", "")).lower()
    if name == "mixed":
        total, parts = _mixed(comm, array)
    elif name in _TYPES:
        total = array.row_count(_TYPES[name][2])
        check_count(total, comm.size, "elements")
        nodes = array.whole_rows(even_share(comm, total), _TYPES[name][2])
        parts = {name: (nodes, np.arange(len(nodes)))}
    else:
        raise InputError(f"The TopologyType {name!r:.40} is not supported.")
    claimed = topology.get("NumberOfElements", str(total)).strip()
    if claimed != str(total):
        raise InputError(f"A Topology has {total} elements, but says that it has {claimed:.40}.")
    blocks = []
    for name, (nodes, place) in parts.items():
        absent = nodes[(nodes < 0) | (nodes >= node_count)]
        if absent.size:
            raise InputError(f"An element has node {absent[0]}, but there are {node_count} nodes.")
        shape, degree, *_ = _TYPES[name]
        if shape != "point":
            blocks.append(block_from_file(shape, degree, USUAL_EDGES[shape], nodes, place))
    return Elements(total, blocks)
