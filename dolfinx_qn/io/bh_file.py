"""Read a B-H curve from a text file, a workbook, a MATLAB file or FEMM's library."""

import os
from pathlib import Path
from typing import NamedTuple, NoReturn

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.decoding import as_path, check_limit, decode_lines, read_bytes
from dolfinx_qn.io.tables.files import find_tables, is_text
from dolfinx_qn.io.tables.formats.femm import find_materials, is_femm, soft_names
from dolfinx_qn.io.tables.meaning.magnitudes import is_demagnetisation
from dolfinx_qn.io.tables.records.choosing import Key, check_key, matching, only_record
from dolfinx_qn.io.tables.records.magnetic import GivenUnits, as_given, in_si, passed_over
from dolfinx_qn.io.tables.records.pairs import Columns, Pair, find_pairs, other_columns_remedy
from dolfinx_qn.io.tables.records.record import Record, join_pages, read_record
from dolfinx_qn.io.tables.records.splitting import split_curves
from dolfinx_qn.io.tables.table import Table
from dolfinx_qn.io.tables.two_files import PathOrPair, is_pair_of_paths, joined_table
from dolfinx_qn.materials.fitting.cycles import turns
from dolfinx_qn.materials.fitting.monotone_repair import MOST_POINTS, repair_table
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.materials.table import TableCurve
from dolfinx_qn.parallel.failures import on_root, warn_of_each

_HIGHEST_PERMEABILITY = 2e6
_BEYOND_NOISE = 0.05  # of the largest B


class _Points(NamedTuple):
    """A mended table, its name, and what the user should know about it."""

    h: np.ndarray
    b: np.ndarray
    name: str
    notes: list[str | None]


