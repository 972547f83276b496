"""A partitioned mesh that Gmsh has split over the files name_1.msh, name_2.msh and so on."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.converters.from_gmsh import GmshMesh
from dolfinx_qn.mesh.converters.numbered import have_conflicts

_NUMBERED = re.compile(r"(.*)_([1-9]\d*)")
_REMEDY = (
    "Keep the files of all partitions in one folder under the names that Gmsh gave them, or save "
    "one file with Mesh.PartitionSplitMeshFiles = 0."
)


@dataclass
class MeshFilePart:
    """The content of one file.

    Attributes:
        mesh: Its nodes and elements, without ghost cells.
        held: The partitions whose cells it has.
        count: The number of partitions, which only format 4 states.
        mentioned: In format 2, all partitions that its elements or group names refer to.
    """

    mesh: GmshMesh
    held: set[int] = field(default_factory=set)
    count: int | None = None
    mentioned: set[int] = field(default_factory=set)

    @property
    def is_single_partition(self) -> bool:
        """Whether it holds at most one partition of a mesh that may have several."""
        if self.count is None:
            return len(self.held) == 1
        return self.count > 1 and len(self.held) <= 1

    def can_be(self, number: int, count: int | None) -> bool:
        """Whether it can be the file of partition `number` out of `count`.

        The file is empty if the partition has nothing in a physical group.
        """
        is_unpartitioned = count is None and bool(self.mesh.runs) and not self.held
        return self.count == count and self.held <= {number} and not is_unpartitioned


def _joined(parts: list[MeshFilePart]) -> GmshMesh:
    meshes = [part.mesh for part in parts]
    points = np.concatenate([mesh.points for mesh in meshes])
    tags = np.concatenate([mesh.node_tags for mesh in meshes])
    if have_conflicts(tags, points):
        raise InputError(
            "The files of its partitions belong to different meshes. Delete them, and save the "
            "mesh again."
        )
    whole = GmshMesh(tags, points, remarks=meshes[0].remarks)
    for mesh in meshes:
        whole.names |= mesh.names
        whole.entities |= mesh.entities
        whole.meshed |= mesh.meshed
        whole.runs += mesh.runs
    return whole


def _read_all(
    path: Path, stem: str, given: MeshFilePart, read: Callable[[Path], MeshFilePart]
) -> list[MeshFilePart]:
    """The files from the first partition to the last."""
    parts: list[MeshFilePart] = []
    least = given.count if given.count else 2  # format 2 gives no count
    while True:
        number = len(parts) + 1
        sibling = path.with_stem(f"{stem}_{number}")
        if number > least and (given.count or not sibling.is_file()):
            return parts
        if not sibling.is_file():
            raise InputError(
                f"It is one partition of a mesh, and {sibling.name} is missing. {_REMEDY}"
            )
        try:
            part = given if sibling == path else read(sibling)
        except InputError as error:
            raise InputError(f"{sibling.name}, a partition of it: {error}") from None
        if not part.can_be(number, given.count):
            raise InputError(f"{sibling.name} is not partition {number} of this mesh. {_REMEDY}")
        parts.append(part)
        least = max([least, *given.mentioned, *part.mentioned])


def whole_mesh(path: Path, given: MeshFilePart, read: Callable[[Path], MeshFilePart]) -> GmshMesh:
    """The mesh of the file `given`, with the other partitions if those are in other files."""
    if not given.is_single_partition:
        return given.mesh
    name = _NUMBERED.fullmatch(path.stem)
    if name and given.can_be(int(name[2]), given.count):
        parts = _read_all(path, name[1], given, read)
    elif given.count is None and given.mentioned == {1}:
        parts = [given]  # some programs put a whole mesh in partition 1
    else:
        raise InputError(f"It is only one partition of a mesh. {_REMEDY}")
    mesh = _joined(parts)
    if given.count is None:
        # Gmsh numbers the nodes of all partitions together, and leaves no gaps.
        if len(np.unique(mesh.node_tags)) < mesh.node_tags.max(initial=0):
            raise InputError(f"The nodes of at least one partition are missing. {_REMEDY}")
        mesh.remarks.append(
            f"{len(parts)} partition(s) of the mesh were found and read, but format 2.2 does not "
            "say how many there are. To be sure, save it in format 4.1, or without partitions."
        )
    return mesh
