"""Settle the unit of a column, from all that the user and the file say about it.

The user's argument comes first, then the header, then the text round the table. Whatever is
overruled is reported, and what merely hints at another unit than SI is refused.
"""

from collections.abc import Sequence
from typing import NamedTuple

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.meaning.headings import PLAIN_NAME, Heading, is_channel, quantity_of
from dolfinx_qn.io.tables.meaning.stated_units import Statement, statements_in
from dolfinx_qn.io.tables.meaning.units import SIGNALS, find_unit, unit_argument
from dolfinx_qn.io.tables.table import Table


class Role(NamedTuple):
    """What a reader takes a column for.

    Attributes:
        name: Such as "H", "J", "time" or "the signal".
        dimensions: The kinds of unit that it may have.
        axis: "x" for the field or the time, and "y" for what depends on it.
        argument: The name of the reader's argument for its unit.
        given: That argument's value.
    """

    name: str
    dimensions: Sequence[str]
    axis: str
    argument: str
    given: str | None


class Unit(NamedTuple):
    """A known unit: its dimension and its value in SI."""

    dimension: str
    scale: float


def column_unit(
    table: Table, column: int | None, role: Role, notes: list[str], channels: Sequence[int] = ()
) -> Unit | None:
    """The unit of a column, or `None` if nothing gives one.

    Args:
        table: The table.
        column: The column; `None` for a time that the table only states by its step.
        role: What the column is taken for.
        notes: Gets a note for each unit that is overruled.
        channels: All columns of signals, if the table may list a unit for each.
    """
    heading = None if column is None else table.headings[column]
    subject = role.name if column is None else f"column {table.label(column)}"
    claims: list[tuple[str, str]] = []
    if role.given is not None:
        unit_argument(role.argument, role.given, *role.dimensions)
        claims.append((role.given, f"{role.argument}="))
    if heading and heading.unit and not heading.doubtful:
        claims.append((heading.unit, "the heading"))
    if column is not None:
        claims += table.overruled_units.get(column, [])
    stated, hinted = _statements_about(table, column, role, channels)
    if not claims:
        _refuse_doubts(table, subject, role, stated, hinted)
    claims += [(statement.unit, f"row {statement.row}") for statement in stated]
    if not claims:
        return _doubtful_unit(table, subject, heading, role)

    (text, origin), *others = claims
    found = find_unit(text)
    if found is None or found[0] not in role.dimensions:
        raise InputError(
            f"{table}: {text!r} in {origin}, for {subject}, is no known unit of {role.name}. "
            f"Give {role.argument}=, or choose another column."
        )
    if column in table.suffixed and found[1] != 1:
        raise InputError(
            f"{table}: the numbers in {subject} have suffixes or units of their own, but {origin} "
            f"says that they are in {text}. Keep only one of the two."
        )
    for other, place in others:
        if find_unit(other) not in (None, found):
            notes.append(
                f"{table}: {subject} is read in {text}, as {origin} says, although {place} says "
                f"{other}."
            )
    return Unit(*found)


def _doubtful_unit(table: Table, subject: str, heading: Heading | None, role: Role) -> Unit | None:
    """A unit that may instead be part of the name. It is accepted only if it is the SI unit."""
    if heading is None or not heading.doubtful:
        return None
    if heading.scale != 1 or heading.dimension not in role.dimensions:
        raise InputError(
            f"{table}: {heading.unit!r} in {subject} may be a unit or part of a name. "
            f"Give {role.argument}=."
        )
    return Unit(str(heading.dimension), 1.0)


def _statements_about(
    table: Table, column: int | None, role: Role, channels: Sequence[int]
) -> tuple[list[Statement], list[Statement]]:
    """What the nearest passage plainly states for the column, and what might concern it."""
    hinted: list[Statement] = []
    for passage in table.surroundings:
        stated = []
        for row in passage:
            statements = list(statements_in(row, table.separator))
            for statement in _for_channel(statements, table, column, role, channels):
                if _is_about(statement, table, column, role, channels):
                    stated.append(statement)
                elif _may_concern(statement, table, column, role):
                    hinted.append(statement)
        if stated:
            return stated, []
    # A comment among the data may hold only for the rows below it.
    for row in table.comments:
        statements = list(statements_in(row, table.separator))
        hinted += [one for one in statements if _may_concern(one, table, column, role)]
    return [], hinted


