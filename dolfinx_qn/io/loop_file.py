"""Read measured hysteresis loops."""

import os
from collections.abc import Mapping

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.blocks import find_tables, only_table
from dolfinx_qn.io.tables.cells import Row
from dolfinx_qn.io.tables.decoding import as_path, read_bytes
from dolfinx_qn.io.tables.magnetic import Columns, choose_columns, field_and_flux
from dolfinx_qn.io.tables.numerals import readings
from dolfinx_qn.io.tables.table import Table, cell_at
from dolfinx_qn.io.tables.units import parse_heading
from dolfinx_qn.parallel.failures import on_root


def read_loops(
    path: str | os.PathLike[str],
    *,
    columns: Columns = None,
    h_unit: str | None = None,
    b_unit: str | None = None,
    sheet: str | int | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Read one hysteresis loop or a family of them. Collective.

    A new loop starts where a column headed "loop", "cycle" or "measurement" changes, under a
    new header, or after an empty row that follows a closed loop.

    Args:
        path: A CSV or other text file, or an .xlsx workbook.
        columns: As for `read_bh`. A mapping may also name the column that tells the loops apart:
            `{"H": 1, "B": 2, "loop": 0}`.
        h_unit: Such as "A/m", "kA/m" or "Oe".
        b_unit: Such as "T", "mT" or "G".
        sheet: The name or index of a workbook's sheet, if several hold loops.
        comm: The ranks that call this function; the first reads the file.

    Returns:
        Per loop, h in A/m and b in T, in the order of the file. A polarisation is converted to b.

    Raises:
        InputError: If the table is broken, ambiguous or holds no loop.
    """

    def read() -> list[tuple[np.ndarray, np.ndarray]]:
        file, pair, key = as_path(path), columns, None
        if isinstance(columns, Mapping):
            pair = {role: column for role, column in columns.items() if role != "loop"} or None
            key = columns.get("loop")
        choices = choose_columns(find_tables(file, read_bytes(file), sheet), pair)
        by_sheet = {choice.table.source: choice.table for choice in choices}
        only_table(list(by_sheet.values()), "sheets with loops", "Choose one with sheet=.")
        loops = []
        for choice in choices:
            rows, h, b, given = field_and_flux(choice, h_unit, b_unit)
            for part in _split(choice.table, rows, h, key):
                first, last = rows[part[0]].number, rows[part[-1]].number
                place = f"{choice.table.source}, rows {first} to {last}"
                if not _turns(h[part]):
                    raise InputError(
                        f"{place}: H does not both rise and fall, so this is no loop. Keep both "
                        "branches together; for a single curve, use read_bh."
                    )
                if not np.ptp(given[part]):
                    raise InputError(
                        f"{place}: {choice.quantity} never changes. Choose among the columns "
                        f"{choice.table.listing()} with columns=."
                    )
                loops.append((h[part], b[part]))
        return loops

    return on_root(comm, f"Reading {path}", read)


def _turns(h: np.ndarray) -> bool:
    """Whether H travels at least half of its range both upwards and downwards."""
    fall, rise = (np.maximum.accumulate(h) - h).max(), (h - np.minimum.accumulate(h)).max()
    return bool(min(fall, rise) >= np.ptp(h) / 2 > 0)


def _split(table: Table, rows: list[Row], h: np.ndarray, key: str | int | None) -> list[np.ndarray]:
    """The indices of each loop's points."""
    if key is None:
        named = (i for i, name in table.names.items() if parse_heading(name).quantity == "loop")
        column = next(named, None)
    elif (column := table.find(key)) is None:
        raise InputError(f"{table} has no column {key!r}. The columns are {table.listing()}.")

    starts = [0]
    if column is not None:
        # A label may stand in the first row of its loop only.
        cells = ((i, cell_at(row, column)) for i, row in enumerate(rows))
        labels = [(i, min(readings(c).values(), default=c)) for i, c in cells if c != ""]
        starts += [i for (i, new), (_, old) in zip(labels[1:], labels, strict=False) if new != old]
        if key is None and len(starts) == len(rows):  # the column counts points
            starts = [0]
    else:
        for i in np.flatnonzero(np.diff([row.number for row in rows]) > 1) + 1:
            part = h[starts[-1] : i]
            closed = abs(part[-1] - part[0]) <= np.abs(np.diff(part)).max(initial=0)
            if closed and _turns(part) and _turns(h[i:]):
                starts.append(int(i))
    return np.split(np.arange(len(rows)), starts[1:])
