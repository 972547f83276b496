"""Find where one curve, run or loop ends within a table, and the next begins."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.meaning.headings import condition_of, parse_heading
from dolfinx_qn.io.tables.meaning.units import SIGNALS
from dolfinx_qn.io.tables.records.record import Record
from dolfinx_qn.materials.fitting.cycles import split_by_amplitude, turns

_MOST_COLUMNS = 50  # searched for labels
_MOST_ALTERNATING = 100  # records whose rows take turns
_TEMPERATURE_DRIFT = 5  # degrees


def split_curves(record: Record) -> list[Record]:
    """The B-H curves in a record: where a label changes, or where H and B start again."""
    kinds = "frequency", "temperature", "angle", "material", "run"
    return [curve for part in _by_labels(record, kinds) for curve in _curves_by_restart(part)]


def split_runs(record: Record) -> list[Record]:
    """The runs in a record: where a label changes, or where the time starts again."""
    return [run for part in _by_labels(record, ("run",)) for run in _runs_by_restart(part)]


def split_loops(record: Record, key: str | int | None) -> list[Record]:
    """The loops in a record: by the column that `key` names, or by labels, gaps and amplitudes."""
    table = record.table
    if key is not None:
        if (column := table.find(key)) is None:
            raise InputError(f"{table} has no column {key!r}. The columns are {table.listing()}.")
        return _cut(record, _changes(table.labels(column)[record.rows]))

    parts = [record]
    numbered = False
    for column, name in _other_columns(record):
        all_labels = table.labels(column)
        counts_loops = parse_heading(name).quantity == "loop"
        before = len(parts)
        parts = [
            loop
            for part in parts
            for loop in _loops_by_label(part, all_labels[part.rows], name, counts_loops)
        ]
        numbered |= counts_loops and len(parts) > before
    if not numbered:
        parts = [loop for part in parts for loop in _loops_by_gap(part)]
    return [part.part(cycles) for part in parts for cycles in split_by_amplitude(part.x, part.y)]


def _other_columns(record: Record) -> Iterator[tuple[int, str]]:
    table = record.table
    for column in table.used_columns[:_MOST_COLUMNS]:
        name = table.names.get(column, "")
        is_data = parse_heading(name).name in ("H", "B", "J")  # of a curve beside this one
        if column not in record.columns and not is_data:
            yield column, name


def _changes(labels: np.ndarray) -> np.ndarray:
    """The indices at which a new label starts. Rows above the first label belong to it."""
    return np.flatnonzero((labels[1:] != labels[:-1]) & (labels[:-1] != "")) + 1


def _cut(record: Record, starts: np.ndarray | list[int]) -> list[Record]:
    if not len(starts):
        return [record]
    return [record.part(slice(*ends)) for ends in pairwise([0, *starts, len(record)])]


def _grouped(record: Record, labels: np.ndarray) -> list[Record]:
    """A record for each label, if the labels change in most rows but keep coming back."""
    distinct = dict.fromkeys(labels[: 10 * _MOST_ALTERNATING].tolist())
    if len(distinct) > min(_MOST_ALTERNATING, len(labels) / 2):
        return []
    if len(_changes(labels)) <= 0.75 * (len(labels) - 1):
        return []
    groups = [np.flatnonzero(labels == label) for label in distinct]
    is_whole = sum(map(len, groups)) == len(labels) and min(map(len, groups)) > 1
    return [record.part(group) for group in groups] if is_whole else []


def _is_monotone(x: np.ndarray) -> bool:
    steps = np.diff(x)
    return bool((steps > 0).all() or (steps < 0).all())


def _direction(x: np.ndarray) -> int:
    """1 if most steps go up, and -1 if most go down."""
    return 1 if np.sign(np.diff(x)).sum() >= 0 else -1


def _by_labels(record: Record, kinds: tuple[str, ...]) -> list[Record]:
    """Split by the columns that name one of these conditions, or that change as x goes back."""
    parts = [record]
    may_repeat = not _is_monotone(record.x)
    for column, name in _other_columns(record):
        is_named = condition_of(name) in kinds
        if not is_named and (not may_repeat or parse_heading(name).quantity in SIGNALS):
            continue
        labels = record.table.labels(column)
        if condition_of(name) == "temperature" and _only_drifts(labels[record.rows]):
            continue
        parts = [new for part in parts for new in _by_label(part, labels[part.rows], is_named)]
    return parts


def _only_drifts(labels: np.ndarray) -> bool:
    numbers = [label for label in labels.tolist() if isinstance(label, float)]
    return len(numbers) == len(labels) and max(numbers) - min(numbers) < _TEMPERATURE_DRIFT


def _by_label(record: Record, labels: np.ndarray, is_named: bool) -> list[Record]:
    starts = _changes(labels)
    if not len(starts):
        return [record]
    if np.diff([0, *starts, len(record)]).min() > 1:
        goes_back = _direction(record.x) * (record.x[starts] - record.x[starts - 1]) < 0
        if is_named or goes_back.all():
            return _cut(record, starts)
    groups = _grouped(record, labels)
    take_turns = groups and all(_is_monotone(group.x) for group in groups)
    return groups if take_turns and (is_named or not _is_monotone(record.x)) else [record]


def _curves_by_restart(record: Record) -> list[Record]:
    """Split where H and B both fall back or turn round, and go over the same ground again."""
    direction = _direction(record.x)
    h, b = direction * record.x, direction * record.y
    # Either column may be B. On a logarithmic axis both fall by a good part of their range.
    h_steps, b_steps = _logarithmic_steps(h), _logarithmic_steps(b)
    both_fall = np.maximum(h_steps, b_steps) < -0.1
    one_falls_far = np.minimum(h_steps, b_steps) < -0.5
    starts = np.flatnonzero(both_fall & one_falls_far) + 1
    peak = int(record.x.argmax())
    if 2 <= peak < len(record) - 3 and _is_monotone(h[: peak + 1]) and _is_monotone(h[peak + 1 :]):
        goes_down = record.x[-1] < record.x[peak + 1]
        if goes_down:
            starts = np.array([peak + 1])
    curves = _cut(record, starts)
    if len(curves) == 1:
        return curves
    same_start = len({curve.x[0] for curve in curves}) == 1
    if min(map(len, curves)) < (2 if same_start else 3):
        return [record]  # the rows are in no order, or one is mistyped
    for one, other in pairwise(curves):
        overlap = min(one.y.max(), other.y.max()) - max(one.y.min(), other.y.min())
        if overlap < min(np.ptp(one.y), np.ptp(other.y)) / 2:
            return [record]
    points = [set(zip(curve.x.tolist(), curve.y.tolist(), strict=True)) for curve in curves]
    only_repeats_first = all(later <= points[0] for later in points[1:])
    return curves[:1] if only_repeats_first else curves


def _logarithmic_steps(values: np.ndarray) -> np.ndarray:
    """The steps on an axis that is logarithmic above 1/50 of the peak, and linear below."""
    peak = np.abs(values).max()
    return np.diff(np.arcsinh(50 * values / peak if peak else values))


def _runs_by_restart(record: Record) -> list[Record]:
    """Split where the time falls back to its start. Any other fall is a mistake."""
    times = _direction(record.x) * record.x
    starts = np.flatnonzero(np.diff(times) < 0) + 1
    if not len(starts) or np.diff([0, *starts, len(times)]).min() < 2:
        return [record]
    beginnings, ends = times[np.append(0, starts[:-1])], times[starts - 1]
    has_title = np.isin(record.numbers[starts], list(record.table.captions))
    restarts = has_title | (times[starts] <= beginnings + 0.1 * (ends - beginnings))
    return _cut(record, starts) if restarts.all() else [record]


def _loops_by_label(
    record: Record, labels: np.ndarray, name: str, counts_loops: bool
) -> list[Record]:
    """Split by any column that keeps one value for each whole loop."""
    starts = _changes(labels)
    if not len(starts) or len(starts) > len(record) / 2:
        groups = _grouped(record, labels) if counts_loops or condition_of(name) else []
        return groups if groups and all(turns(group.x) for group in groups) else [record]
    if counts_loops:
        return _cut(record, starts)
    bounds = pairwise([0, *starts, len(record)])
    is_bipolar = record.x.min() < 0 < record.x.max()
    for h in (record.x[start:end] for start, end in bounds):
        # A column with the sign of H would cut out half loops, which also rise and fall.
        is_whole = not is_bipolar or min(h.max(), -h.min()) > np.ptp(h) / 4
        if len(h) < 4 or not (turns(h) and is_whole):
            return [record]
    return _cut(record, starts)


def _is_closed(values: np.ndarray, steps: int) -> bool:
    """Whether the values end within so many of their longest steps from their start."""
    return bool(abs(values[-1] - values[0]) <= steps * np.abs(np.diff(values)).max(initial=0))


def _loops_by_gap(record: Record) -> list[Record]:
    """Split at an empty row or a comment that follows a closed loop."""
    h, spacing = record.x, np.diff(record.numbers)
    gaps = np.flatnonzero(spacing > spacing.min(initial=record.numbers[-1])) + 1
    starts = [0]
    for gap in gaps.tolist():
        part = slice(starts[-1], gap)
        if _is_closed(h[part], 1) and _is_closed(record.y[part], 3) and turns(h[part]):
            starts.append(gap)
    while len(starts) > 1 and not turns(h[starts[-1] :]):
        starts.pop()
    return _cut(record, starts[1:])