def _for_channel(
    statements: list[Statement],
    table: Table,
    column: int | None,
    role: Role,
    channels: Sequence[int],
) -> list[Statement]:
    """This column's statement if the list has one per signal or per column, and else all."""
    if len(statements) > 1 and not any(statement.subject for statement in statements):
        for columns in channels, list(table.headings):
            if len(statements) == len(columns) and column in columns and role.axis == "y":
                own = statements[columns.index(column)]
                if own.axis == "y" or (channels and _has_dimension(own, SIGNALS)):
                    return [own]
    if role.axis == "x":  # this axis has only one unit, so any further words are remarks
        return [statement for statement in statements if find_unit(statement.unit)] or statements
    return statements


def _has_dimension(statement: Statement, dimensions: Sequence[str]) -> bool:
    found = find_unit(statement.unit)
    return found is not None and found[0] in dimensions


def _own_dimensions(table: Table, column: int | None, role: Role) -> Sequence[str]:
    """The role's dimensions, or just one of them if the column's name tells which."""
    heading = None if column is None else table.headings[column]
    if heading and heading.is_named and heading.quantity in role.dimensions:
        return [str(heading.quantity)]
    return role.dimensions


def _is_about(
    statement: Statement, table: Table, column: int | None, role: Role, channels: Sequence[int]
) -> bool:
    """Whether the statement plainly gives the unit of this column."""
    if not statement.plain:
        return False
    heading = None if column is None else table.headings[column]
    fits = _has_dimension(statement, _own_dimensions(table, column, role))
    is_unknown = find_unit(statement.unit) is None
    if not statement.subject:
        if statement.axis == role.axis:
            return is_unknown or _has_dimension(statement, role.dimensions)
        return fits and role.name != "M"  # M may be in the units of H or of B
    if heading and statement.subject.casefold() == heading.name.casefold():
        return is_unknown or _has_dimension(statement, role.dimensions)

    # "Flux density" is about B, but "rise time" is not about the time.
    quantity, certainty = quantity_of(statement.subject)
    is_one_word = " " not in statement.subject
    is_plain = certainty == PLAIN_NAME and (is_one_word or quantity in ("H", "B", "J", "M"))
    own = heading.quantity if heading else None
    is_only_signal = own is None and len(channels) == 1 and quantity in SIGNALS
    return is_plain and (fits or is_unknown) and (quantity in (own, role.name) or is_only_signal)


def _may_concern(statement: Statement, table: Table, column: int | None, role: Role) -> bool:
    """Whether the statement could give the unit of this column, though it does not say so."""
    names = {heading.name.casefold() for i, heading in table.headings.items() if i != column}
    if statement.subject and (
        statement.subject.casefold() in names or is_channel(statement.subject)
    ):
        return False
    return _has_dimension(statement, _own_dimensions(table, column, role))


def _refuse_doubts(
    table: Table, subject: str, role: Role, stated: list[Statement], hinted: list[Statement]
) -> None:
    """Refuse a column without a unit if the text gives it several, or hints at one."""
    statements = stated or hinted
    units = (find_unit(statement.unit) for statement in statements)
    scales = {unit[1] if unit else None for unit in units}
    is_in_doubt = len(scales) > 1 if stated else any(scale != 1 for scale in scales)
    if is_in_doubt:
        mentions = dict.fromkeys(f"{one.unit} in row {one.row}" for one in statements)
        raise InputError(
            f"{table}: {subject} has no unit of its own, and the text round it speaks of "
            f"{' and '.join(list(mentions)[:5])}. Give {role.argument}=."
        )
