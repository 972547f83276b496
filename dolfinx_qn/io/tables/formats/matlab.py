"""The variables in a MATLAB file of any version, as plain Python values."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.h5py_import import import_h5py
from dolfinx_qn.io.tables.decoding import MOST_CELLS, MOST_UNPACKED_BYTES, check_limit

type Value = np.ndarray | str | dict[str, Value] | list[Value] | None
"""Real numbers, text, a struct, an array of cells or structs, or `None` for anything else."""

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_HDF5_START = 512  # bytes into a version 7.3 file
_HEADER_LENGTH = 128  # bytes; the last four give the version and the byte order
_COMPRESSED = 15  # the type code miCOMPRESSED
_MOST_VALUES = 20_000  # arrays, cells and fields
_DEEPEST_NESTING = 12


def is_matlab(path: Path, data: bytes) -> bool:
    """Whether a file is MATLAB's binary one. Version 4 has no mark, only zeros near its start."""
    if _has_header(data):
        return True
    is_utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    return path.suffix.lower() == ".mat" and data[:20].count(0) > 10 and not is_utf16


def _has_header(data: bytes) -> bool:
    return data[124:_HEADER_LENGTH] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def matlab_variables(path: Path, data: bytes) -> dict[str, Value]:
    """The variables by name."""
    try:
        if data.startswith(_HDF5_MARK, _HDF5_START):
            return _from_hdf5(path, data)
        return _from_scipy(path, data)
    except InputError:
        raise
    except Exception as error:  # both libraries raise many kinds for a broken file
        raise InputError(
            f"{path} is a MATLAB file that is cut short or corrupt ({error!s:.100}). Save it "
            "again, or export the table with writematrix."
        ) from None


class _Budget:
    """Counts what is read, and refuses a file as soon as that is too much."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._values = 0
        self._cells = 0

    def spend(self, cells: int, depth: int) -> None:
        self._values += 1
        self._cells += cells
        check_limit(self._path, self._values, _MOST_VALUES, "arrays")
        check_limit(self._path, self._cells, MOST_CELLS, "cells")
        check_limit(self._path, depth, _DEEPEST_NESTING, "levels of structs and cells")


def _from_scipy(path: Path, data: bytes) -> dict[str, Value]:
    from scipy.io import loadmat

    if _has_header(data):
        unpacked = 0
        for size in _unpacked_sizes(data):
            unpacked += size
            check_limit(path, unpacked, MOST_UNPACKED_BYTES, "bytes once unpacked")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects, which are left out anyway
        variables = loadmat(io.BytesIO(data))
    budget = _Budget(path)

    def convert(array: Any, depth: int) -> Value:
        budget.spend(array.size if type(array) is np.ndarray else 0, depth)
        if type(array) is not np.ndarray:  # sparse, an object or a function
            return None
        if array.dtype.kind in "iuf":
            return array.astype(float)
        if array.dtype.kind == "U":
            return " ".join(array.ravel())
        if array.dtype.kind == "O":
            return [convert(cell, depth + 1) for cell in array.ravel("F")]
        if not array.dtype.names:
            return None
        structs: list[Value] = [
            {name: convert(item[name], depth + 1) for name in array.dtype.names}
            for item in array.ravel("F")
        ]
        return structs[0] if len(structs) == 1 else structs

    return {name: convert(array, 0) for name, array in variables.items() if name[:2] != "__"}


def _unpacked_sizes(data: bytes) -> Iterator[int]:
    """The unpacked size in bytes of each variable in a version 5 file, read from its tag."""
    tag = struct.Struct("<II" if data[126:_HEADER_LENGTH] == b"IM" else ">II")
    position = _HEADER_LENGTH
    while position + tag.size <= len(data):
        kind, length = tag.unpack_from(data, position)
        position += tag.size
        if kind == _COMPRESSED:
            start = zlib.decompressobj().decompress(data[position : position + 2**16], tag.size)
            yield tag.unpack(start)[1]
        else:
            yield min(length, len(data))
        if not length:
            raise ValueError("a variable has no length")
        position += length


def _from_hdf5(path: Path, data: bytes) -> dict[str, Value]:
    h5py, budget = import_h5py(), _Budget(path)

    def members(group: Any) -> dict[str, Any]:
        """The members that are stored in this file, without MATLAB's own."""
        names = (name for name in group if not name.startswith("#"))
        links = {name: group.get(name, getlink=True) for name in names}
        return {name: group[name] for name in links if isinstance(links[name], h5py.HardLink)}

    def convert(node: Any, depth: int) -> Value:
        is_group = isinstance(node, h5py.Group)
        budget.spend(0 if is_group else math.prod(node.shape or ()), depth)
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if is_group:
            return convert_struct(members(node), depth) if kind in ("struct", "") else None
        if (
            node.external
            or node.is_virtual
            or {"MATLAB_empty", "MATLAB_object_decode"} & {*node.attrs}
        ):
            return None
        if h5py.check_ref_dtype(node.dtype):
            return [convert(node.file[cell], depth + 1) for cell in node[()].ravel()]
        if node.dtype.kind not in "iuf":
            return None
        if kind == "char":
            return node[()].T.astype("<u2").tobytes().decode("utf-16-le", "replace")
        return np.asarray(node[()], float).T  # MATLAB stores by columns

    def convert_struct(nodes: dict[str, Any], depth: int) -> Value:
        fields = {name: convert(node, depth + 1) for name, node in nodes.items()}
        # In an array of structs, each field is a list of references without a class.
        lists = [value for value in fields.values() if isinstance(value, list)]
        has_class = any("MATLAB_class" in node.attrs for node in nodes.values())
        if has_class or len(lists) != len(fields):
            return fields
        return [dict(zip(fields, item, strict=True)) for item in zip(*lists, strict=True)]

    with h5py.File(io.BytesIO(data), "r") as file:
        return {name: convert(node, 0) for name, node in members(file).items()}
