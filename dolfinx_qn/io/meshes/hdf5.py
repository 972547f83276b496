"""HDF5 files, which hold the arrays of XDMF and all of MED."""

import math
from pathlib import Path
from typing import Any

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.h5py_import import import_h5py


def open_hdf5(path: Path) -> Any:
    """The file, open for reading."""
    try:
        h5py = import_h5py()
    except ImportError:
        raise InputError(f"The HDF5 data in {path.name} need h5py: pip install h5py.") from None
    # Locks fail on many cluster file systems, and readers need none. But if this process has the
    # file open already, HDF5 insists on the same setting again.
    errors = []
    for locking in False, None, True, "best-effort":
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError as error:
            errors.append(error)
    raise InputError(f"{path.name} is truncated, damaged or still being written: {errors[0]}")


def is_complete(dataset: Any) -> bool:
    """Whether all of an array was written. HDF5 would silently read the rest as zeros."""
    if dataset.chunks:
        sizes = zip(dataset.shape, dataset.chunks, strict=True)
        chunks_per_axis = [(size + chunk - 1) // chunk for size, chunk in sizes]
        return dataset.id.get_num_chunks() >= math.prod(chunks_per_axis)
    return dataset.id.get_storage_size() >= math.prod(dataset.shape) * dataset.dtype.itemsize
