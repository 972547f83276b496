"""Make a failure on one rank a failure on all, so that none waits for ever."""

import sys
import time
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType

from mpi4py import MPI

import numpy as np

from dolfinx_qn._launchers import singleton_message
from dolfinx_qn.errors import InputError, InputWarning
from dolfinx_qn.parallel.reductions import anywhere

_PACKAGE = str(Path(__file__).parents[1])


def describe(error: Exception, task: str) -> str:
    """The message for an error met during `task`."""
    if isinstance(error, InputError):
        return str(error)
    return f"{task} failed: {type(error).__name__}: {error}"


def raise_together(comm: MPI.Comm, message: str | None, cause: BaseException | None = None) -> None:
    """Raise `InputError` on all ranks if any has a message. Collective."""
    if anywhere(comm, message is not None):
        raise InputError(next(m for m in comm.allgather(message) if m is not None)) from cause


@contextmanager
def together(comm: MPI.Comm, task: str) -> Iterator[None]:
    """Turn an exception on any rank into `InputError` on all. The block must not communicate."""
    try:
        yield
    except Exception as error:
        cause = error.__cause__ if isinstance(error, InputError) else error
        raise_together(comm, describe(error, task), cause)
    else:
        raise_together(comm, None)


def on_root[T](comm: MPI.Comm, task: str, function: Callable[[], T]) -> T:
    """Call `function` on rank 0 and give its result, or its failure, to all ranks."""
    with together(comm, task):
        result = function() if comm.rank == 0 else None
    return comm.bcast(result)


def warn(comm: MPI.Comm, message: str) -> None:
    """Issue an `InputWarning` on rank 0, pointing at the user's line. Collective."""
    with together(comm, "A check"):  # a filter may turn the warning into an error
        if comm.rank == 0:
            warnings.warn(message, InputWarning, stacklevel=2, skip_file_prefixes=(_PACKAGE,))


def warn_of_each(comm: MPI.Comm, messages: Iterable[str | None]) -> None:
    """Issue each distinct message once, passing over empty ones. Collective."""
    for message in dict.fromkeys(filter(None, messages)):
        warn(comm, message)


def abort_on_uncaught_errors() -> None:
    """End the whole job when an exception reaches the top of any rank."""
    world, report = MPI.COMM_WORLD, sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        try:
            if world.rank > 0:
                # The others may have it too: let the lowest rank report and end the job.
                time.sleep(2 + world.rank / world.size)
                print(f"On rank {world.rank} of {world.size}:", file=sys.stderr)
            report(kind, error, trace)
            sys.stderr.flush()
            sys.stdout.flush()
            time.sleep(0.1)  # the launcher drops output that it has not passed on yet
        finally:  # the log may be on the disk that is full
            world.Abort(1)

    if world.size > 1:
        sys.excepthook = hook


def refuse_singletons() -> None:
    """Stop a task that a launcher started as one of several, but that MPI sees alone."""
    if MPI.COMM_WORLD.size == 1 and (message := singleton_message()):
        raise InputError(message)


def warn_of_singletons() -> None:
    """Say so at once: a whole mesh in every task may use up the memory before the first step."""
    if MPI.COMM_WORLD.size == 1 and (message := singleton_message()):
        warn(MPI.COMM_WORLD, message)


def require_same(comm: MPI.Comm, name: str, value: object) -> None:
    """Refuse an argument that differs between ranks. Collective."""
    if comm.size > 1:
        digest = zlib.crc32(
            value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
        )
        extremes = np.array([digest, -digest])
        comm.Allreduce(MPI.IN_PLACE, extremes, op=MPI.MAX)
        if extremes.sum():
            raise InputError(f"{name} must be the same on all ranks.")
