"""When a run saves its checkpoint: at intervals, on a signal, and at its end."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.results.solution import Solution


def with_autosave(
    comm: MPI.Comm, steps: Iterator[Solution], save: Callable[[], None], interval: float
) -> Iterator[Solution]:
    """Pass on the steps of a run, and save between them. Collective.

    A step is saved only after the caller has had it, so that a resumed run leaves no gap in what
    the caller wrote. SIGUSR1 on any rank saves; SIGTERM saves and exits.
    """
    received: set[int] = set()
    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in signal.SIGTERM, signal.SIGUSR1:
                earlier = signal.signal(number, lambda number, _: received.add(number))
                handlers.callback(signal.signal, number, earlier or signal.SIG_DFL)
        last_saved = time.monotonic()
        try:
            for step in steps:
                yield step
                due = signal.SIGUSR1 in received or time.monotonic() - last_saved >= interval
                wishes = np.array([due, signal.SIGTERM in received])
                comm.Allreduce(MPI.IN_PLACE, wishes, op=MPI.LOR)
                if wishes.any():
                    received.discard(signal.SIGUSR1)
                    save()
                    last_saved = time.monotonic()
                if wishes[1]:
                    raise SystemExit(128 + signal.SIGTERM)
        except ConvergenceError:
            save()
            raise
        save()
