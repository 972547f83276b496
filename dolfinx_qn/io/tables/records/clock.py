"""The even times that a table's settings give to its samples."""

from typing import NamedTuple

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.meaning.sampling import Setting, settings_in, unit_scale
from dolfinx_qn.io.tables.records.scales import Role, column_unit
from dolfinx_qn.io.tables.table import Table, value_of


class Sampling(NamedTuple):
    """The time of the first sample and the step, in s, and the row that states the step."""

    start: float
    step: float
    row: int


def states_a_step(table: Table) -> bool:
    """Whether the text round the table gives the time between samples, or their rate."""
    return bool(_nearest(table, "step") or _nearest(table, "rate"))


def stated_sampling(
    table: Table, channels: list[int], channel: int, role: Role, notes: list[str]
) -> Sampling:
    """The sampling of one of the channels, in a table that states a step.

    Args:
        table: The table.
        channels: The columns of all signals, for settings that have a value for each.
        channel: The column of the signal.
        role: The role of the time, which gives the unit of settings that have none.
        notes: Gets a note for each setting that is overruled.
    """

    def in_si(kind: str) -> float | None:
        settings = _nearest(table, kind)
        values = {
            _number(table, setting, channels, channel) * _scale(table, setting, role, notes)
            for setting in settings
        }
        if len(values) > 1:
            raise InputError(
                f"{table.source}, rows {settings[0].row} and {settings[-1].row}: the {kind} of "
                "the samples is given twice, with different values. Keep one."
            )
        if kind != "start" and any(value <= 0 for value in values):
            raise InputError(f"{table.source}, row {settings[0].row}: the {kind} must be positive.")
        return values.pop() if values else None

    step, rate = in_si("step"), in_si("rate")
    row = (_nearest(table, "step") or _nearest(table, "rate"))[0].row
    if step and rate and abs(step * rate - 1) > 0.01:
        notes.append(
            f"{table}: the samples are taken to be {step:g} s apart, as row {row} says, although "
            f"the rate is given as {rate:g} Hz."
        )
    if step is None:
        assert rate is not None  # the table states one of the two
        step = 1 / rate
    start = in_si("start")
    return Sampling(0.0 if start is None else start, step, row)


def _nearest(table: Table, kind: str) -> list[Setting]:
    """The settings of one kind in the nearest passage that has any. Specific names win."""
    for passage in table.surroundings:
        stated = (setting for row in passage for setting in settings_in(row, table.separator))
        if found := [setting for setting in stated if setting.kind == kind]:
            return [setting for setting in found if setting.specific] or found
    return []


def _number(table: Table, setting: Setting, channels: list[int], channel: int) -> float:
    numbers = setting.numbers
    if len(set(numbers)) > 1 and len(numbers) != len(channels):
        raise InputError(
            f"{table.source}, row {setting.row}: cannot tell which of the values "
            f"{', '.join(numbers[:8])} holds for column {table.label(channel)}. Keep one."
        )
    text = numbers[channels.index(channel)] if len(numbers) == len(channels) else numbers[0]
    try:
        return value_of(text, table.marks(channel))
    except ValueError as fault:
        raise InputError(f"{table.source}, row {setting.row}: {fault}") from None


def _scale(table: Table, setting: Setting, role: Role, notes: list[str]) -> float:
    own = unit_scale(setting)
    if setting.unit and own is None:
        example = "Hz or kHz" if setting.kind == "rate" else "s or ms"
        raise InputError(
            f"{table.source}, row {setting.row}: {setting.unit!r} is no known unit of the "
            f"{setting.kind} of the samples. Write it in {example}."
        )
    if own is None and setting.kind != "rate":
        common = column_unit(table, None, role, notes)
        return common.scale if common else 1.0
    if role.given is not None and setting.kind != "start":
        notes.append(
            f"{table}: {role.argument}= has no effect, since row {setting.row} gives the "
            f"{setting.kind} of the samples in {setting.unit or 'Hz'}."
        )
    return 1.0 if own is None else own
