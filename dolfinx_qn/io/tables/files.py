"""From a file of any kind to its tables."""

from pathlib import Path

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.decoding import decode_lines
from dolfinx_qn.io.tables.formats.arrays import variable_tables
from dolfinx_qn.io.tables.formats.matlab import is_matlab, matlab_variables
from dolfinx_qn.io.tables.formats.pwl import pwl_tables
from dolfinx_qn.io.tables.formats.text import text_sheet
from dolfinx_qn.io.tables.formats.workbook import is_workbook, workbook_sheets
from dolfinx_qn.io.tables.layout.assembly import tables_in
from dolfinx_qn.io.tables.layout.settings import separate_settings
from dolfinx_qn.io.tables.layout.typed_units import apply_suffixes, lift_units
from dolfinx_qn.io.tables.table import Table


def is_text(path: Path, data: bytes) -> bool:
    """Whether the file is neither a workbook nor a MATLAB file."""
    return not (is_workbook(data) or is_matlab(path, data))


def find_tables(
    path: Path, data: bytes, sheet: str | int | None, *, spice: bool = False, vector: bool = False
) -> list[Table]:
    """All tables in a text file, a workbook or a MATLAB file.

    Args:
        path: The file, for messages.
        data: Its content.
        sheet: The only sheet or variable to look at.
        spice: Whether numbers may be written as for SPICE.
        vector: Whether the file is expected to hold one quantity, in a column or in a row.
    """
    if is_matlab(path, data):
        return variable_tables(path, matlab_variables(path, data), sheet)
    if is_workbook(data):
        sheets = workbook_sheets(path, data, sheet)
    elif sheet is not None:
        raise InputError(f"{path} is a text file, which has no sheets. Leave out sheet=.")
    else:
        lines = decode_lines(path, data)
        if spice and (sources := pwl_tables(path, lines)):
            return sources
        if data.startswith(b"# Created by Octave") and data.count(b"\n# name: ") > 1:
            raise InputError(f"{path} is in Octave's own text format. Write it with save -v7.")
        sheets = [text_sheet(path, lines, expect_one_column=vector)]

    tables = []
    for page in map(separate_settings, sheets):
        page = lift_units(apply_suffixes(page) if spice else page)
        tables += tables_in(page, allow_one_row=vector)
    if not tables:
        raise InputError(
            f"{path} holds no table: that takes at least two rows of numbers, with commas, "
            "semicolons, tabs or spaces between the columns."
        )
    return tables
