"""Compiles the loops over points with Numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np

# No assumption about NaN or infinity: a law's NaN must reach the check that reports it.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,  # no kernel is called from C, and wrappers compile slowly
}


def kernel(function: Callable[..., Any], variant: object = "") -> Callable[..., Any]:
    """Compile `function` at its first call, cached where a folder is writable.

    Args:
        function: The function.
        variant: What tells this closure from others of the same source.
    """
    function.__qualname__ += str(variant)
    compiled = numba.njit(**_OPTIONS)(function)
    # With no writable folder, or a Numba whose internals differ, each process compiles anew.
    with suppress(Exception):
        from dolfinx_qn._kernel_cache import KernelCache

        compiled._cache = KernelCache(function)  # noqa: SLF001
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark `function` as a part of the kernels that call it. Python itself must not call it."""
    # LLVM inlines it. With Numba's own inlining, each call would count references to its arrays.
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def plain(values: Any) -> np.ndarray:
    """`values` in the one layout that kernels are compiled for, copied only if need be."""
    if type(values) is np.ndarray and values.dtype == float and values.flags.carray:
        return values  # `require` takes far longer to find that out
    return np.require(values, float, ["C", "A", "W", "E"])
