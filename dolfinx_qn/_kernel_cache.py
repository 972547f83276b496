"""A cache of compiled kernels that ranks and jobs can share.

This is the only module that uses Numba's internals. If they change, it raises, and `compiled.py`
goes on without a cache.
"""

import hashlib
import inspect
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numba.extending import is_jitted

# Constants from these files are compiled into kernels of other files.
_FILES_WITH_CONSTANTS = ["compiled.py", "materials/material.py", "materials/kernels/spline.py"]
# Numba's key holds the CPU and its features, but not these settings of the compiler.
_SETTINGS = ["OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "USING_SVML"]


@cache
def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _other_sources(function: Callable[..., Any]) -> list[Path]:
    """The files that a kernel may take code from, apart from its own, which Numba watches."""
    helpers = [value.py_func for value in function.__globals__.values() if is_jitted(value)]
    files = {Path(inspect.getfile(helper)) for helper in helpers}
    files.discard(Path(inspect.getfile(function)))
    return [*sorted(files), *(Path(__file__).parent / name for name in _FILES_WITH_CONSTANTS)]


class _Entries:
    """Compiled code in files that are named after their key, and appear whole.

    Numba's own store numbers its files as they come and lists them in an index, so processes
    that compile at the same time can load each other's code, or that of an older source.
    """

    def __init__(self, stem: Path, stamp: object) -> None:
        self._stem, self._stamp = stem, stamp

    def _path(self, key: object) -> Path:
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        name = hashlib.sha256(repr((key, settings)).encode()).hexdigest()[:24]
        return Path(f"{self._stem}.{name}.nbc")

    def load(self, key: object) -> Any:
        stamp, code = pickle.loads(self._path(key).read_bytes())
        return pickle.loads(code) if stamp == self._stamp else None

    def save(self, key: object, code: Any) -> None:
        draft = Path(f"{self._stem}.{uuid.uuid4().hex}.part")
        try:
            draft.write_bytes(pickle.dumps((self._stamp, dumps(code))))
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)


class KernelCache(FunctionCache):
    """A cache in which a missing or damaged file, or a full disk, costs only a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not hasattr(self, "_cache_file"):
            raise RuntimeError("Numba would use its own store, which ranks cannot share.")
        stem = Path(self.cache_path, self._impl.filename_base)
        own_source = self._impl.locator.get_source_stamp()
        other_sources = [_digest(path) for path in _other_sources(function)]
        self._cache_file = _Entries(stem, (numba.__version__, own_source, other_sources))

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(*arguments, **options)
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments, **options)
