"""Compiles forms so that shared, damaged or read-only caches cannot stop a run.

FFCx makes a process wait for any source file that it finds unfinished, even if its compiler is
long dead. So each form is compiled in a private folder, which joins the cache by being renamed.
"""

import hashlib
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from mpi4py import MPI

import basix
import ffcx
import ufl
from dolfinx import fem, jit

from dolfinx_qn.fem.toolchain import compiler_identity, requested_build

_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-freciprocal-math"]
_WITHOUT_EFFECT_ON_CODE = "cache_dir", "cffi_verbose", "timeout"


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:20]


def _entry(form: ufl.Form) -> Path:
    """The form's folder in the package's own part of the FEniCS cache."""
    options = jit.get_options()
    cache = Path(options["cache_dir"], "dolfinx_qn").absolute()
    jit_options = {key: options[key] for key in options if key not in _WITHOUT_EFFECT_ON_CODE}
    versions = sys.prefix, sys.version, basix.__version__, ffcx.__version__
    build = ffcx.get_options(), jit_options, _FLAGS, requested_build()
    request, compiler = _digest((form.signature(), versions, build)), compiler_identity(_FLAGS)
    entry = cache / f"{request}_{_digest(compiler)}"
    if compiler is None:  # a compute node may rely on what a login node has compiled
        return min(cache.glob(f"{request}_*"), default=entry)
    return entry


def _compile_in(folder: Path, form: ufl.Form) -> fem.forms.CompiledForm:
    options = {"cache_dir": folder, "cffi_extra_compile_args": _FLAGS, "timeout": 1}
    return fem.compile_form(MPI.COMM_SELF, form, {"scalar_type": "float64"}, options)


def _through_cache(form: ufl.Form) -> fem.forms.CompiledForm:
    entry = _entry(form)
    if entry.is_dir():
        with suppress(Exception):
            return _compile_in(entry, form)
        shutil.rmtree(entry, ignore_errors=True)
    entry.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix="draft_", dir=entry.parent, ignore_cleanup_errors=True) as draft:
        folder = Path(draft, entry.name)
        compiled = _compile_in(folder, form)
        with suppress(OSError):  # another process was first
            folder.rename(entry)
    return compiled


def compile_form(form: ufl.Form) -> fem.forms.CompiledForm:
    """Compile a form, or load it from the cache. Neither communicates nor waits."""
    with suppress(Exception):  # a fault that is not the cache's comes again below
        return _through_cache(form)
    with TemporaryDirectory(prefix="dolfinx_qn_", ignore_cleanup_errors=True) as folder:
        return _compile_in(Path(folder), form)
