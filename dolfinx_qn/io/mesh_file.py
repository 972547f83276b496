"""Reads a mesh file into a domain."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.geo import mesh_geo
from dolfinx_qn.io.msh import read_msh
from dolfinx_qn.io.tables.decoding import as_path
from dolfinx_qn.io.xdmf import read_xdmf
from dolfinx_qn.model.domain import Domain, Names, check_communicator, metres_per
from dolfinx_qn.model.mesh.raw import scatter_mesh
from dolfinx_qn.parallel.failures import together

_FORMATS = {
    ".msh": ".msh",
    ".msh2": ".msh",
    ".msh4": ".msh",
    ".geo": ".geo",
    ".geo_unrolled": ".geo",
    ".xdmf": ".xdmf",
    ".xmf": ".xdmf",
}


def _format(path: Path) -> str:
    if not path.is_file():
        raise InputError("It is not a file." if path.exists() else "The file does not exist.")
    if path.suffix.lower() not in _FORMATS:
        raise InputError(
            "read_mesh takes .msh, .geo and .xdmf files. Gmsh or meshio can convert most others."
        )
    return _FORMATS[path.suffix.lower()]


def _only_for(wanted: str, found: str, **arguments: object) -> None:
    for name, value in arguments.items():
        if value is not None and found != wanted:
            raise InputError(f"{name} applies to {wanted} files only.")


def read_mesh(
    path: str | PathLike[str],
    unit: str = "m",
    comm: MPI.Comm = MPI.COMM_WORLD,
    *,
    names: Names | None = None,
    boundary_names: Names | None = None,
    parameters: Mapping[str, float] | None = None,
    order: int | None = None,
    cell_tags: str | None = None,
    facet_tags: str | None = None,
    tag_files: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
) -> Domain:
    """Read a mesh with its regions and boundaries. Collective.

    Args:
        path: A Gmsh mesh (.msh, format 2.2 or 4.1, text or binary), a Gmsh script (.geo), or an
            XDMF file as DOLFINx or meshio write it. Only a script needs Gmsh, which runs it in a
            process of its own. Only XDMF is read by all ranks in parallel.
        unit: The unit of the coordinates: "m", "cm", "mm", "um" or "in".
        comm: The ranks that share the mesh.
        names: Names for regions, each for one number or several, besides those in the file.
        boundary_names: Names for boundaries, likewise.
        parameters: For .geo, values for the numbers that it declares with `DefineConstant`.
        order: For .geo, 2 for curved cells or 1 for straight ones. By default the script decides.
        cell_tags: For XDMF, the name of the data that number the regions, if there are several.
        facet_tags: For XDMF, the name of the data that number the boundaries, likewise.
        tag_files: For XDMF, further files with tags on the same nodes, such as a facet mesh.

    Raises:
        InputError: If the file is missing, damaged or too large, or if `Domain` refuses the mesh.
    """
    check_communicator(comm)
    metres_per(unit)  # before the wait for a large file
    path, task = as_path(path), "Reading"
    try:
        with together(comm, task):
            kind = _format(path) if comm.rank == 0 else ""
        kind = comm.bcast(kind)
        _only_for(".geo", kind, parameters=parameters, order=order)
        _only_for(".xdmf", kind, cell_tags=cell_tags, facet_tags=facet_tags, tag_files=tag_files)
        if kind == ".xdmf":
            others: Any = tag_files if isinstance(tag_files, list | tuple) else [tag_files]
            paths = [path, *(as_path(other) for other in others if other is not None)]
            raw = read_xdmf(comm, paths, cell_tags, facet_tags)
        else:
            whole = None
            with together(comm, task):
                if comm.rank == 0:
                    whole = mesh_geo(path, parameters, order) if kind == ".geo" else read_msh(path)
            raw = scatter_mesh(comm, whole)
            del whole
        return Domain(raw, names=names, boundary_names=boundary_names, unit=unit, comm=comm)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
