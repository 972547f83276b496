"""One table from two files, of which one holds H and the other B."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeGuard

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.decoding import as_path, read_bytes
from dolfinx_qn.io.tables.files import find_tables
from dolfinx_qn.io.tables.formats.arrays import matrix_columns, table_of_columns
from dolfinx_qn.io.tables.meaning.headings import parse_heading
from dolfinx_qn.io.tables.table import Table

type FilePath = str | os.PathLike[str]
type PathOrPair = FilePath | Sequence[FilePath]

_MAGNETIC = "H", "µ0H", "B", "J", "M"


class _Half(NamedTuple):
    """What one of the files holds: named vectors, and the times or counts beside them, if any."""

    table: Table
    columns: list[tuple[str, np.ndarray]]
    abscissa: np.ndarray | None


def is_pair_of_paths(path: object) -> TypeGuard[Sequence[FilePath]]:
    """Whether the argument names two files."""
    if not isinstance(path, tuple | list):
        return False
    return len(path) == 2 and all(isinstance(one, str | os.PathLike) for one in path)


def joined_table(paths: Sequence[FilePath], sheet: str | int | None) -> Table:
    """The columns of both files side by side. Unless they say otherwise, the first holds H."""
    files = [as_path(path) for path in paths]
    first, second = (_half(file, sheet, role) for file, role in zip(files, "HB", strict=True))
    source = f"{files[0]} and {files[1]}"
    sizes = [[len(values) for _, values in half.columns] for half in (first, second)]
    if sizes[0] != sizes[1]:
        raise InputError(
            f"{source} must have one value each for every point, but they have "
            f"{sum(sizes[0])} in {len(sizes[0])} columns and {sum(sizes[1])} in {len(sizes[1])}."
        )
    if first.abscissa is not None and second.abscissa is not None:
        tolerance = 1e-3 * np.ptp(first.abscissa) / len(first.abscissa)
        differs = np.abs(first.abscissa - second.abscissa) > tolerance
        if differs.any():
            index = differs.argmax()
            raise InputError(
                f"{source} were not sampled together: point {index + 1} is at "
                f"{first.abscissa[index]:g} in one and at {second.abscissa[index]:g} in the other."
            )
    table = table_of_columns(f"{source} (without their headers)", first.columns + second.columns)
    table.title = f"{first.table.title}\n{second.table.title}"
    table.surroundings = first.table.surroundings + second.table.surroundings
    return table


def _half(path: Path, sheet: str | int | None, role: str) -> _Half:
    table, *others = find_tables(path, read_bytes(path), sheet, vector=True)
    if others:
        raise InputError(f"{table} is followed by {others[0]}. Keep one table in each file.")
    wanted = np.ones(len(table.rows), bool)
    table.check_widths(wanted)
    values = {column: table.numbers(column, wanted) for column in table.headings}

    abscissa = None
    first = next(iter(values))
    if len(values) > 1 and _is_abscissa(table, first, values[first], len(values)):
        abscissa = values.pop(first)
    named = [i for i in values if table.headings[i].quantity in _MAGNETIC]
    if named:
        return _Half(table, [(_name(table, i, path, role), values[i]) for i in named], abscissa)
    matrix = np.column_stack(list(values.values()))
    name = _name(table, next(iter(values)), path, role)
    return _Half(table, matrix_columns(name, matrix), abscissa)


def _is_abscissa(table: Table, column: int, values: np.ndarray, width: int) -> bool:
    """Whether the first column holds the time or a count."""
    if table.headings[column].quantity is not None:
        return table.headings[column].quantity in ("time", "counter")
    steps = np.diff(values)
    return width == 2 and len(steps) > 1 and bool(np.ptp(steps) < 0.1 * steps.min())


def _name(table: Table, column: int, path: Path, role: str) -> str:
    """A column's name and unit, from its heading, its row's label, the file's name or `role`."""
    heading = table.headings[column]
    label = str(table.rows[0].cell(0)) if len(table.rows) == 1 else ""
    found = (parse_heading(text) for text in (table.names.get(column, ""), label, path.stem))
    known = [one for one in found if one.quantity in _MAGNETIC]
    if not known:
        name = role
    elif known[0] is heading and heading.is_named:
        name = heading.name
    else:
        name = str(known[0].quantity)

    unit = heading.unit or next((one.unit for one in known if one.unit), None)
    return f"{name} [{unit}]" if unit else name
