"""When a run saves its checkpoint: at intervals, on a signal, after a failure and at its end."""

import os
import signal
import time
from collections.abc import Callable, Generator, Iterator

from mpi4py import MPI

import numpy as np

from dolfinx_qn._signals import OwnHandler, in_main_thread
from dolfinx_qn.errors import ConvergenceError, InputError
from dolfinx_qn.results.solution import Solution

_open_inboxes: list["_Inbox"] = []
_own_handlers: dict[int, OwnHandler] = {}


def _deliver(number: int, _: object) -> None:
    for inbox in _open_inboxes:
        inbox.signals.add(signal.SIGTERM if number == signal.SIGUSR2 else number)


def _stop_delivering() -> None:
    _open_inboxes.clear()
    for number, handler in _own_handlers.items():
        if signal.getsignal(number) is _deliver:  # or else the program has set a new one meanwhile
            handler.restore()
    _own_handlers.clear()


# A worker that is forked inside the loop must still end when its pool terminates it.
os.register_at_fork(after_in_child=_stop_delivering)


class _Inbox:
    """Collects SIGTERM and SIGUSR1 while it is open. Runs may overlap, and end in any order.

    Open MPI's mpirun kills the ranks within a second of SIGTERM, but passes SIGUSR2 on and waits.
    So that signal counts as SIGTERM, unless the program has a use for it.
    """

    def __init__(self) -> None:
        self.signals: set[int] = set()

    def open(self) -> None:
        if self in _open_inboxes or not in_main_thread():
            return
        _open_inboxes.append(self)
        numbers = [signal.SIGTERM, signal.SIGUSR1]
        if OwnHandler(signal.SIGUSR2).is_default:
            numbers.append(signal.SIGUSR2)
        for number in numbers:
            if signal.getsignal(number) is not _deliver:
                _own_handlers[number] = OwnHandler(number)
                signal.signal(number, _deliver)

    def close(self) -> None:
        if self not in _open_inboxes:
            return
        if len(_open_inboxes) > 1:
            _open_inboxes.remove(self)
        elif in_main_thread():
            _stop_delivering()
            if signal.SIGTERM in self.signals:  # the caller left the run before it could answer
                self.signals.clear()
                signal.raise_signal(signal.SIGTERM)


class AutosavedRun(Iterator[Solution]):
    """Passes on the steps of a run, and saves between them. Collective.

    A step is saved only after the caller has had it, so that a resumed run leaves no gap in what
    the caller wrote. SIGUSR1 on any rank saves; SIGTERM and SIGUSR2 save and exit.
    """

    def __init__(
        self, comm: MPI.Comm, steps: Iterator[Solution], save: Callable[[], None], interval: float
    ) -> None:
        self._inbox = _Inbox()
        self._steps = _save_between(comm, steps, save, interval, self._inbox.signals)

    def __next__(self) -> Solution:
        self._inbox.open()
        try:
            return next(self._steps)
        except BaseException:
            self._inbox.close()
            raise

    def __iter__(self) -> Iterator[Solution]:
        # A loop drops this generator as it is left, even if a variable still holds the run.
        try:
            while (step := next(self, None)) is not None:
                yield step
        finally:
            self._inbox.close()

    def close(self) -> None:
        """End the run without saving, as closing a generator would."""
        self._steps.close()
        self._inbox.close()

    def __del__(self) -> None:
        self.close()


def _save_between(
    comm: MPI.Comm,
    steps: Iterator[Solution],
    save: Callable[[], None],
    interval: float,
    signals: set[int],
) -> Generator[Solution]:
    last_saved, unsaved = time.monotonic(), False
    while True:
        try:
            step = next(steps, None)
        except (ConvergenceError, InputError):
            if unsaved:
                save()
            raise
        if step is not None:
            yield step
            unsaved = True
        due = step is None or time.monotonic() - last_saved >= interval
        wishes = np.array([due or signal.SIGUSR1 in signals, signal.SIGTERM in signals])
        comm.Allreduce(MPI.IN_PLACE, wishes, op=MPI.LOR)
        must_save, must_exit = wishes
        if (must_save or must_exit) and unsaved:
            signals.discard(signal.SIGUSR1)
            save()
            last_saved, unsaved = time.monotonic(), False
        if must_exit:
            signals.clear()
            raise SystemExit(128 + signal.SIGTERM)
        if step is None:
            return
