"""Turn a pair of columns into H in A/m and B in T."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.meaning.magnitudes import must_be_si
from dolfinx_qn.io.tables.records.pairs import Pair
from dolfinx_qn.io.tables.records.record import Record, read_record
from dolfinx_qn.io.tables.records.scales import Role, column_unit
from dolfinx_qn.materials.material import MU0

_LARGEST_POLARISATION = 5.0  # T
_MOST_MENTIONED = 5


class GivenUnits(NamedTuple):
    """The user's `h_unit` and `b_unit`."""

    h: str | None
    b: str | None


def in_si(record: Record, pair: Pair, given: GivenUnits) -> Record:
    """The record with H in A/m as x, and B in T as y. A polarisation is converted."""
    orders = [record]
    if pair.either_order:
        orders.append(replace(record, columns=record.columns[::-1], x=record.y, y=record.x))
    fitting, known = [], []
    for order in orders:
        notes = [*record.notes, *_overruled_names(pair)]
        h_scale, b_scale = _scales(order, pair, given, notes)
        h_known, b_known = h_scale is not None, b_scale is not None
        h = order.x * (1 if h_scale is None else h_scale)
        b = order.y * (1 if b_scale is None else b_scale)
        if pair.quantity != "B":
            b += MU0 * h
        is_stated = h_known and b_known and not pair.either_order
        if is_stated or (
            must_be_si(h, b, h_known=h_known, b_known=b_known)
            and not _mentions_other_unit(pair.table.title, h_known, b_known)
        ):
            fitting.append(replace(order, x=h, y=b, notes=notes))
        known.append((h_known, b_known))
    if len(fitting) != 1:
        h_known, b_known = known[0]
        raise InputError(_request(record, pair, h_known, b_known))

    found = fitting[0]
    excess = np.abs(found.y) - MU0 * np.abs(found.x)
    if excess.max() > _LARGEST_POLARISATION:
        worst = int(excess.argmax())
        raise InputError(
            f"{found.place(worst)}: no material has B = {found.y[worst]:g} T at H = "
            f"{found.x[worst]:g} A/m. Correct the value, or give columns=, h_unit= and b_unit=."
        )
    return found


def as_given(record: Record, pair: Pair) -> np.ndarray:
    """The B or the J, whichever the table holds, of a record in SI."""
    return record.y if pair.quantity == "B" else record.y - MU0 * record.x


def passed_over(
    pairs: Iterable[Pair],
    used: list[Record],
    given: GivenUnits,
    keep: Callable[[Record], bool] = bool,
) -> list[str]:
    """A note on the less plainly named pairs that look like further records worth keeping."""
    places = []
    for pair in pairs:
        try:
            record = in_si(read_record(pair.table, pair.columns), pair, given)
        except InputError:
            continue
        if _is_magnetic(record) and keep(record) and not _repeats(record, used):
            places.append(f"column {pair.table.label(record.columns[1])} of {record}")
        if len(places) == _MOST_MENTIONED:
            break
    if not places:
        return []
    return [
        f"Only what is plainly headed H and B was read, but there may be more in "
        f"{'; '.join(places)}. Choose with columns=, sheet= or material=."
    ]


def _is_magnetic(record: Record) -> bool:
    """Whether B rises with H, and is too large for an error bar."""
    if len(record) < 3 or not np.ptp(record.x) > 0 or np.ptp(record.y) < 0.1:
        return False
    return bool(np.corrcoef(record.x, record.y)[0, 1] > 0.2)


def _repeats(record: Record, used: list[Record]) -> bool:
    """Whether the record is what was read, in other units or as a polarisation."""
    same_table = [other for other in used if other.table is record.table]
    if not same_table:
        return False
    other = same_table[0]
    _, own, theirs = np.intersect1d(record.numbers, other.numbers, return_indices=True)
    return np.allclose(record.y[own], other.y[theirs], rtol=5e-3, atol=5e-3)


def _overruled_names(pair: Pair) -> list[str]:
    """A note for each column that the user takes for another quantity than its heading names."""
    notes = []
    for column, roles in (pair.field, ("H", "µ0H")), (pair.flux, (pair.quantity,)):
        heading = pair.table.headings[column]
        is_magnetic = heading.is_named and heading.quantity in ("H", "B", "J", "M")
        if is_magnetic and heading.quantity not in roles:
            notes.append(
                f"{pair.table}: column {pair.table.label(column)} is read as {roles[0]}, as "
                f"columns= says, although its heading says {heading.quantity}."
            )
    return notes


def _scales(
    record: Record, pair: Pair, given: GivenUnits, notes: list[str]
) -> tuple[float | None, float | None]:
    """What turns the columns into A/m and T; `None` where nothing says."""
    table = record.table
    field, flux = record.columns
    either = "H", "B"
    field_dimensions = either if table.headings[field].quantity == "µ0H" else ("H",)
    flux_dimensions = either if pair.quantity == "M" else ("B",)
    h_unit = column_unit(table, field, Role("H", field_dimensions, "x", "h_unit", given.h), notes)
    b_role = Role(pair.quantity, flux_dimensions, "y", "b_unit", given.b)
    b_unit = column_unit(table, flux, b_role, notes)
    h_scale = b_scale = None
    if h_unit is not None:
        h_scale = h_unit.scale if h_unit.dimension == "H" else h_unit.scale / MU0
    if b_unit is not None:
        b_scale = b_unit.scale if b_unit.dimension == "B" else b_unit.scale * MU0
    return h_scale, b_scale


def _mentions_other_unit(title: str, h_known: bool, b_known: bool) -> bool:
    """Whether text above the table casts doubt on a unit that its header leaves out."""
    h_units = r"\b(kA/m|A/[cm]m|A/in|k?Oe|oersteds?|cgs)\b"
    b_units = r"\b(mT|k?gauss|cgs)\b"
    return bool(
        (not h_known and re.search(h_units, title, re.I))
        or (not b_known and re.search(b_units, title, re.I))
    )


def _request(record: Record, pair: Pair, h_known: bool, b_known: bool) -> str:
    """The message that asks for what neither the file nor the magnitudes tell."""
    needed = ["columns='HB' or 'BH' for the order"] if pair.either_order else []
    if not h_known:
        needed.append("h_unit='A/m', 'kA/m' or 'Oe'")
    if not b_known:
        needed.append("b_unit='T', 'mT' or 'G'")
    ranges = " and ".join(
        f"column {pair.table.label(column)} runs from {values.min():.4g} to {values.max():.4g}"
        for column, values in zip(record.columns, (record.x, record.y), strict=True)
    )
    return f"{record}: {ranges}, which leaves their meaning open. Give {'; '.join(needed)}."
