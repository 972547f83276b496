"""XDMF meshes with tags, of which each rank reads its share.

DOLFINx writes a grid for the mesh and one more for each set of tags. meshio writes one grid, with
the tags as its cell data, and the facets either among the cells or in a file of their own.
FreeCAD writes a grid for the mesh and one more for each group.
"""

import xml.etree.ElementTree as ET
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError, one_of
from dolfinx_qn.io.meshes.xdmf.arrays import open_array, read_grids
from dolfinx_qn.io.meshes.xdmf.groups import CellData, choose, interpret
from dolfinx_qn.io.meshes.xdmf.topology import Elements, read_elements
from dolfinx_qn.mesh.converters.numbered import ungrouped_remark
from dolfinx_qn.mesh.groups import corner_keys
from dolfinx_qn.mesh.raw import Block, RawMesh, check_count, dimension
from dolfinx_qn.parallel.failures import raise_together, together
from dolfinx_qn.parallel.keys import Rendezvous
from dolfinx_qn.parallel.rows import even_share


@dataclass(frozen=True, eq=False)
class _Grid:
    folder: Path
    xml: ET.Element
    elements: Elements

    def blocks(self, dim: int) -> list[Block]:
        return [block for block in self.elements.blocks if dimension(block.shape) == dim]


def _points(
    comm: MPI.Comm, folder: Path, geometry: ET.Element, files: ExitStack
) -> tuple[int, np.ndarray]:
    """The number of nodes, and this rank's run of them."""
    kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
    width = len(one_of("GeometryType", kind, ("XY", "XYZ")))
    array = open_array(folder, geometry, files)
    total = array.row_count(width)
    check_count(total, comm.size, "nodes")
    return total, array.rows(even_share(comm, total), width).astype(float)


def _read(comm: MPI.Comm, paths: list[Path], files: ExitStack) -> tuple[np.ndarray, list[_Grid]]:
    """This rank's nodes, and its elements of all grids. The first grid is the mesh."""
    total = 0
    points = None
    grids = []
    seen: set[ET.Element] = set()  # references share one DataItem
    for path in paths:
        if not (found := read_grids(path)):
            raise InputError(f"{path.name} has no Grid with a Topology.")
        for xml in found:
            geometry = xml.find("Geometry")
            if geometry is not None and len(geometry) and geometry[0] not in seen:
                seen.add(geometry[0])
                its_total, its_points = _points(comm, path.parent, geometry, files)
                if points is None:
                    total, points = its_total, its_points
                width = min(points.shape[1], its_points.shape[1])
                if its_total != total or not np.array_equal(
                    its_points[:, :width], points[:, :width], equal_nan=True
                ):
                    raise InputError(
                        f"The grid {xml.get('Name')!r} of {path.name} has other nodes than the "
                        "mesh. Write one mesh, and its tags on the same nodes in the same order."
                    )
            if points is None:
                raise InputError("It has no Geometry. Give a file of tags as tag_files.")
            topology = xml.findall("Topology")[0]
            array = open_array(path.parent, topology, files)
            grids.append(_Grid(path.parent, xml, read_elements(comm, topology, array, total)))
    assert points is not None
    return points, grids


def _cell_data(
    comm: MPI.Comm, grid: _Grid, data: ET.Element, dim: int, files: ExitStack
) -> CellData:
    array = open_array(grid.folder, data, files)
    total = grid.elements.total
    if array.size != total:
        raise InputError(f"{array.what} has {array.size} values for {total} elements.")
    tags = array.whole_rows(even_share(comm, total))[:, 0]
    blocks = [replace(block, tags=tags[block.tags]) for block in grid.blocks(dim)]
    return CellData(grid.xml, data.get("Name", ""), blocks, int(tags.max(initial=-1)))


def _chosen_data(
    comm: MPI.Comm,
    grids: list[_Grid],
    dim: int,
    argument: str,
    wanted: str | None,
    files: ExitStack,
) -> list[CellData]:
    """The cell data that put the elements of dimension `dim` in groups."""
    found = [
        (grid, data)
        for grid in grids
        for data in grid.xml.iterfind("Attribute")
        if grid.blocks(dim) and data.get("Center") == "Cell"
    ]
    chosen = choose([(grid.xml, data) for grid, data in found], argument, wanted)
    return [_cell_data(comm, grid, data, dim, files) for grid, data in found if data in chosen]


def _with_untagged(comm: MPI.Comm, cells: list[Block], tagged: list[Block]) -> list[Block]:
    """The `tagged` cells, and in region 0 the rest of `cells`. Collective."""
    keys = np.concatenate([corner_keys(block.corners) for block in cells + tagged])
    ends = np.cumsum([len(block.tags) for block in cells])
    post = Rendezvous(comm, keys)
    has_tag = post.send(np.arange(len(keys)) >= ends[-1])  # the keys of `tagged` come last
    keys = post.send(keys)
    foreign = not np.isin(keys[has_tag], keys[~has_tag]).all()
    raise_together(comm, "The cell tags belong to another mesh." if foreign else None)
    untagged = np.split(post.reply(~np.isin(keys, keys[has_tag])), ends)
    return tagged + [
        replace(block, nodes=block.nodes[mask], tags=np.zeros(mask.sum(), np.int64))
        for block, mask in zip(cells, untagged, strict=False)
    ]


def read_xdmf(
    comm: MPI.Comm, paths: list[Path], cell_tags: str | None, facet_tags: str | None
) -> RawMesh:
    """The mesh in the first file, with the tags in any of them. Collective."""
    with together(comm, "Reading"), ExitStack() as files:
        points, grids = _read(comm, paths, files)
        dim = max((dimension(block.shape) for block in grids[0].elements.blocks), default=0)
        if dim < 2:
            raise InputError("It has no 2-D or 3-D cells. Give a file of facets as tag_files.")
        cell_data = _chosen_data(comm, grids, dim, "cell_tags", cell_tags, files)
        facet_data = _chosen_data(comm, grids, dim - 1, "facet_tags", facet_tags, files)
    regions = interpret(comm, cell_data, dim, by_name=cell_tags is not None)
    boundaries = interpret(comm, facet_data, dim - 1, by_name=facet_tags is not None)
    cells = regions.blocks
    remarks = regions.remarks + boundaries.remarks
    if regions.from_markers or [data.grid for data in cell_data] != [grids[0].xml]:
        cells = _with_untagged(comm, grids[0].blocks(dim), cells)
    if not cell_data:
        remarks.append(
            f"{paths[0].name} has no cell tags, so the whole mesh is region 0. "
            "If they are in another file, give that as tag_files."
        )
    elif regions.from_markers:
        count = comm.allreduce(sum(np.count_nonzero(block.tags == 0) for block in cells))
        if count:
            remarks.append(ungrouped_remark(count))
    return RawMesh(
        points, cells, boundaries.blocks, regions.names, boundaries.names, tuple(remarks)
    )
