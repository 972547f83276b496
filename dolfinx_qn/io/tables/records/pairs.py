"""Find the columns of H and B in a file's tables."""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.meaning.headings import condition_of
from dolfinx_qn.io.tables.table import Table

type Columns = str | Sequence[str | int | None] | Mapping[str, str | int] | None

_FIELDS, _FLUXES = ("H", "µ0H"), ("B", "J", "M")
_MOST_CROSSED = 400  # pairs tried when nothing tells which H goes with which B
_ONLY_MENTIONED = -1  # the certainty of a pair that ranks below even unnamed columns


class Pair(NamedTuple):
    """Two columns that may hold H and B.

    Attributes:
        table: The table.
        field: The column of H.
        flux: The column of B.
        quantity: Whether the latter holds "B", "J" or "M".
        certainty: How plainly the table names them. Only the plainest pairs of a file are read.
        either_order: Whether it is open which of the two is H.
    """

    table: Table
    field: int
    flux: int
    quantity: str
    certainty: int
    either_order: bool = False

    @property
    def columns(self) -> tuple[int, int]:
        """The columns of H and B."""
        return self.field, self.flux


def find_pairs(tables: list[Table], columns: Columns) -> tuple[list[Pair], list[Pair]]:
    """The pairs that most plainly hold H and B or that the user names, and then the others."""
    pairs = [
        pair
        for table in tables
        for pair in (_by_header(table) if columns is None else _by_argument(table, columns))
    ]
    if not pairs:
        raise InputError(_failure(max(tables, key=lambda table: len(table.rows)), columns))
    best = max(pair.certainty for pair in pairs)
    return [p for p in pairs if p.certainty == best], [p for p in pairs if p.certainty < best]


def _failure(table: Table, columns: Columns) -> str:
    if len(table.headings) == 1:
        return (
            f"{table} has only one column. If H and B are in two files, give both as a pair: "
            "read_bh((h_path, b_path)) or read_loops((h_path, b_path))."
        )
    wanted = "H and B" if columns is None else f"columns={columns!r}"
    return (
        f"{table}: cannot find {wanted} among the columns {table.listing()}. Give their "
        "names or indices, as in columns={'H': 0, 'B': 1}, with 'J' for a polarisation."
    )


def _named(table: Table, quantities: Sequence[str]) -> list[int]:
    return [i for i, heading in table.headings.items() if heading.quantity in quantities]


def _plainest(table: Table, columns: list[int]) -> list[int]:
    """The columns that are named most plainly; B is preferred to J and M, and H to µ0H."""

    def rank(column: int) -> tuple[int, bool, int]:
        heading = table.headings[column]
        preference = (*_FIELDS, *_FLUXES, None).index(heading.quantity)
        return heading.certainty, heading.scale is not None, -preference

    best = max(map(rank, columns), default=None)
    return [column for column in columns if rank(column) == best]


def _pair(table: Table, field: int, flux: int) -> Pair:
    headings = table.headings[field], table.headings[flux]
    certainty = sum(heading.certainty for heading in headings)
    return Pair(table, field, flux, headings[1].quantity or "B", certainty)


def _by_header(table: Table, quantities: Sequence[str] = _FLUXES) -> list[Pair]:
    all_fields, all_fluxes = _named(table, _FIELDS), _named(table, quantities)
    # A column that is neither named nor has a unit may be what is missing.
    blank = [
        i
        for i, heading in table.headings.items()
        if not (heading.quantity or heading.unit)
        and (re.search(r"\d", heading.name) or not condition_of(heading.name) or table.varies(i))
    ]
    if not (all_fields or all_fluxes):
        if len(blank) != 2:
            return []
        return [Pair(table, blank[0], blank[1], "B", certainty=0, either_order=True)]
    if pairs := _side_by_side(table, all_fields, all_fluxes):
        return pairs

    fields = _plainest(table, all_fields) or blank
    fluxes = _plainest(table, all_fluxes) or blank
    crossed = list(product(fields[:_MOST_CROSSED], fluxes[:_MOST_CROSSED]))[:_MOST_CROSSED]
    pairs = [_pair(table, field, flux) for field, flux in crossed]
    # Less plainly named columns may be further curves, which must not go unmentioned.
    others = [i for i in all_fluxes + blank if i not in fields + fluxes] if pairs else []
    others = [i for i in others[:_MOST_CROSSED] if table.varies(i)]
    further = [_pair(table, fields[0], flux) for flux in others]
    return pairs + [pair._replace(certainty=_ONLY_MENTIONED) for pair in further]


