"""Fields for ParaView: one .vtu file per step, whatever the number of ranks.

A file per step, unlike ADIOS2 or HDF5, survives a kill and can be continued by a later run.
"""

from os import PathLike

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.output.grid import Grid
from dolfinx_qn.io.output.vtu import write_step
from dolfinx_qn.parallel.files import common_path
from dolfinx_qn.results.solution import Solution, view_of


def write_fields(solution: Solution, path: str | PathLike[str]) -> None:
    """Write ψ, h, b, the losses so far and the regions to a .vtu file for ParaView. Collective."""
    view = view_of(solution)
    file = common_path(view.space.comm, "path", path)
    if file.suffix != ".vtu":
        raise InputError(f"Fields are written in the format .vtu, but the path is {path}.")
    write_step(file, Grid(view.space), view)
