"""Files that all ranks write together, and that appear whole or not at all."""

import os
from collections.abc import Buffer, Sequence
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

from dolfinx_qn.errors import InputError
from dolfinx_qn.parallel.failures import on_root, require_same, together


def common_path(comm: MPI.Comm, name: str, path: object) -> Path:
    """A user's argument as a path that all ranks agree on. Collective."""
    with together(comm, f"Reading {name}"):
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"{name} must be the name of a file or folder, not {path!r:.80}.")
        checked = Path(path).expanduser()
    require_same(comm, name, str(checked))
    return checked


def _start_draft(path: Path) -> tuple[Path, Path]:
    target = path.resolve()  # through a link, not over it
    if target.exists() and not target.is_file():
        raise InputError(f"{path} exists and is not a file.")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.part")
    draft.unlink(missing_ok=True)  # the ranks of a dying job may still have it open
    draft.touch(exist_ok=False)
    return target, draft


def replace_file(path: Path, content: bytes) -> None:
    """Replace `path` whole or not at all, from this process alone."""
    write_together(MPI.COMM_SELF, path, [(0, content)])


def write_together(
    comm: MPI.Comm,
    path: Path,
    pieces: Sequence[tuple[int, Buffer]],
    *,
    durable: bool = False,
    trial: bool = False,
) -> None:
    """Replace `path` by a file with each rank's pieces at their offsets. Collective.

    Args:
        comm: The ranks that write.
        path: The file. Its folder is made if need be, and all ranks must see it.
        pieces: This rank's offsets in bytes, each with its data.
        durable: Whether the data must be on the disk before the old file is given up.
        trial: Whether only to find out that the file can be written, and leave `path` alone.
    """
    task = f"Writing {path}"
    target, draft = on_root(comm, task, lambda: _start_draft(path))
    try:
        with together(comm, task), draft.open("r+b") as file:
            for offset, data in pieces:
                file.seek(offset)
                file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        with together(comm, task):
            if comm.rank == 0 and not trial:
                draft.replace(target)
    finally:
        if comm.rank == 0:
            with suppress(OSError):
                draft.unlink()
