"""Find the time and the signal in a file's tables, and convert them to SI."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.meaning.headings import condition_of, is_channel
from dolfinx_qn.io.tables.meaning.units import SIGNALS
from dolfinx_qn.io.tables.records.clock import stated_sampling, states_a_step
from dolfinx_qn.io.tables.records.record import Record, join_pages, read_record
from dolfinx_qn.io.tables.records.scales import Role, column_unit
from dolfinx_qn.io.tables.records.splitting import split_runs
from dolfinx_qn.io.tables.table import Table

_PROBED_ROWS = 200


class Request(NamedTuple):
    """The user's arguments to `read_waveform` that say where the signal is, and in what units."""

    column: str | int | None
    unit: str | None
    time_column: str | int | None
    time_unit: str | None


def signal_runs(tables: list[Table], request: Request) -> list[Record]:
    """Every run of the signal in these tables, with the time in s as x."""
    for key in request.column, request.time_column:
        if key is not None:
            tables = [table for table in tables if table.find(key) is not None] or tables
    # Tables without a time are left out beside others, and so are lists of settings.
    plainest = (
        [table for table in tables if _timed(table)]
        or [table for table in tables if any(row.starts_with_number for row in table.rows.sample)]
        or tables
    )
    notes = [
        f"{table} may hold a further signal, but has no column headed as time. It is left out."
        for table in tables
        if table not in plainest and len(table.rows) > 2 and _rises(table, min(table.headings))
    ]
    runs = []
    for table in plainest:
        try:
            runs += split_runs(_in_si(table, request, list(notes)))
        except InputError as fault:
            runs.append(Record.unreadable(table, tuple(table.headings), fault))
    return join_pages(runs)


def _timed(table: Table) -> list[int]:
    """The columns that are most plainly headed as time. "T (°C)" is none of them."""
    ranks = {
        i: heading.certainty
        for i, heading in table.headings.items()
        if heading.quantity == "time" and condition_of(table.names[i]) != "temperature"
    }
    plainest = [i for i, rank in ranks.items() if rank == max(ranks.values())]
    return plainest if len(table.headings) > 1 else []


def _first_values(table: Table, column: int) -> np.ndarray:
    """The first values of a column; none if they are no numbers."""
    wanted = table.filled(column)
    wanted[_PROBED_ROWS:] = False
    try:
        return table.numbers(column, wanted)
    except InputError:
        return np.empty(0)


def _rises(table: Table, column: int) -> bool:
    steps = np.diff(_first_values(table, column))
    return len(steps) > 0 and bool((steps > 0).all())


def _counts(table: Table, column: int) -> bool:
    """Whether the column numbers the samples."""
    values = _first_values(table, column)
    return len(values) > 1 and values[0] % 1 == 0 and bool(np.median(np.diff(values)) == 1)


def _given_column(table: Table, argument: str, key: str | int) -> int:
    column = table.find(key)
    if column is None or column not in table.headings:
        raise InputError(
            f"{table} has no numbers under {argument}={key!r}. The columns are {table.listing()}."
        )
    return column


def _time_columns(table: Table, key: str | int | None) -> list[int]:
    """The columns that hold the time or count the samples; none if only a step is stated."""
    if key is not None:
        return [_given_column(table, "time_column", key)]
    if timed := _timed(table):
        return timed
    first = min(table.headings)
    heading = table.headings[first]
    may_be_time = len(table.headings) > 1 and not (heading.quantity or is_channel(heading.name))
    if states_a_step(table):
        is_clock = heading.quantity == "counter" or (may_be_time and _mostly_rises(table, first))
    elif may_be_time and not (table.has_header and min(table.names) < first):
        is_clock = True
    else:
        remedy = "state the step above the table, as in 'Sample interval: 0.1 ms'."
        if len(table.headings) == 1:
            raise InputError(f"{table} has one column, and so no times. Add them, or {remedy}")
        raise InputError(
            f"{table}: cannot tell which of the columns {table.listing()} is the time. Give "
            f"time_column=, or {remedy}"
        )
    # Each signal may have a time of its own, under the same name.
    namesakes = [i for i, other in table.headings.items() if heading.name and other == heading]
    return (namesakes or [first]) if is_clock else []


def _mostly_rises(table: Table, column: int) -> bool:
    """Whether the column rises apart from restarts. An unreadable one passes, and fails later."""
    steps = np.diff(_first_values(table, column))
    return not len(steps) or bool(
        np.mean(steps > 0) > 0.5 and np.ptp(steps[steps > 0]) < steps.max() / 2
    )


def _signal(table: Table, key: str | int | None, clocks: list[int], notes: list[str]) -> int:
    if key is not None:
        column = _given_column(table, "column", key)
        if column in clocks:
            raise InputError(f"{table}: column={key!r} is the time. Indices count from 0.")
        return column
    others = [i for i in table.headings if i not in clocks]
    if len(others) > 1:
        others = [i for i in others if not _is_label(table, i)] or others
    named = [i for i in others if table.headings[i].quantity in SIGNALS]
    unnamed = [i for i in others if i not in named]
    if len(named) == 1 and not any(
        table.headings[i].unit or is_channel(table.headings[i].name) for i in unnamed
    ):
        if unnamed:
            notes.append(
                f"{table}: column {table.label(named[0])} is read as the signal. For "
                f"{' or '.join(map(table.label, unnamed[:5]))}, give column=."
            )
        return named[0]
    if len(others) != 1:
        raise InputError(f"{table}: choose the signal with column=, among {table.listing()}.")
    return others[0]


