"""What the readers of mesh files share: bytes, numbers and names."""

import codecs
import gzip
import warnings
import zlib
from pathlib import Path

import numpy as np

from dolfinx_qn.errors import InputError

MOST_BYTES = 4 * 2**30

_CHUNK_BYTES = 2**24
_EXACT_INTEGERS = 2**53  # a double holds every integer below this


def check_file_size(size: int) -> None:
    """Refuse a file that is too large for one rank to read."""
    if size > MOST_BYTES:
        raise InputError(
            f"It is too large: the limit for this format is {MOST_BYTES:,} bytes. Use XDMF, which "
            "is read in parallel, or refine a coarser mesh."
        )


def _unpacked(path: Path) -> bytes:
    try:
        with gzip.open(path) as file:
            while file.read(_CHUNK_BYTES):  # the size is known only at the end
                check_file_size(file.tell())
        return gzip.decompress(path.read_bytes())
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("It cannot be unpacked: it is truncated or damaged.") from None


def read_content(path: Path) -> bytes:
    """The bytes of a file, unpacked, and with an editor's encoding and line ends undone."""
    check_file_size(path.stat().st_size)
    data = _unpacked(path) if path.suffix.lower() == ".gz" else path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    if b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    return data.removeprefix(codecs.BOM_UTF8)


def decode_name(name: bytes) -> str:
    """A name in UTF-8, or else in the code page of Western Windows."""
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "replace")


def damaged(where: str) -> InputError:
    """The error for a section whose data and counts disagree."""
    return InputError(
        f"{where} does not hold what its counts say: the file is truncated or damaged."
    )


def parse_numbers(text: bytes | str, dtype: type, where: str) -> np.ndarray:
    """The numbers in `text`, between white space."""
    if not text or text.isspace():
        return np.zeros(0, dtype)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # older NumPy only warns of what it cannot read
        try:
            return np.fromstring(text, dtype, sep=" ")
        except (ValueError, DeprecationWarning):
            kind = "number" if dtype is float else "whole number"
            raise InputError(f"{where} has an entry that is not a {kind}.") from None


def all_whole(values: np.ndarray) -> bool:
    """Whether the values convert to integers without loss."""
    return values.dtype.kind != "f" or bool(
        ((abs(values) < _EXACT_INTEGERS) & (values == values.round())).all()
    )


def whole_numbers(values: np.ndarray, where: str) -> np.ndarray:
    """The values as integers, which they must be."""
    if not all_whole(values):
        raise damaged(where)
    return values.astype(np.int64, copy=False)


def leading_rows(values: np.ndarray, width: int, columns: slice) -> np.ndarray:
    """Cut `values` into rows of `width`, until a row differs from the first in `columns`."""
    rows = values[: len(values) // width * width].reshape(-1, width)
    window = 16  # grows, so that many short runs cost no more than one long one
    while True:
        differs = (rows[:window, columns] != rows[:1, columns]).any(axis=1)
        if differs.any():
            return rows[: differs.argmax()]
        if window >= len(rows):
            return rows
        window *= 4
