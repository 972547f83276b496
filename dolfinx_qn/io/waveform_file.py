"""Read a current, voltage or other signal against time."""

import os
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, finite_array, positive_number
from dolfinx_qn.io.tables.decoding import as_path, read_bytes
from dolfinx_qn.io.tables.files import find_tables
from dolfinx_qn.io.tables.records.choosing import check_key, only_record
from dolfinx_qn.io.tables.records.record import Record
from dolfinx_qn.io.tables.records.signals import Request, signal_runs
from dolfinx_qn.parallel.failures import on_root, warn_of_each

_MANY_JUMPS = 10
_SLACK = 1e-9  # of the record's length, for times that were summed from steps


class Waveform:
    """A record as a function of time, linear between its samples; made by `read_waveform`.

    At a jump it takes the value after the jump. At the end of a period it takes the first value.

    Attributes:
        times: The rising times of the samples in s. The time of a jump appears twice.
        values: The samples in SI units.
        period: The time in s after which the record repeats, or `None`.
    """

    def __init__(
        self, times: np.ndarray, values: np.ndarray, period: float | None, name: str
    ) -> None:
        self.times = times
        self.values = values
        self.period = period
        self._name = name
        self._slack = _SLACK * (times[-1] - times[0])
        self._samples = times, values
        self._jumps = times[1:][np.diff(times) == 0]
        if period is not None and times[0] + period > times[-1] + self._slack:
            # A record of one period often leaves out its end, which equals its start.
            if times[0] + period - times[-1] > 1.5 * np.diff(times).max():
                raise InputError(
                    f"{name} covers {times[-1] - times[0]:g} s, less than period={period:g}."
                )
            self._samples = np.append(times, times[0] + period), np.append(values, values[0])

    def __call__(self, time: ArrayLike) -> Any:
        """The value at a time in s, or an array of values at an array of times."""
        t = finite_array("time", time)
        start, end = self.times[0], self.times[-1]
        if self.period is not None:
            phase = (t - start) % self.period
            t = start + np.where(phase < self.period - self._slack, phase, 0)
        elif (outside := (t < start - self._slack) | (t > end + self._slack)).any():
            raise InputError(
                f"The time {t[outside][0]:.10g} s lies outside {self._name}, which runs from "
                f"{start:g} to {end:g} s. To repeat the record, read it with period=."
            )
        if len(self._jumps):
            # Round-off must not decide on which side of a jump a time falls.
            following = self._jumps[np.searchsorted(self._jumps[:-1], t)]
            t = np.where((t < following) & (t > following - self._slack), following, t)
        values = np.interp(t, *self._samples)  # of two samples at one time, it takes the later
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
    run: str | int | None = None,
    sheet: str | int | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Waveform:
    r"""Read a signal against time, with even or uneven steps. Collective.

    Args:
        path: A CSV or other text file, a SPICE PWL file, a workbook or a MATLAB file.
        column: The signal's name or index from 0, if there are several.
        period: Repeat the first `period` seconds of the record for ever. Without it, a time
            outside the record is an error.
        unit: Such as "mA" or "kV"; by default the one that the file gives, or else SI.
        time_column: By default the column headed as time; or else the times follow from a start
            and a step stated above the table, or from the first column.
        time_unit: Such as "ms"; by default the one that the file gives, or else seconds.
        run: One run among several: its index from 0, or words from its title or label.
        sheet: The name or index of a workbook's sheet or of a MATLAB variable.
        comm: The ranks that call this function; the first reads the file.

    Returns:
        A function that takes a time in s, or an array of times, and interpolates linearly. It
        holds `period`, and the samples as `times` in s and `values` in SI units, each of shape
        (samples,).

    Raises:
        InputError: If the table is broken or ambiguous.

    Examples:
        >>> _ = Path("current.csv").write_text("t (ms),I (mA)\n0,0\n10,500\n20,0\n")
        >>> current = qn.read_waveform("current.csv", period=0.02)
        >>> current.times.tolist(), current.values.tolist()
        ([0.0, 0.01, 0.02], [0.0, 0.5, 0.0])
        >>> print(f"{current(0.025):.2f} A")  # 5 ms into the second period
        0.25 A
    """

    def read() -> tuple[Waveform, list[str]]:
        file = as_path(path)
        repeat = None if period is None else positive_number("period", period)
        check_key("run", run)
        tables = find_tables(file, read_bytes(file), sheet, spice=True)
        runs = signal_runs(tables, Request(column, unit, time_column, time_unit))
        record = only_record(file, runs, "run", run, "runs")
        times, values = _rising_samples(record)
        return Waveform(times, values, repeat, str(file)), record.notes

    waveform, notes = on_root(comm, f"Reading {path}", read)
    warn_of_each(comm, notes)
    return waveform


def _rising_samples(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """The times and values without repeated rows, the oldest first."""
    times, values = record.x, record.y
    if len(times) > 1 and (np.diff(times) > 0).all():
        return times, values
    order = np.flatnonzero(np.append(True, (np.diff(times) != 0) | (np.diff(values) != 0)))
    if np.sign(np.diff(times[order])).sum() < 0:  # newest first
        order = order[::-1]
    steps = np.diff(times[order])
    if not steps.any():
        raise InputError(f"{record}: a waveform needs at least two times.")
    falls = np.flatnonzero(steps < 0)
    if len(falls):
        k = falls[0]
        before, after = order[k : k + 2]
        raise InputError(
            f"{record.place(after)}: the time must rise, but {times[after]:g} s follows "
            f"{times[before]:g} s in row {record.numbers[before]}."
        )
    doubtful = _doubtful_jumps(steps, np.diff(values[order]))
    if len(doubtful):
        k = doubtful[0]
        raise InputError(
            f"{record.place(order[k + 1])}: the time {times[order[k]]:g} s repeats, and not as a "
            "jump between two values does. Save the times with more digits, or keep one signal."
        )
    return times[order], values[order]


def _doubtful_jumps(steps: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """The indices of the zero time steps that come from rounded times, not from a true jump."""
    jumps = np.flatnonzero(steps[1:] == 0) + 1
    # A smooth signal goes on as it did just before, unlike a square wave or a sawtooth.
    goes_on = changes[jumps] * changes[jumps - 1] > 0
    if len(jumps) > max(_MANY_JUMPS, len(steps) / 20) and goes_on.mean() > 0.7:
        return jumps
    return jumps[steps[jumps - 1] == 0]
