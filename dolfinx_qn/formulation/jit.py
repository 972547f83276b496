"""Compiles forms so that shared, stale or read-only caches cannot stop a run."""

import atexit
import fcntl
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from mpi4py import MPI

import ufl
from dolfinx import fem, jit

_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-freciprocal-math"]


@cache
def _cache_folder() -> Path:
    """The package's own part of the FEniCS cache, or else a folder for this process alone."""
    try:
        folder = jit.get_options()["cache_dir"] / "dolfinx_qn"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="dolfinx_qn_"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, which the system releases if this process is killed."""
    with (folder / "lock").open("a") as lock:
        with suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
            # FFCx would wait for an unfinished source. With the lock held, nobody is at it.
            for source in folder.glob("*.c"):
                if not source.with_suffix(".c.cached").exists():
                    source.unlink()
        yield


def compile_form(form: ufl.Form) -> fem.forms.CompiledForm:
    """Compile a form, or load it from the cache. Does not communicate."""
    folder = _cache_folder()
    options = {"cache_dir": folder, "cffi_extra_compile_args": _FLAGS, "timeout": 120}
    with _locked(folder):
        return fem.compile_form(MPI.COMM_SELF, form, {"scalar_type": "float64"}, options)
