"""Fields for ParaView: one .vtu file per step, whatever the number of ranks.

A file per step, unlike ADIOS2 or HDF5, survives a kill and can be continued by a later run.
"""

from os import PathLike
from pathlib import Path

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.output.grid import Grid
from dolfinx_qn.parallel.files import common_path, write_together
from dolfinx_qn.results.solution import Solution

_TYPES = {"<f8": "Float64", "<f4": "Float32", "<i4": "Int32", "|u1": "UInt8"}
_OPENING = (
    '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="1.0" '
    'byte_order="LittleEndian" header_type="UInt64">\n<UnstructuredGrid>\n'
)
_MIDDLE = '</UnstructuredGrid>\n<AppendedData encoding="raw">\n_'
_CLOSING = b"\n</AppendedData>\n</VTKFile>\n"


def write_fields(solution: Solution, path: str | PathLike[str]) -> None:
    """Write ψ, h, b, the losses so far and the regions to a .vtu file for ParaView. Collective."""
    file = common_path(solution._space.comm, "path", path)
    if file.suffix != ".vtu":
        raise InputError(f"Fields are written in the format .vtu, but the path is {path}.")
    write_step(file, Grid(solution._space), solution)


def write_step(path: Path, grid: Grid, solution: Solution) -> None:
    """Write each rank's grid as one piece of the file. Collective."""
    comm, (count, nodes) = solution._space.comm, grid.cells.shape
    on_points, on_cells = grid.fields(solution)
    sections = {
        "Points": {"x": grid.points},
        "Cells": {
            "connectivity": grid.cells.ravel().astype("<i4"),
            "offsets": nodes * np.arange(1, count + 1, dtype="<i4"),
            "types": np.full(count, grid.cell_type, np.uint8),
        },
        "PointData": {name: _compact(values) for name, values in on_points.items()},
        "CellData": {name: _compact(values) for name, values in on_cells.items()},
    }
    size = sum(8 + array.nbytes for arrays in sections.values() for array in arrays.values())
    sizes = comm.allgather(size)
    offset = start = sum(sizes[: comm.rank])

    lines, blocks = [f'<Piece NumberOfPoints="{len(grid.points)}" NumberOfCells="{count}">'], []
    for section, arrays in sections.items():
        lines.append(f"<{section}>")
        for name, array in arrays.items():
            lines.append(
                f'<DataArray type="{_TYPES[array.dtype.str]}" Name="{name}" NumberOfComponents='
                f'"{np.prod(array.shape[1:], dtype=int)}" format="appended" offset="{offset}"/>'
            )
            blocks += [array.nbytes.to_bytes(8, "little"), array.tobytes()]
            offset += 8 + array.nbytes
        lines.append(f"</{section}>")
    pieces = comm.gather("\n".join([*lines, "</Piece>\n"]) * (count > 0))
    head = "".join([_OPENING, *pieces, _MIDDLE]).encode() if pieces else b""
    length = comm.bcast(len(head))
    ends = [(0, head), (length + sum(sizes), _CLOSING)] * (comm.rank == 0)
    write_together(comm, path, [(length + start, b"".join(blocks)), *ends])


def _compact(values: np.ndarray) -> np.ndarray:
    return values.astype("<f4" if values.dtype.kind == "f" else "<i4")
