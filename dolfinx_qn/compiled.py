"""Numba compilation with a cache on disk that ranks and jobs can share."""

import hashlib
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

# No assumption about NaN or infinity: a law's NaN must reach the check that reports it.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
# Numba watches a kernel's own file only, but constants from these are compiled in as well.
_CONSTANTS = ["compiled.py", "materials/material.py", "materials/kernels/spline.py"]
_DIGEST = hashlib.sha256(
    b"".join((Path(__file__).parent / name).read_bytes() for name in _CONSTANTS)
).hexdigest()
# Numba's key holds the CPU and its features, but not these settings of the compiler.
_SETTINGS = ["OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "USING_SVML"]


class _Entries:
    """Compiled code in files that are named after their key, and appear whole.

    Numba's own store numbers its files as they come and lists them in an index, so processes
    that compile at the same time can load each other's code, or that of an older source.
    """

    def __init__(self, stem: Path, source_stamp: object) -> None:
        self._stem, self._stamp = stem, (numba.__version__, _DIGEST, source_stamp)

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


class _Cache(FunctionCache):
    """A cache in which a missing or damaged file, or a full disk, costs only a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stem = Path(self.cache_path, self._impl.filename_base)
        self._cache_file = _Entries(stem, self._impl.locator.get_source_stamp())

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, code)


def kernel(function: Callable[..., Any], variant: object = "") -> Callable[..., Any]:
    """Compile `function` at its first call, cached where a folder is writable.

    Args:
        function: The function.
        variant: What tells this closure from others of the same source.
    """
    function.__qualname__ += str(variant)
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # Numba found no folder
        compiled._cache = _Cache(function)
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark `function` as a part of the kernels that call it."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def plain(values: Any) -> np.ndarray:
    """`values` in the one layout that kernels are compiled for, copied only if need be."""
    return np.require(values, float, ["C", "A", "W", "E"])