def _side_by_side(table: Table, fields: list[int], fluxes: list[int]) -> list[Pair]:
    """The pairs in a table that has a column of H for each curve; none for any other table."""
    if len(fields) < 2 or len(fluxes) < 2:
        return []
    fields = [i for i in fields if table.headings[i].quantity == "H" and table.varies(i)]
    fluxes = [i for i in fluxes if table.varies(i)]
    if len(fields) < 2:
        return []
    groups = _by_subscript(table, fields, fluxes) or _by_position(fields, fluxes)
    if not all(groups.values()):
        return []
    pairs = [
        _pair(table, i, flux) for i, group in groups.items() for flux in _plainest(table, group)
    ]
    # Beside H and B, the columns H2 and B2 are curves just as much.
    best = max(pair.certainty for pair in pairs)
    is_named = [all(table.headings[i].is_named for i in pair.columns) for pair in pairs]
    return [
        pair._replace(certainty=best) if named else pair
        for pair, named in zip(pairs, is_named, strict=True)
    ]


def _by_subscript(table: Table, fields: list[int], fluxes: list[int]) -> dict[int, list[int]]:
    """For each H the columns with its subscript, as B_50 for H_50. Empty unless all pair up."""
    subscripts = {i: table.headings[i].name[1:].casefold() for i in fields + fluxes}
    groups = {i: [k for k in fluxes if subscripts[k] == subscripts[i]] for i in fields}
    is_partition = sorted(k for group in groups.values() for k in group) == fluxes
    return groups if is_partition and all(groups.values()) else {}


def _by_position(fields: list[int], fluxes: list[int]) -> dict[int, list[int]]:
    """For each H the columns up to the next H: to its right, or else to its left."""
    side = 1 if not fluxes or fields[0] < fluxes[0] else -1
    groups: dict[int, list[int]] = {field: [] for field in fields}
    for flux in fluxes:
        before = [field for field in fields if side * field < side * flux]
        if not before:
            return {fields[0]: []}
        groups[max(before, key=lambda field: side * field)].append(flux)
    return groups


def _by_argument(table: Table, columns: Columns) -> list[Pair]:
    letters = _letters(columns)
    if letters is None:
        roles = _roles(table, columns)
    else:
        quantity = next(letter for letter in letters if letter in _FLUXES)
        if _named(table, ["H"]) and _named(table, [quantity]):
            return _by_header(table, [quantity])
        if len(letters) > len(table.headings):
            return []
        roles = {letter: i for letter, i in zip(letters, table.headings, strict=False) if letter}

    quantity = next(key for key in roles if key != "H")
    field, flux = table.find(roles["H"]), table.find(roles[quantity])
    if field is None or flux is None or not {field, flux} <= table.headings.keys():
        return []
    if field == flux:
        raise InputError(f"columns={columns!r} names one column for both H and {quantity}.")
    certainty = max((pair.certainty for pair in _by_header(table)), default=0)
    pairs = [Pair(table, field, flux, quantity, certainty)]
    if letters and len(letters) == 2:  # the order may hold for further pairs to the right
        for shift in range(2, max(table.headings), 2):
            if field + shift in table.headings and flux + shift in table.headings:
                pairs.append(Pair(table, field + shift, flux + shift, quantity, _ONLY_MENTIONED))
    return pairs


def _letters(columns: Columns) -> list[str | None] | None:
    """The user's `columns` as an order such as ["B", None, "H"], if that is what they are."""
    if not isinstance(columns, Sequence | np.ndarray):
        return None
    keys = re.sub(r"[\s,;-]", "", columns) if isinstance(columns, str) else columns
    letters = [None if key is None else str(key).upper() for key in keys]
    given = [letter for letter in letters if letter is not None]
    return letters if len(given) == 2 and "H" in given and set(given) & set(_FLUXES) else None


def _roles(table: Table, columns: Columns) -> dict[str, str | int]:
    """The user's names or indices as {"H": column, "B" or "J" or "M": column}."""
    roles = {}
    if isinstance(columns, Mapping):
        roles = {str(role).upper(): key for role, key in columns.items()}
    elif isinstance(columns, Sequence | np.ndarray) and not isinstance(columns, str):
        keys = [key for key in columns if key is not None]
        if len(keys) == len(columns) == 2:
            column = table.find(keys[1])
            stated = table.headings[column].quantity if column in table.headings else None
            quantity = stated if stated in ("J", "M") else "B"
            roles = {"H": keys[0], quantity: keys[1]}
    if len(roles) != 2 or "H" not in roles or not roles.keys() & set(_FLUXES):
        raise InputError(
            "columns must be the order in the file, as in 'HB', 'BH' or 'HJ', or the names or "
            f"indices of H and B, as in (0, 2) or {{'H': 0, 'J': 2}}; not {columns!r:.80}."
        )
    return roles


def other_columns_remedy(pairs: list[Pair]) -> str:
    """The sentence that shows how to name the columns of one pair, if the pairs differ in them."""
    if len({pair.columns for pair in pairs}) < 2:
        return ""
    first = pairs[0]
    return (
        f" Choose two of the columns {first.table.listing()} with columns={{'H': {first.field}, "
        f"'{first.quantity}': {first.flux}}} or the like, and write 'J' for a polarisation."
    )
