"""Files that all ranks write together, and that appear whole or not at all."""

import os
from collections.abc import Buffer, Sequence
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

from dolfinx_qn.parallel.failures import together


def write_together(
    comm: MPI.Comm, path: Path, pieces: Sequence[tuple[int, Buffer]], *, durable: bool = False
) -> None:
    """Replace `path` by a file with each rank's pieces at their offsets. Collective.

    Args:
        comm: The ranks that write.
        path: The file. Its folder is made if need be, and all ranks must see it.
        pieces: This rank's offsets in bytes, each with its data.
        durable: Whether the data must be on the disk before the old file is given up.
    """
    draft, task = path.with_name(f".{path.name}.part"), f"Writing {path}"
    try:
        with together(comm, task):
            if comm.rank == 0:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(b"")
        with together(comm, task), draft.open("r+b") as file:
            for offset, data in pieces:
                file.seek(offset)
                file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        with together(comm, task):
            if comm.rank == 0:
                draft.replace(path)
    finally:
        if comm.rank == 0:
            with suppress(OSError):
                draft.unlink()
