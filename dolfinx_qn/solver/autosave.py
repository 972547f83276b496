"""When a run saves its checkpoint: at intervals, on a signal, after a failure and at its end."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import ConvergenceError, InputError
from dolfinx_qn.results.solution import Solution

_inboxes: dict[object, set[int]] = {}
_earlier_handlers: dict[int, Any] = {}


def _deliver(number: int, _: object) -> None:
    for inbox in _inboxes.values():
        inbox.add(number)


@contextmanager
def _listening() -> Iterator[set[int]]:
    """Collect SIGTERM and SIGUSR1. Runs may overlap, and end in any order."""
    inbox: set[int] = set()
    if threading.current_thread() is not threading.main_thread():
        yield inbox
        return
    _inboxes[key := object()] = inbox
    if len(_inboxes) == 1:
        for number in signal.SIGTERM, signal.SIGUSR1:
            _earlier_handlers[number] = signal.signal(number, _deliver) or signal.SIG_DFL
    try:
        yield inbox
    finally:
        del _inboxes[key]
        if not _inboxes:
            for kind, handler in _earlier_handlers.items():
                signal.signal(kind, handler)
            if signal.SIGTERM in inbox:  # the caller left the run before it could answer
                signal.raise_signal(signal.SIGTERM)


def with_autosave(
    comm: MPI.Comm, steps: Iterator[Solution], save: Callable[[], None], interval: float
) -> Iterator[Solution]:
    """Pass on the steps of a run, and save between them. Collective.

    A step is saved only after the caller has had it, so that a resumed run leaves no gap in what
    the caller wrote. SIGUSR1 on any rank saves; SIGTERM saves and exits.
    """
    with _listening() as inbox:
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
            wishes = np.array([due or signal.SIGUSR1 in inbox, signal.SIGTERM in inbox])
            comm.Allreduce(MPI.IN_PLACE, wishes, op=MPI.LOR)
            if wishes.any() and unsaved:
                inbox.discard(signal.SIGUSR1)
                save()
                last_saved, unsaved = time.monotonic(), False
            if wishes[1]:
                inbox.clear()
                raise SystemExit(128 + signal.SIGTERM)
            if step is None:
                return
