"""Gmsh's .msh files, in text and binary, read without Gmsh."""

from pathlib import Path

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.meshes.msh.format_2 import read_format_2
from dolfinx_qn.io.meshes.msh.format_4 import read_format_4
from dolfinx_qn.io.meshes.msh.partitions import MeshFilePart, whole_mesh
from dolfinx_qn.io.meshes.msh.sections import MshFile
from dolfinx_qn.io.meshes.text import read_content
from dolfinx_qn.mesh.raw import RawMesh

_READERS = {
    1.0: read_format_2,
    2.0: read_format_2,
    2.1: read_format_2,
    2.2: read_format_2,
    4.0: read_format_4,
    4.1: read_format_4,
}
_SAVE_AGAIN = "Save it in format 4.1 or 2.2 (Mesh.MshFileVersion)."


def _read_part(path: Path) -> MeshFilePart:
    file = MshFile(read_content(path))
    if file.version not in _READERS:
        raise InputError(f"It has format {file.version:g}. {_SAVE_AGAIN}")
    try:
        part = _READERS[file.version](file)
    except InputError as error:
        if file.version in (2.2, 4.1):
            raise
        raise InputError(f"{error} It has the old format {file.version}. {_SAVE_AGAIN}") from None
    part.mesh.remarks += file.remarks
    return part


def read_msh(path: Path) -> RawMesh:
    """The mesh in a .msh file, or in all files of its partitions."""
    return whole_mesh(path, _read_part(path), _read_part).raw()
