"""Keeps the program's own signal handlers, which MPI and PETSc replace as they start.

PETSc reports SIGTERM, SIGHUP and SIGPIPE as crashes, and MPICH swallows SIGUSR1. Both bypass the
module `signal`, which therefore still knows the handlers that the program had set.
"""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# The signals of real crashes, such as SIGSEGV, stay with PETSc.
_KEPT_SIGNALS = signal.SIGHUP, signal.SIGINT, signal.SIGPIPE, signal.SIGTERM, signal.SIGUSR1
_LIBC = ctypes.CDLL(None)
# Room for a struct sigaction or a Dl_info, and the index of the field that is read from each.
_Struct = ctypes.c_void_p * 32
_SA_HANDLER = 0
_DLI_FBASE = 1


def _library_at(address: int | None) -> int | None:
    """The base address of the library that holds a function."""
    info = _Struct()
    return info[_DLI_FBASE] if _LIBC.dladdr(ctypes.c_void_p(address), info) else None


class OwnHandler:
    """A snapshot of the handler that the program has set for a signal."""

    def __init__(self, number: int) -> None:
        self._number = int(number)
        self._handler = signal.getsignal(number)
        # faulthandler.register also bypasses `signal`, but its handler lies in the interpreter.
        self._action = _Struct()
        _LIBC.sigaction(self._number, None, self._action)
        interpreter = _library_at(ctypes.cast(ctypes.pythonapi.Py_Main, ctypes.c_void_p).value)
        self._is_in_interpreter = _library_at(self._action[_SA_HANDLER]) == interpreter

    @property
    def is_default(self) -> bool:
        """Whether neither the program nor a library has set one."""
        return self._action[_SA_HANDLER] is None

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
    """On leaving the block, restore the handlers that libraries replaced in it or before it."""
    handlers = [OwnHandler(number) for number in _KEPT_SIGNALS] if in_main_thread() else []
    try:
        yield
    finally:
        for handler in handlers:
            handler.restore()
