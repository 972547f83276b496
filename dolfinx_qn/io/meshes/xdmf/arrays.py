"""The arrays behind an XDMF file, of which a rank reads only the rows that it asks for."""

import math
import xml.etree.ElementTree as ET
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.meshes.hdf5 import is_complete, open_hdf5
from dolfinx_qn.io.meshes.text import all_whole, parse_numbers

MOST_XML_BYTES = 256 * 2**20

_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


def _resolve_references(root: ET.Element) -> None:
    """Copy into each reference its target's content, unless the target is itself unresolved."""
    for element in root.findall(".//*[@Reference]"):
        reference = element.attrib["Reference"]
        path = (element.text or "") if reference == "XML" else reference
        try:
            target = root.find("." + path.strip().removeprefix("/Xdmf"))
        except (SyntaxError, KeyError, TypeError):  # XPath that ElementTree does not support
            continue
        if target is not None and target.tag == element.tag and "Reference" not in target.attrib:
            del element.attrib["Reference"]
            element.attrib = target.attrib | element.attrib
            element.text = target.text
            element[:] = list(target)


def read_grids(path: Path) -> list[ET.Element]:
    """The grids of an XDMF file that have cells, except for grids inside a time series."""
    if not path.is_file():
        raise InputError(f"{path} does not exist.")
    if path.stat().st_size > MOST_XML_BYTES:
        raise InputError(
            f"{path.name} is too large: the limit is {MOST_XML_BYTES:,} bytes of XML. "
            "Keep the arrays in HDF5."
        )
    try:
        root = ET.fromstring(path.read_bytes().strip(b" \t\r\n") or b" ")
    except ET.ParseError as error:
        raise InputError(f"{path.name} is not XDMF, or is truncated or damaged: {error}.") from None
    _resolve_references(root)
    return [grid for grid in root.iterfind("Domain/Grid") if grid.find("Topology") is not None]


def _number_type(item: ET.Element) -> str:
    return item.get("NumberType", item.get("DataType", "Float")).lower()


def holds_integers(parent: ET.Element) -> bool:
    """Whether the array of an element is declared to be of an integer type."""
    return any(_number_type(item) != "float" for item in parent.iterfind("DataItem"))


@dataclass(frozen=True)
class Array:
    """An array in memory, in a mapped file or in HDF5, seen as flat."""

    data: Any
    what: str

    @property
    def size(self) -> int:
        """The number of entries."""
        return math.prod(self.data.shape)

    def row_count(self, width: int) -> int:
        """The number of rows of `width`."""
        if self.size % width:
            raise InputError(f"{self.what} does not have {width} numbers in each row.")
        return self.size // width

    def rows(self, rows: slice, width: int = 1) -> np.ndarray:
        """Read a run of rows of `width`."""
        start, stop = rows.start * width, min(rows.stop * width, self.size)
        # The stored rows may have another width: read all that overlap the range, then trim.
        stored_width = max(math.prod(self.data.shape[1:]), 1)
        first_row, offset = divmod(start, stored_width)
        end_row = (stop + stored_width - 1) // stored_width
        flat = np.asarray(self.data[first_row:end_row]).ravel()
        return flat[offset:][: stop - start].reshape(-1, width)

    def whole_rows(self, rows: slice, width: int = 1) -> np.ndarray:
        """Read a run of rows of integers."""
        values = self.rows(rows, width)
        if not all_whole(values):
            raise InputError(f"{self.what} has entries that are not whole numbers.")
        return values.astype(np.int64)


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"Its data are in {path}, which does not exist. Copy both files.")
    return path


def _hdf5(folder: Path, address: str, files: ExitStack) -> Any:
    # The name of a data set may have a colon too, but not before a slash.
    name, _, inside = address.rpartition(":/") if ":/" in address else address.partition(":")
    file = files.enter_context(open_hdf5(_existing(folder / name)))
    data = file.get(inside) if inside else None
    if data is None or not getattr(data, "shape", None) or data.dtype.kind not in "fiu":
        raise InputError(f"{name} has no array {inside!r}: it belongs to another XDMF file.")
    if not is_complete(data):
        raise InputError(f"The array {inside!r} of {name} was not written to its end.")
    return data


def _binary(path: Path, item: ET.Element) -> np.ndarray:
    kind = _number_type(item)
    size = "1" if kind.endswith("char") else item.get("Precision", "4")
    order = {"big": ">", "little": "<"}.get(item.get("Endian", "").lower(), "=")
    return np.memmap(path, f"{order}{_KINDS[kind]}{size}", "r", int(item.get("Seek", 0)))


def open_array(folder: Path, parent: ET.Element, files: ExitStack) -> Array:
    """The array of a Topology, Geometry or Attribute. It can be read until `files` closes."""
    what = f"The {parent.tag} {parent.get('Name', '')}".strip()
    item = parent.find("DataItem")
    if item is None or item.get("ItemType", "Uniform") != "Uniform" or "Reference" in item.attrib:
        raise InputError(f"{what} has no plain DataItem, as DOLFINx and meshio write it.")
    text = (item.text or "").strip()
    storage = item.get("Format", "XML").upper()
    if storage == "HDF":
        array = Array(_hdf5(folder, text, files), what)
    elif storage == "BINARY":
        # meshio stores the path as it was given, not relative to the XDMF file.
        beside = folder / text if (folder / text).is_file() else folder / Path(text).name
        array = Array(_binary(_existing(beside), item), what)
    else:
        array = Array(parse_numbers(text, float, what), what)
    claimed = item.get("Dimensions", str(array.size)).split()
    if not all(map(str.isdecimal, claimed)) or math.prod(map(int, claimed)) != array.size:
        raise InputError(
            f"{what} has {array.size} numbers, but its Dimensions say {' x '.join(claimed):.60}: "
            "the file is truncated or damaged, or its data were overwritten. DOLFINx overwrites "
            "one set of tags with another unless their names differ."
        )
    return array
