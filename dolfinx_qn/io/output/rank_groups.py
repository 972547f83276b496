"""Groups of ranks that work apart, and tell rank 0 how far they are."""

import sys
import time
import traceback
from collections.abc import Callable
from typing import NamedTuple

from mpi4py import MPI

from dolfinx_qn.errors import ConvergenceError, InputError
from dolfinx_qn.io.output.progress import Progress
from dolfinx_qn.parallel.communicators import petsc_comm
from dolfinx_qn.parallel.failures import describe

_PATIENCE = 10.0  # seconds for which a rank that has failed waits for the rest of its group
_PAUSE = 0.002  # seconds between polls; MPI's own waiting would keep a core busy


class Failure(NamedTuple):
    """An error in a form that can be sent, and that keeps no solver alive."""

    kind: type[Exception]
    message: str
    trace: str = ""

    @classmethod
    def of(cls, error: Exception, task: str) -> "Failure":
        for kind in ConvergenceError, InputError:
            if isinstance(error, kind):
                return cls(kind, str(error))
        return cls(InputError, describe(error, task), "".join(traceback.format_exception(error)))


class RankGroup:
    """This rank's group, as a context. Collective on entry and on exit, but not in between.

    Attributes:
        comm: The group's ranks, for the user. It lasts, since meshes may outlive the sweep.
    """

    def __init__(self, comm: MPI.Comm, size: int, progress: Progress) -> None:
        self.number, self.count = comm.rank // size, comm.size // size
        # Communicators of our own, so that no message can meet one of the user's.
        self._all = comm.Dup()
        self._own = self._all.Split(self.number)
        self.comm = petsc_comm(self._own)
        self._progress, self._has_failures = progress, False
        self._sent: list[MPI.Request] = []

    def attempt[T](self, task: str, function: Callable[[], T]) -> T | Failure:
        """Call a function that may communicate. If it fails on any rank, it fails on all."""
        try:
            result = function()
        except Exception as error:
            failure = Failure.of(error, task)
            # Unlike in `together`, the others may be waiting for this rank inside the function.
            arrived, deadline = self._own.Ibarrier(), time.monotonic() + _PATIENCE
            while not arrived.Test():
                if time.monotonic() > deadline:
                    error.add_note("The other ranks of the group went on, so the job is aborted.")
                    self._abort(error)
                time.sleep(_PAUSE)
            return next(filter(None, self._own.allgather(failure)))
        self._own.Ibarrier().Wait()
        return next(filter(None, self._own.allgather(None)), result)

    def report(self, complaint: str) -> None:
        """Count a point, from the group's first rank. The complaint is empty if all went well."""
        # Rank 0 could not take a long message without waiting for the sender's next call of MPI.
        self._sent.append(self._all.isend(complaint[:400], dest=0))
        self._receive()

    def _receive(self) -> None:
        while self._all.rank == 0 and self._all.iprobe():
            complaint = self._all.recv()
            if complaint and not self._has_failures:
                self._progress.write(complaint)
                self._has_failures = True
            self._progress.advance("some have failed" if self._has_failures else "")

    def _abort(self, error: BaseException) -> None:
        try:
            sys.excepthook(type(error), error, error.__traceback__)
        finally:
            self._all.Abort(1)

    def __enter__(self) -> "RankGroup":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if error is None:
            while self._all.rank == 0 and self._progress.done < self._progress.total:
                time.sleep(_PAUSE)
                self._receive()
            MPI.Request.waitall(self._sent)
            finished = self._all.Ibarrier()
            while not finished.Test():
                time.sleep(_PAUSE)
        elif self._all.size > 1:  # such as SystemExit: the others would wait for ever
            self._abort(error)
        self._progress.close()
        self._own.Free()
        self._all.Free()
