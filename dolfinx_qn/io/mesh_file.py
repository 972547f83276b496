"""Reads a mesh file into a domain."""

from os import PathLike
from pathlib import Path

from mpi4py import MPI

from dolfinx_qn.io.msh import parse_msh
from dolfinx_qn.model.domain import Domain
from dolfinx_qn.model.mesh.raw import scatter_mesh
from dolfinx_qn.parallel.failures import together


def read_mesh(
    path: str | PathLike[str], unit: str = "m", comm: MPI.Comm = MPI.COMM_WORLD
) -> Domain:
    """Read a mesh with its regions and boundaries. Collective."""
    with together(comm, f"Reading {path}"):
        whole = parse_msh(Path(path).read_bytes()) if comm.rank == 0 else None
    return Domain(scatter_mesh(comm, whole), unit=unit, comm=comm)
