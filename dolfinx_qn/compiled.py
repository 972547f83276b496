"""Numba compilation with a cache on disk."""

from collections.abc import Callable
from typing import Any

import numba

# No assumption about NaN or infinity: a law's NaN must reach the check that reports it.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}


def kernel(function: Callable[..., Any], variant: object = "") -> Callable[..., Any]:
    """Compile `function` at its first call, cached where a folder is writable.

    Each `variant` of a closure gets cache files of its own. Numba numbers the files of one
    function as they come, so two jobs compiling different variants could swap them.
    """
    function.__qualname__ += str(variant)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark `function` as a part of the kernels that call it."""
    return numba.njit(inline="always", **_OPTIONS)(function)