def _is_label(table: Table, column: int) -> bool:
    """Whether the column counts samples or tells runs apart."""
    name, heading = table.names.get(column), table.headings[column]
    if name is None:  # as pandas writes its index
        return bool(table.names) and _counts(table, column)
    return heading.quantity in ("counter", "loop") or condition_of(name) == "run"


def _own_time_column(table: Table, clocks: list[int], signal: int) -> int:
    """Among several columns of time, the one that begins the signal's group of columns."""
    others = [i for i in table.headings if i not in clocks]
    takes_turns = all(i + 1 in others for i in clocks)
    if len(clocks) > 1 and not (takes_turns and clocks[0] < signal):
        raise InputError(
            f"{table}: cannot tell which of the columns {table.listing()} is the time. "
            "Give time_column=."
        )
    return max((i for i in clocks if i < signal), default=clocks[0])


def _in_si(table: Table, request: Request, notes: list[str]) -> Record:
    clocks = _time_columns(table, request.time_column)
    signal = _signal(table, request.column, clocks, notes)
    columns = (_own_time_column(table, clocks, signal), signal) if clocks else (signal,)
    record = read_record(table, columns)
    follows_other_column = bool(clocks) and signal - 1 in table.headings.keys() - clocks
    is_guess = request.time_column is None and not table.names
    if is_guess and follows_other_column and _rises(table, signal - 1) and signal - columns[0] > 2:
        notes.append(
            f"{table}: column {columns[0]} is taken as the time. If column {signal - 1} is the "
            "time of this signal, give time_column=."
        )

    channels = [
        i for i in table.headings if i == signal or not (i in clocks or _is_label(table, i))
    ]
    times = _times(record, request, channels, notes)
    values = record.y * _signal_scale(table, signal, request.unit, channels, notes)
    return replace(record, x=times, y=values, notes=record.notes + notes)


def _signal_scale(
    table: Table, column: int, given: str | None, channels: list[int], notes: list[str]
) -> float:
    heading = table.headings[column]
    if given is None and heading.unit and heading.dimension is None:
        raise InputError(
            f"{table}: cannot use {heading.unit!r} as the unit of column {table.label(column)}. "
            "Give unit=."
        )
    role = Role("the signal", SIGNALS, "y", "unit", given)
    unit = column_unit(table, column, role, notes, channels)
    return unit.scale if unit else 1.0


def _times(record: Record, request: Request, channels: list[int], notes: list[str]) -> np.ndarray:
    """The times in s, from a column of them, or from a count and the stated sampling."""
    table, signal = record.table, record.columns[-1]
    role = Role("time", ("time",), "x", "time_unit", request.time_unit)
    if len(record.columns) == 1:
        sampling = stated_sampling(table, channels, signal, role, notes)
        notes += _skipped_rows(record)
        return sampling.start + sampling.step * record.x

    clock = record.columns[0]
    heading = table.headings[clock]
    has_no_unit = heading.unit is None and clock not in table.suffixed
    # A column is no counter if the user gives both time_column= and time_unit=.
    is_time = heading.quantity == "time" or None not in (request.time_column, request.time_unit)
    counts = (
        has_no_unit and not is_time and (heading.quantity == "counter" or _counts(table, clock))
    )
    if counts and states_a_step(table):
        sampling = stated_sampling(table, channels, signal, role, notes)
        # A column "Sequence" counts steps from the start. Others may number the first sample 1.
        first = 1 if record.x[0] == 1 and heading.name.lower() != "sequence" else 0
        return sampling.start + sampling.step * (record.x - first)

    if unit := column_unit(table, clock, role, notes):
        return record.x * unit.scale
    if has_no_unit and states_a_step(table):
        _check_step(record, channels, role)
    elif counts and table.title and request.time_column is None:
        notes.append(
            f"{table}: column {table.label(clock)} is taken as the time in s, but may just count "
            "the samples. Give time_unit=, or state the step, as in 'Sample interval: 0.1 ms'."
        )
    return record.x


def _skipped_rows(record: Record) -> list[str]:
    """A note if empty rows interrupt samples whose times follow from their count."""
    spacing = np.diff(record.numbers)
    gaps = np.flatnonzero(spacing > spacing.min(initial=record.numbers[-1]))
    if not len(gaps):
        return []
    return [
        f"{record.place(gaps[0] + 1)}: the rows just above hold no sample. They are skipped, so "
        "the later times are wrong if samples are missing there."
    ]


def _check_step(record: Record, channels: list[int], role: Role) -> None:
    """Refuse times without a unit if the stated step suggests that they are not in seconds."""
    try:
        sampling = stated_sampling(record.table, channels, record.columns[-1], role, [])
    except InputError:
        return  # the times need no setting
    step = float(np.median(np.diff(record.x))) if len(record) > 1 else 0.0
    is_other_unit = any(abs(step / sampling.step / factor - 1) < 0.05 for factor in (1e3, 1e6, 1e9))
    is_count = step == 1 and abs(sampling.step - 1) > 0.05
    if is_other_unit or is_count:
        raise InputError(
            f"{record}: the times have no unit and step by {step:g}, but row {sampling.row} gives "
            f"the step as {sampling.step:g} s. Give time_unit=, or head the column 'Sample' if it "
            "counts them."
        )
