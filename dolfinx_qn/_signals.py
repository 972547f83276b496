"""Keeps the program's own answers to signals, which MPI and PETSc replace as they start.

PETSc reports SIGTERM, SIGHUP and SIGPIPE as crashes, and MPICH swallows SIGUSR1. Both act behind
the back of the module `signal`, which therefore still knows what the program had asked for.
"""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# The signals of real crashes, such as SIGSEGV, stay with PETSc.
_REQUESTS = signal.SIGHUP, signal.SIGINT, signal.SIGPIPE, signal.SIGTERM, signal.SIGUSR1
_LIBC = ctypes.CDLL(None)
# Room for a struct sigaction, whose first field is the handler, or for a Dl_info.
_Struct = ctypes.c_void_p * 32


def _library_at(address: int | None) -> int | None:
    """The base address of the library that holds a function."""
    info = _Struct()
    return info[1] if _LIBC.dladdr(ctypes.c_void_p(address), info) else None


class OwnHandler:
    """What the program has asked to happen on a signal, as it stands now."""

    def __init__(self, number: int) -> None:
        self._number, self._handler = int(number), signal.getsignal(number)
        # faulthandler.register also bypasses `signal`, but its handler lies in the interpreter.
        self._action = _Struct()
        _LIBC.sigaction(self._number, None, self._action)
        interpreter = _library_at(ctypes.cast(ctypes.pythonapi.Py_Main, ctypes.c_void_p).value)
        self._is_in_interpreter = _library_at(self._action[0]) == interpreter

    def restore(self) -> None:
        """Put it back in force. Only the main thread may call this."""
        is_foreign = self._handler is None  # set by a program that embeds Python
        signal.signal(self._number, self._handler or signal.SIG_DFL)
        if self._is_in_interpreter or is_foreign:
            _LIBC.sigaction(self._number, self._action, None)


def in_main_thread() -> bool:
    """Whether this thread may set handlers."""
    return threading.current_thread() is threading.main_thread()


@contextmanager
def own_handlers_kept() -> Iterator[None]:
    """Undo what libraries do to the requests to stop or save, in this block or before it."""
    handlers = [OwnHandler(number) for number in _REQUESTS] if in_main_thread() else []
    try:
        yield
    finally:
        for handler in handlers:
            handler.restore()