def read_bh(
    path: PathOrPair,
    *,
    columns: Columns = None,
    h_unit: str | None = None,
    b_unit: str | None = None,
    material: str | int | None = None,
    sheet: str | int | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> TableCurve:
    """Read the B-H curve of a soft material. Collective.

    Columns and units come from the header and the text round it, or from the magnitudes where
    they leave no doubt. The arguments overrule both. An `InputWarning` reports what is overruled,
    noise that is smoothed, and slopes slightly under μ0 that are mended.

    Args:
        path: A CSV or other text file, a workbook, a MATLAB file or FEMM's material library; or a
            pair of files, one with H and one with B.
        columns: The order in the file ("HB", "BH", "HJ"), the names or indices from 0 of H and
            B as a pair, or a mapping such as `{"H": 0, "J": 2}`.
        h_unit: Such as "A/m", "kA/m" or "Oe".
        b_unit: Such as "T", "mT" or "G".
        material: A name in FEMM's library, or one curve among several: its index from 0, or words
            from its title or label, such as "M19" or "400 Hz".
        sheet: The name or index of a workbook's sheet or of a MATLAB variable.
        comm: The ranks that call this function; the first reads the file.

    Raises:
        InputError: If the table is broken, ambiguous or that of a permanent magnet.
    """

    def read() -> _Points:
        check_key("material", material)
        given = GivenUnits(h_unit, b_unit)
        if is_pair_of_paths(path):
            table = joined_table(path, sheet)
            return _from_tables(
                table.source, as_path(path[1]).name, [table], columns, given, material
            )
        file = as_path(path)
        data = read_bytes(file)
        lines = decode_lines(file, data) if is_text(file, data) else []
        if is_femm(lines):
            others = columns, h_unit, b_unit, sheet
            if any(other is not None for other in others) or not isinstance(material, str | None):
                raise InputError(f"{file} is a FEMM library, which takes only material=, a name.")
            return _from_femm(file, lines, material)
        check_limit(file, len(lines) - 1, MOST_POINTS, "rows with a B-H curve")
        tables = find_tables(file, data, sheet)
        return _from_tables(str(file), file.name, tables, columns, given, material)

    points = on_root(comm, f"Reading {path}", read)
    warn_of_each(comm, points.notes)
    return TableCurve(points.h, points.b, name=points.name)


def femm_names(path: str | os.PathLike[str], *, comm: MPI.Comm = MPI.COMM_WORLD) -> list[str]:
    """The soft B-H curves in a FEMM library, each by a name that `read_bh` takes. Collective."""

    def read() -> list[str]:
        file = as_path(path)
        if not is_femm(lines := decode_lines(file, read_bytes(file))):
            raise InputError(f"{file} is no FEMM library: it has no <BeginBlock>.")
        return soft_names(file, lines)

    return on_root(comm, f"Reading {path}", read)


def _from_tables(
    file: str, name: str, tables: list[Table], columns: Columns, given: GivenUnits, material: Key
) -> _Points:
    pairs, lesser = find_pairs(tables, columns)
    curves = _curves(pairs)
    if isinstance(material, str) and not matching(curves, material):
        pairs, lesser = pairs + lesser, []
        curves = _curves(pairs)
    remedy = other_columns_remedy(pairs)
    if len({(curve.table, curve.columns) for curve in curves}) < len(curves):
        remedy += " If the rows are all of one curve, sort them by H. For loops, use read_loops."
    curve = only_record(file, curves, "material", material, "B-H curves", remedy)

    pair = next(one for one in pairs if (one.table, one.columns) == (curve.table, curve.columns))
    curve = in_si(curve, pair, given)
    unread = passed_over(lesser, [curve], given) if material is None else []
    points = _mended(curve, pair, material if isinstance(material, str) else name)
    return points._replace(notes=[*curve.notes, *unread, *points.notes])


def _curves(pairs: list[Pair]) -> list[Record]:
    """All curves in these columns, as they stand."""
    curves = []
    for pair in pairs:
        try:
            check_limit(
                pair.table.source, len(pair.table.rows), MOST_POINTS, "rows with a B-H curve"
            )
            record = read_record(pair.table, pair.columns)
            _check_not_a_loop(record)
            curves += split_curves(record)
        except InputError as fault:
            curves.append(Record.unreadable(pair.table, pair.columns, fault))
    return join_pages(curves)


def _is_clearly_negative(h: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Which points have a negative H that is more than noise round the origin."""
    return (h < 0) & (np.abs(b) > _BEYOND_NOISE * np.abs(b).max())


def _check_not_a_loop(record: Record) -> None:
    h, b = record.x, record.y
    reaches_far = -h.min() > 0.2 * h.max() > 0
    if _is_clearly_negative(h, b).sum() > 2 and reaches_far and turns(h):
        raise InputError(
            f"{record}: H goes back and forth through zero, as in a hysteresis loop. "
            "Use read_loops."
        )


def _mended(curve: Record, pair: Pair, name: str) -> _Points:
    """The points of a curve in SI, fit for a `TableCurve`."""
    source, h, b, numbers = curve.table.source, curve.x, curve.y, curve.numbers
    if is_demagnetisation(h, given := as_given(curve, pair)):
        h = -np.abs(h)
        _refuse_magnet(source, h, given if pair.quantity == "B" else given + MU0 * h)
    notes: list[str | None] = []
    against = np.abs(b[h * b <= 0]).max(initial=0)
    is_odd = against <= _BEYOND_NOISE / 5 * np.abs(b).max()
    if _is_clearly_negative(h, b).sum() > 2 and h.max() > 0 and is_odd:
        notes.append(f"{curve}: the curve is taken to be odd, and its negative half is left out.")
        numbers, h, b = numbers[h >= 0], h[h >= 0], b[h >= 0]
    h, b, note = repair_table(h, b, source, lambda i: f"row {numbers[i]}")
    if (mu_r := (b[1:] / h[1:]).max() / MU0) > _HIGHEST_PERMEABILITY:
        notes.append(f"{curve}: μr reaches {mu_r:.2g}, more than any material's. Check H's unit.")
    return _Points(h, b, name, [*notes, note])


def _from_femm(path: Path, lines: list[str], wanted: str | None) -> _Points:
    material, *namesakes = find_materials(path, lines, wanted)
    source = f"{path}, material {material.name!r}"
    coercivity = material.number(path, "h_c", 0)
    b, h = np.reshape(material.points(path), (-1, 2)).T
    mu_x, mu_y = material.number(path, "mu_x", 1), material.number(path, "mu_y", 1)
    if coercivity:
        if not len(h):
            h, b = np.array([0, coercivity]), np.array([0, MU0 * mu_x * coercivity])
        _refuse_magnet(source, h - coercivity, b)  # FEMM shifts the curve to the first quadrant
    if not len(h):
        mu_r = f"{mu_x:g}" if mu_x == mu_y else f"[{mu_x:g}, {mu_y:g}]"
        raise InputError(f"{source} is linear and has no curve. Use Linear(mu_r={mu_r}).")
    h, b, note = repair_table(h, b, source, lambda i: f"row {material.lines[i][0]}")
    notes = [note]
    if namesakes:
        notes.append(
            f"{path} has several materials {material.name!r}. This is {material.full_name!r}; "
            f"for another, give material={' or '.join(repr(m.full_name) for m in namesakes[:5])}."
        )
    return _Points(h, b, material.name, notes)


def _refuse_magnet(source: str, h: np.ndarray, b: np.ndarray) -> NoReturn:
    """Name the linear magnet that stands for a second-quadrant curve."""
    order = np.argsort(h)
    h, b = h[order], b[order]
    coercivity = -np.interp(0, np.maximum.accumulate(b), h)
    remanence, lower = np.interp([0, -0.2 * coercivity], h, b)
    mu_r = max((remanence - lower) / (0.2 * coercivity * MU0), 1)
    raise InputError(
        f"{source} is the demagnetisation (second-quadrant) curve of a permanent magnet, with "
        f"Br = {remanence:.4g} T and Hc {'>' if b[0] > 0 else '='} {coercivity:.0f} A/m, not a "
        f"soft B-H curve. Above its knee, use Linear(mu_r={mu_r:.3g}, "
        f"remanence=({remanence:.4g}, 0)), with the remanence along the magnetisation."
    )
