"""Tables made of named arrays, such as the variables in a MATLAB file."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.cells import Row, cell_text
from dolfinx_qn.io.tables.decoding import MOST_CELLS, MOST_ROWS, MOST_TABLES, check_limit
from dolfinx_qn.io.tables.formats.matlab import Value
from dolfinx_qn.io.tables.meaning.headings import parse_heading
from dolfinx_qn.io.tables.rows import Rows, Stretch
from dolfinx_qn.io.tables.table import Table

_MOST_COLUMNS = 2 * MOST_TABLES


def table_of_columns(source: str, columns: list[tuple[str, np.ndarray]]) -> Table:
    """A table of named vectors, which may differ in length."""
    lengths = [len(values) for _, values in columns]
    check_limit(source, len(columns), _MOST_COLUMNS, "columns")
    check_limit(source, max(lengths), MOST_ROWS, "rows")
    check_limit(source, max(lengths) * len(columns), MOST_CELLS, "cells")
    stretches = []
    for start, end in pairwise(sorted({0, *lengths})):
        present = tuple(i for i, length in enumerate(lengths) if length >= end)
        values = np.column_stack([columns[i][1][start:end] for i in present])
        stretches.append(Stretch(start + 1, present, values))
    return Table(source, Rows(stretches), {i: name for i, (name, _) in enumerate(columns) if name})


def matrix_columns(name: str, matrix: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """The vectors along a matrix's longer side, numbered if there are several."""
    upright = matrix.T if matrix.shape[0] < matrix.shape[1] else matrix
    check_limit(name or "A matrix", upright.shape[1], _MOST_COLUMNS, "columns")
    vectors = [_without_padding(vector) for vector in upright.T]
    if len(vectors) == 1 or not name:
        return [(name, vector) for vector in vectors]
    return [(_numbered(name, number), vector) for number, vector in enumerate(vectors, 1)]


def _numbered(name: str, number: int) -> str:
    heading = parse_heading(name)
    return f"{heading.name} {number}" + (f" [{heading.unit}]" if heading.unit else "")


def _without_padding(vector: np.ndarray) -> np.ndarray:
    """The vector without the NaN that fill up the shorter columns of a matrix."""
    return vector[: np.flatnonzero(~np.isnan(vector)).max(initial=0) + 1]


def variable_tables(
    path: Path, variables: dict[str, Value], sheet: str | int | None
) -> list[Table]:
    """The tables among the variables, or those in the one that `sheet` names."""
    if sheet is not None:
        names = list(variables)
        name = next((n for i, n in enumerate(names) if sheet in (i, n)), None)
        if name is None:
            raise InputError(f"{path} has no variable {sheet!r}. The choices are: {names[:30]}.")
        variables = {n: value for n, value in variables.items() if n == name or _is_note(value)}
    tables = []
    for table in _tables(path, "", variables, []):
        tables.append(table)
        check_limit(path, len(tables), MOST_TABLES, "blocks of numbers")
    if not tables:
        raise InputError(
            f"{path} is a MATLAB file without vectors or matrices of real numbers; it holds "
            f"{list(variables)[:30]}. Objects such as table and timeseries are not read: save "
            "their columns as vectors, or export them with writetable."
        )
    return tables


def _is_note(value: Value) -> bool:
    return isinstance(value, str) or (isinstance(value, np.ndarray) and value.size == 1)


def _as_matrix(value: Value) -> np.ndarray | None:
    """The value as a matrix, if it is several numbers along at most two axes."""
    if not isinstance(value, np.ndarray) or value.size < 2 or value.squeeze().ndim > 2:
        return None
    return np.atleast_2d(value.squeeze())


def _tables(
    path: Path, place: str, fields: dict[str, Value], outer_notes: list[list[Row]]
) -> Iterator[Table]:
    """The tables in a struct, or at the top level of the file.

    Its vectors make one table, with its scalars and texts as notes. A matrix joins that table if
    it is named after a quantity, and is otherwise a table of its own.
    """
    notes = [
        Row(number, [name, value if isinstance(value, str) else float(np.ravel(value)[0])])
        for number, (name, value) in enumerate(fields.items(), 1)
        if isinstance(value, str | np.ndarray) and _is_note(value)
    ]
    surroundings = [notes, *outer_notes]
    columns: list[tuple[str, np.ndarray]] = []
    for name, value in _members(fields):
        inner = f"{place}.{name}" if place else name
        if isinstance(value, dict):
            yield from _tables(path, inner, value, surroundings)
        elif (matrix := _as_matrix(value)) is None:
            continue
        elif len(matrix) == 1 or parse_heading(name).quantity:
            columns += matrix_columns(name, matrix)
        else:
            yield _table(path, inner, matrix_columns("", matrix), surroundings)
    if columns:
        yield _table(path, place, columns, surroundings)


def _members(fields: dict[str, Value]) -> Iterator[tuple[str, Value]]:
    """The fields, with lists flattened and each Simulink signal replaced by its values."""
    for name, value in fields.items():
        if isinstance(value, list):
            for number, item in enumerate(value, 1):
                matrix = _as_matrix(item)
                is_vector = matrix is not None and len(matrix) == 1
                item_name = _numbered(name, number) if is_vector else f"{name}({number})"
                yield from _members({item_name: item})
        elif isinstance(value, dict) and (vector := _simulink_values(value)) is not None:
            yield name, vector
        else:
            yield name, value


def _simulink_values(fields: dict[str, Value]) -> np.ndarray | None:
    """The field `values` if the struct is a signal as Simulink logs it, and otherwise `None`."""
    matrix = _as_matrix(fields.get("values"))
    others = [value for name, value in fields.items() if name != "values"]
    is_alone = all(_as_matrix(value) is None for value in others)
    return matrix if is_alone and "dimensions" in fields else None


def _table(
    path: Path, place: str, columns: list[tuple[str, np.ndarray]], surroundings: list[list[Row]]
) -> Table:
    # All items of a struct array or cell array share one source, like the tables of one sheet.
    variable = re.split(r"[.(]", place)[0]
    table = table_of_columns(f"{path}, variable {variable!r}" if place else str(path), columns)
    notes = [" = ".join(map(cell_text, row.cells)) for row in surroundings[0]]
    table.title = "\n".join([place, *notes])
    table.captions = {1: ", ".join([place, *notes[:10]]).strip(", ")}
    table.surroundings = surroundings
    return table
