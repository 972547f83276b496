"""The rows of an .xlsx workbook."""

import io
import math
import warnings
import zipfile
from pathlib import Path
from typing import Any

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.cells import Row, Sheet
from dolfinx_qn.io.tables.decoding import MOST_CELLS, MOST_ROWS, check_limit, plain
from dolfinx_qn.io.tables.numerals import Cell

MOST_UNPACKED_BYTES = 128 * 2**20


def workbook_sheets(path: Path, data: bytes, sheet: str | int | None) -> list[Sheet]:
    """The sheet with this name or index, or else all visible sheets."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile stops at the size that a member declares, so the sum is a true bound.
            unpacked = sum(member.file_size for member in archive.infolist())
            members = archive.namelist()
    except zipfile.BadZipFile:
        raise InputError(f"{path} is a damaged or truncated workbook.") from None
    check_limit(path, unpacked, MOST_UNPACKED_BYTES, "bytes once unpacked")
    if "xl/workbook.xml" not in members:
        raise InputError(f"{path} is an archive but no .xlsx workbook. Save it as .xlsx or CSV.")
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"Reading {path} needs openpyxl: pip install openpyxl, or save the sheet as CSV."
        ) from None

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        try:
            return _read(path, _choose(path, book.worksheets, sheet))
        finally:
            book.close()


def _choose(path: Path, pages: list[Any], sheet: str | int | None) -> list[Any]:
    if sheet is None:
        return [page for page in pages if page.sheet_state == "visible"]
    for index, page in enumerate(pages):
        if sheet == index or str(sheet).strip().casefold() == page.title.strip().casefold():
            return [page]
    titles = ", ".join(repr(page.title) for page in pages)
    raise InputError(f"{path} has no sheet {sheet!r} with cells. The choices are: {titles}.")


def _read(path: Path, pages: list[Any]) -> list[Sheet]:
    sheets, count = [], 0
    for page in pages:
        page.reset_dimensions()  # the declared extent is often wrong, in either direction
        rows = []
        for number, values in enumerate(page.iter_rows(values_only=True), 1):
            count += len(values) or 1
            check_limit(path, number, MOST_ROWS, "rows")
            check_limit(path, count, MOST_CELLS, "cells")
            cells = [_cell(value) for value in values]
            if any(cell != "" for cell in cells):
                rows.append(Row(number, cells))
        sheets.append(Sheet(f"{path}, sheet {page.title!r}", rows))
    return sheets


def _cell(value: Any) -> Cell:
    if type(value) in (int, float) and math.isfinite(value):
        return float(value)
    return "" if value is None else plain(str(value)).strip()
