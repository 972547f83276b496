"""Choose the columns of H and B in a file's tables, and convert them to A/m and T."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.cells import Row
from dolfinx_qn.io.tables.magnitudes import must_be_si
from dolfinx_qn.io.tables.table import Table
from dolfinx_qn.io.tables.units import find_unit, unit_argument
from dolfinx_qn.materials.material import MU0

type Columns = str | Sequence[str | int | None] | Mapping[str, str | int] | None

_FIELDS, _FLUXES = ("H", "µ0H"), ("B", "J", "M")
_LARGEST_POLARISATION = 5.0  # T


class Choice(NamedTuple):
    """A table's candidates for the two columns.

    Attributes:
        table: The table.
        fields: The columns that may be H.
        fluxes: The columns that may be B. If both lists are equal, the order is open.
        quantity: Whether the latter hold "B", "J" or "M".
        certainty: How plainly the table names them, to choose among tables.
    """

    table: Table
    fields: list[int]
    fluxes: list[int]
    quantity: str
    certainty: int


def choose_columns(tables: list[Table], columns: Columns) -> list[Choice]:
    """The tables that most plainly hold H and B, or the columns that the user names."""
    found = (_by_header(t) if columns is None else _by_argument(t, columns) for t in tables)
    choices = [choice for choice in found if choice]
    if not choices:
        longest = max(tables, key=lambda table: len(table.rows))
        wanted = "H and B" if columns is None else f"columns={columns!r}"
        raise InputError(
            f"{longest}: cannot find {wanted} among the columns {longest.listing()}. Give their "
            "names or indices, as in columns={'H': 0, 'B': 1}, with 'J' for a polarisation."
        )
    best = max(choice.certainty for choice in choices)
    return [choice for choice in choices if choice.certainty == best]


def _named(table: Table, quantities: Sequence[str]) -> tuple[list[int], str, int]:
    """The columns that most plainly hold one of the quantities, of which the first is preferred."""
    ranks = {
        i: (heading.certainty, heading.scale is not None, -quantities.index(heading.quantity))
        for i, heading in table.headings.items()
        if heading.quantity in quantities
    }
    best = max(ranks.values(), default=(0, False, 0))
    return [i for i, rank in ranks.items() if rank == best], quantities[-best[2]], best[0]


def _by_header(table: Table) -> Choice | None:
    fields, _, field_certainty = _named(table, _FIELDS)
    fluxes, quantity, flux_certainty = _named(table, _FLUXES)
    # A column that is neither named nor has a unit may be what is missing.
    blank = [i for i, heading in table.headings.items() if not (heading.quantity or heading.unit)]
    if not (fields or fluxes) and len(blank) != 2:
        return None
    fields, fluxes = fields or blank, fluxes or blank
    if not (fields and fluxes):
        return None
    return Choice(table, fields, fluxes, quantity, field_certainty + flux_certainty)


def _by_argument(table: Table, columns: Columns) -> Choice | None:
    roles = _roles(table, columns)
    if roles is None:
        return None
    quantity = next(key for key in roles if key != "H")
    field, flux = table.find(roles["H"]), table.find(roles[quantity])
    if field not in table.headings or flux not in table.headings or field is None or flux is None:
        return None
    if field == flux:
        raise InputError(f"columns={columns!r} names one column for both H and {quantity}.")
    own = _by_header(table)
    return Choice(table, [field], [flux], quantity, own.certainty if own else 0)


def _roles(table: Table, columns: Columns) -> dict[str, object] | None:
    """The user's `columns` as {"H": column, "B" or "J" or "M": column}."""
    roles: dict[str, object] = {}
    if isinstance(columns, Mapping):
        roles = {str(role).upper(): key for role, key in columns.items()}
    elif isinstance(columns, Sequence | np.ndarray):
        keys = list(re.sub(r"[\s,;-]", "", columns) if isinstance(columns, str) else columns)
        letters = [str(key).upper() for key in keys if key is not None]
        if len(letters) == 2 and "H" in letters and set(letters) & set(_FLUXES):
            named = [_named(table, [letter]) for letter in letters]
            if all(len(found) == 1 for found, _, _ in named):
                return {letter: found[0] for found, letter, _ in named}
            if len(keys) > len(table.headings):
                return None
            in_order = zip(keys, table.headings, strict=False)
            roles = {str(key).upper(): i for key, i in in_order if key is not None}
        elif len(keys) == 2 and not isinstance(columns, str):
            heading = table.headings.get(table.find(keys[1]))  # type: ignore[arg-type]
            stated = heading.quantity if heading else None
            roles = {"H": keys[0], stated if stated in ("J", "M") else "B": keys[1]}
    if len(roles) != 2 or "H" not in roles or not roles.keys() & set(_FLUXES):
        raise InputError(
            "columns must be the order in the file, as in 'HB', 'BH' or 'HJ', or the names or "
            f"indices of H and B, as in (0, 2) or {{'H': 0, 'J': 2}}; not {columns!r:.80}."
        )
    return roles


