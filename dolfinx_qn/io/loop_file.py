"""Read measured hysteresis loops."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.decoding import as_path, read_bytes
from dolfinx_qn.io.tables.files import find_tables
from dolfinx_qn.io.tables.records.choosing import Key, check_key, chosen
from dolfinx_qn.io.tables.records.magnetic import GivenUnits, as_given, in_si, passed_over
from dolfinx_qn.io.tables.records.pairs import Columns, Pair, find_pairs, other_columns_remedy
from dolfinx_qn.io.tables.records.record import Record, read_record
from dolfinx_qn.io.tables.records.splitting import split_loops
from dolfinx_qn.io.tables.table import Table
from dolfinx_qn.io.tables.two_files import PathOrPair, is_pair_of_paths, joined_table
from dolfinx_qn.materials.fitting.cycles import turns
from dolfinx_qn.parallel.failures import on_root, warn_of_each


class LabelledLoop(NamedTuple):
    """A loop in A/m and T, and the frequency, temperature, angle or grade that its file gives."""

    h: np.ndarray
    b: np.ndarray
    conditions: str


def read_loops(
    path: PathOrPair,
    *,
    columns: Columns = None,
    h_unit: str | None = None,
    b_unit: str | None = None,
    material: str | int | None = None,
    sheet: str | int | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> list[tuple[np.ndarray, np.ndarray]]:
    r"""Read one hysteresis loop or a family of them. Collective.

    Loops may stand side by side, or follow each other. Then a new one starts where a column of
    labels changes, under a title or a header, after an empty row that follows a closed loop, or
    where the amplitude changes.

    Args:
        path: A CSV or other text file, a workbook or a MATLAB file; or a pair of files, one with
            H and one with B.
        columns: As for `read_bh`. A mapping may also name the column that tells the loops apart:
            `{"H": 1, "B": 2, "loop": 0}`.
        h_unit: Such as "A/m", "kA/m" or "Oe".
        b_unit: Such as "T", "mT" or "G".
        material: Read only the loops with these words in their title or label, such as "50 Hz",
            or the one with this index from 0.
        sheet: The name or index of a workbook's sheet or of a MATLAB variable, if several hold
            loops.
        comm: The ranks that call this function; the first reads the file.

    Returns:
        A pair (h, b) for each loop, in the order of the file: h in A/m and b in T, each of shape
        (points,). A polarisation is converted to b.

    Raises:
        InputError: If the table is broken, ambiguous or holds no loop.

    Examples:
        >>> rows = ["H (kA/m),B (T)", "2,1.5", "0,0.8", "-2,-1.5", "0,-0.8", "2,1.5"]
        >>> _ = Path("loop.csv").write_text("\n".join(rows))
        >>> h, b = qn.read_loops("loop.csv")[0]
        >>> h.tolist()
        [2000.0, 0.0, -2000.0, 0.0, 2000.0]
        >>> print(f"{np.trapezoid(h, b):.0f} J/m³ per cycle")
        3200 J/m³ per cycle
    """
    loops = read_labelled_loops(
        path,
        columns=columns,
        h_unit=h_unit,
        b_unit=b_unit,
        material=material,
        sheet=sheet,
        comm=comm,
    )
    return [(loop.h, loop.b) for loop in loops]


def read_labelled_loops(
    path: PathOrPair,
    *,
    columns: Columns = None,
    h_unit: str | None = None,
    b_unit: str | None = None,
    material: str | int | None = None,
    sheet: str | int | None = None,
    comm: MPI.Comm,
) -> list[LabelledLoop]:
    """What `read_loops` reads, with the conditions of each loop. Collective."""

    def read() -> tuple[list[LabelledLoop], list[str]]:
        check_key("material", material)
        if is_pair_of_paths(path):
            tables = [joined_table(path, sheet)]
        else:
            file = as_path(path)
            tables = find_tables(file, read_bytes(file), sheet)
        return _from_tables(tables, columns, GivenUnits(h_unit, b_unit), material)

    loops, notes = on_root(comm, f"Reading {path}", read)
    warn_of_each(comm, notes)
    return loops


def _from_tables(
    tables: list[Table], columns: Columns, given: GivenUnits, material: Key
) -> tuple[list[LabelledLoop], list[str]]:
    key = None
    if isinstance(columns, Mapping):
        key = columns.get("loop")
        columns = {role: column for role, column in columns.items() if role != "loop"} or None
    pairs, lesser = find_pairs(tables, columns)
    _check_columns_are_distinct(pairs)
    loops = [loop for pair in pairs for loop in _loops(pair, given, key)]
    loops = chosen(tables[0].source, loops, "material", material)
    sources = list(dict.fromkeys(loop.table.source for loop in loops))
    if len(sources) > 1:
        raise InputError(
            f"There are several sheets or variables with loops: {'; '.join(sources[:8])}. "
            "Choose one with sheet=."
        )
    for loop in loops:
        if loop.fault:
            raise loop.fault

    notes = [note for loop in loops for note in loop.notes]
    if material is None:
        notes += passed_over(lesser, loops, given, keep=lambda record: turns(record.x))
    return [LabelledLoop(loop.x, loop.y, ", ".join(loop.conditions)) for loop in loops], notes


def _check_columns_are_distinct(pairs: list[Pair]) -> None:
    """Refuse one H with several B, which may be components or branches as well as loops."""
    uses = Counter((pair.table, column) for pair in pairs for column in pair.columns)
    (table, _), count = uses.most_common(1)[0]
    if count > 1:
        remedy = other_columns_remedy([pair for pair in pairs if pair.table is table])
        raise InputError(f"{table}: several of the columns may be H and B.{remedy}")


def _loops(pair: Pair, given: GivenUnits, key: str | int | None) -> list[Record]:
    """The loops in two columns, in SI."""
    try:
        record = in_si(read_record(pair.table, pair.columns), pair, given)
        loops = split_loops(record, key)
        for loop in loops:
            _check_is_a_loop(loop, pair)
    except InputError as fault:
        return [Record.unreadable(pair.table, pair.columns, fault)]
    return loops


def _check_is_a_loop(loop: Record, pair: Pair) -> None:
    if not turns(loop.x):
        raise InputError(
            f"{loop}: H does not both rise and fall, so this is no loop. Keep both branches "
            "together; for a single curve, use read_bh."
        )
    if np.ptp(as_given(loop, pair)) <= 1e-12 * np.abs(loop.y).max():
        raise InputError(
            f"{loop}: {pair.quantity} never changes. Choose among the columns "
            f"{pair.table.listing()} with columns=."
        )
