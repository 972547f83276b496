"""Read a current, voltage or other signal against time."""

import os
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, finite_array, positive_number
from dolfinx_qn.io.tables.blocks import find_tables, only_table
from dolfinx_qn.io.tables.decoding import as_path, read_bytes
from dolfinx_qn.io.tables.table import Table
from dolfinx_qn.io.tables.units import unit_argument
from dolfinx_qn.parallel.failures import on_root

_SIGNALS = "current", "voltage", "H", "B"
_SLACK = 1e-9  # of the record's length, for times that were summed from steps


class Waveform:
    """A record as a function of time, linear between its samples; made by `read_waveform`.

    Attributes:
        times: The rising times of the samples in s.
        values: The samples in SI units.
        period: The time in s after which the record repeats, or `None`.
    """

    def __init__(
        self, times: np.ndarray, values: np.ndarray, period: float | None, name: str
    ) -> None:
        self.times, self.values, self.period, self._name = times, values, period, name
        self._slack = _SLACK * (times[-1] - times[0])
        self._samples = times, values
        if period is not None and times[0] + period > times[-1] + self._slack:
            # A record of one period often leaves out its end, which equals its start.
            if times[0] + period - times[-1] > 1.5 * np.diff(times).max():
                raise InputError(
                    f"{name} covers {times[-1] - times[0]:g} s, less than period={period:g}."
                )
            self._samples = np.append(times, times[0] + period), np.append(values, values[0])

    def __call__(self, time: ArrayLike) -> Any:
        """The value at a time in s, or an array of values at an array of times."""
        t, start, end = finite_array("time", time), self.times[0], self.times[-1]
        if self.period is not None:
            t = start + (t - start) % self.period
        elif (outside := (t < start - self._slack) | (t > end + self._slack)).any():
            raise InputError(
                f"The time {t[outside][0]:.10g} s lies outside {self._name}, which runs from "
                f"{start:g} to {end:g} s. To repeat the record, read it with period=."
            )
        values = np.interp(t, *self._samples)
        return values if np.ndim(values) else float(values)

    def __repr__(self) -> str:
        return f"Waveform({self._name}, {self.times[0]:g} to {self.times[-1]:g} s)"


def read_waveform(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    period: float | None = None,
    unit: str | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    sheet: str | int | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Waveform:
    """Read a signal against time, with even or uneven steps. Collective.

    Args:
        path: A CSV or other text file, or an .xlsx workbook.
        column: The signal's name or index from 0, if there are several.
        period: Repeat the first `period` seconds of the record for ever. Without it, a time
            outside the record is an error.
        unit: Such as "mA" or "kV"; by default that of the header, or else SI.
        time_column: By default the column headed as time, or else the first.
        time_unit: Such as "ms"; by default that of the header, or else seconds.
        sheet: The name or index of a workbook's sheet, if several hold signals.
        comm: The ranks that call this function; the first reads the file.

    Returns:
        A function of time in s, for numbers and arrays, with the samples as `times` and `values`.

    Raises:
        InputError: If the table is broken or ambiguous.
    """

    def read() -> Waveform:
        file = as_path(path)
        repeat = None if period is None else positive_number("period", period)
        table = _choose_table(find_tables(file, read_bytes(file), sheet), column, time_column)
        clock = _time_column(table, time_column)
        signal = _signal_column(table, column, clock)
        rows, (times, values) = table.numbers(clock, signal)
        times = times * _scale(table, clock, "time_unit", time_unit, "time")
        values = values * _scale(table, signal, "unit", unit, *_SIGNALS)

        order = np.flatnonzero(np.append(True, (np.diff(times) != 0) | (np.diff(values) != 0)))
        if 2 * (np.diff(times[order]) < 0).sum() > len(order) - 1:  # newest first
            order = order[::-1]
        if len(order) < 2:
            raise InputError(f"{table}: a waveform needs at least two times.")
        for k in np.flatnonzero(np.diff(times[order]) <= 0)[:1]:
            before, after = order[k : k + 2]
            raise InputError(
                f"{table.source}, row {rows[after].number}: the time must rise, but "
                f"{times[after]:g} s follows {times[before]:g} s in row {rows[before].number}."
            )
        return Waveform(times[order], values[order], repeat, str(file))

    return on_root(comm, f"Reading {path}", read)


def _timed(table: Table) -> list[int]:
    """The columns that are most plainly headed as time."""
    ranks = {i: head.certainty for i, head in table.headings.items() if head.quantity == "time"}
    return [i for i, rank in ranks.items() if rank == max(ranks.values())]


def _choose_table(tables: list[Table], *keys: str | int | None) -> Table:
    for key in keys:
        if key is not None:
            tables = [table for table in tables if table.find(key) is not None] or tables
    tables = [table for table in tables if _timed(table)] or tables
    return only_table(tables, "tables", "Choose one with sheet=, or keep one in the file.")


def _given_column(table: Table, argument: str, key: str | int) -> int:
    column = table.find(key)
    if column is None or column not in table.headings:
        raise InputError(
            f"{table} has no numbers under {argument}={key!r}. The columns are {table.listing()}."
        )
    return column


def _time_column(table: Table, key: str | int | None) -> int:
    if key is not None:
        return _given_column(table, "time_column", key)
    timed, first = _timed(table), min(table.headings)
    if len(timed) == 1:
        return timed[0]
    if (
        not timed
        and first == min(table.names, default=first)
        and not table.headings[first].quantity
    ):
        return first
    raise InputError(
        f"{table}: cannot tell which of the columns {table.listing()} is the time. "
        "Give time_column=."
    )


def _signal_column(table: Table, key: str | int | None, clock: int) -> int:
    if key is not None:
        column = _given_column(table, "column", key)
        if column == clock:
            raise InputError(f"{table}: column={key!r} is the time. Indices count from 0.")
        return column
    others = [i for i in table.headings if i != clock]
    # A counter or a note beside one named signal leaves no doubt.
    named = [i for i in others if table.headings[i].quantity in _SIGNALS]
    if len(named) == 1 and not any(table.headings[i].unit for i in others if i not in named):
        return named[0]
    if len(others) != 1:
        raise InputError(f"{table}: choose the signal with column=, among {table.listing()}.")
    return others[0]


def _scale(table: Table, column: int, argument: str, unit: str | None, *dimensions: str) -> float:
    heading = table.headings[column]
    if unit is not None:
        return unit_argument(argument, unit, *dimensions)
    if heading.unit is not None and heading.dimension not in dimensions:
        raise InputError(
            f"{table}: cannot use {heading.unit!r} as the unit of column {table.label(column)}. "
            f"Give {argument}=."
        )
    return heading.scale or 1.0