def field_and_flux(
    choice: Choice, h_unit: str | None, b_unit: str | None
) -> tuple[list[Row], np.ndarray, np.ndarray, np.ndarray]:
    """The rows, H in A/m, B in T, and the chosen column of B or J as it stands, in T."""
    table, fields, fluxes, quantity, _ = choice
    if fields != fluxes and len(fields) + len(fluxes) > 2:
        raise InputError(
            f"{table}: several of the columns {table.listing()} may be H and {quantity}. Choose "
            f"two, as in columns={{'H': {fields[0]}, '{quantity}': {fluxes[0]}}}."
        )
    fitting = []
    for field, flux in ((i, k) for i in fields for k in fluxes if i != k):
        rows, (h, given) = table.numbers(field, flux)
        h_scale = _scale(table, field, "h_unit", h_unit, "H")
        b_scale = _scale(table, flux, "b_unit", b_unit, quantity)
        h, given = h * (h_scale or 1), given * (b_scale or 1)
        b = given if quantity == "B" else given + MU0 * h
        h_known, b_known = h_scale is not None, b_scale is not None
        if (h_known and b_known and fields != fluxes) or (
            must_be_si(h, b, h_known=h_known, b_known=b_known)
            and not _mentions_other_unit(table.title, h_known, b_known)
        ):
            fitting.append((rows, h, b, given))
    if len(fitting) != 1:
        raise InputError(_request(choice, h_unit, b_unit))
    rows, h, b, given = fitting[0]
    excess = np.abs(b) - MU0 * np.abs(h)
    if excess.max() > _LARGEST_POLARISATION:
        worst = excess.argmax()
        raise InputError(
            f"{table.source}, row {rows[worst].number}: no material has B = {b[worst]:g} T at "
            f"H = {h[worst]:g} A/m. Correct the value, or give columns=, h_unit= and b_unit=."
        )
    return fitting[0]


def _scale(table: Table, column: int, argument: str, unit: str | None, role: str) -> float | None:
    """What turns a column into A/m for H, or into T otherwise; `None` if nothing says."""
    heading = table.headings[column]
    wanted = "H" if role == "H" else "B"
    convertible = role == "M" or (role == "H" and heading.quantity == "µ0H")
    dimensions = ("H", "B") if convertible else (wanted,)
    if unit is not None:
        unit_argument(argument, unit, *dimensions)
    elif heading.unit is None:
        return None
    found = find_unit(unit or heading.unit or "")
    if found is None or found[0] not in dimensions:
        raise InputError(
            f"{table}: {heading.unit!r} in column {table.label(column)} is no known unit of "
            f"{role}. Give {argument}=, or choose another column with columns=."
        )
    dimension, scale = found
    return scale if dimension == wanted else scale * MU0 if wanted == "B" else scale / MU0


def _mentions_other_unit(title: str, h_known: bool, b_known: bool) -> bool:
    """Whether text above the table casts doubt on a unit that its header leaves out."""
    h_units, b_units = r"\b(kA/m|A/[cm]m|A/in|k?Oe|oersteds?)\b", r"\b(mT|k?gauss)\b"
    return bool(
        (not h_known and re.search(h_units, title, re.I))
        or (not b_known and re.search(b_units, title, re.I))
    )


def _request(choice: Choice, h_unit: str | None, b_unit: str | None) -> str:
    """The message that asks for what neither the file nor the magnitudes tell."""
    table, fields, fluxes, _, _ = choice
    needed = ["columns='HB' or 'BH' for the order"] if fields == fluxes else []
    if h_unit is None and table.headings[fields[0]].unit is None:
        needed.append("h_unit='A/m', 'kA/m' or 'Oe'")
    if b_unit is None and table.headings[fluxes[0]].unit is None:
        needed.append("b_unit='T', 'mT' or 'G'")
    columns = sorted({*fields, *fluxes})
    ranges = " and ".join(
        f"column {table.label(column)} runs from {values.min():.4g} to {values.max():.4g}"
        for column, values in zip(columns, table.numbers(*columns)[1], strict=True)
    )
    return f"{table}: {ranges}, which leaves their meaning open. Give {'; '.join(needed)}."
