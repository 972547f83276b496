"""Imports h5py beside another HDF5 library."""

import importlib
import os
import sys
from typing import Any


def import_h5py() -> Any:
    """The module, or else `ImportError`.

    `dolfinx.fem.petsc` makes the symbols of PETSc's HDF5 global. An h5py that is imported later
    would mix them with those of its own copy, and fail.
    """
    flags = sys.getdlopenflags()
    if "dolfinx.fem.petsc" in sys.modules:
        sys.setdlopenflags(flags | getattr(os, "RTLD_DEEPBIND", 0))
    try:
        return importlib.import_module("h5py")
    finally:
        sys.setdlopenflags(flags)
