"""Read a B-H curve from a text file, a workbook or FEMM's library."""

import os
from pathlib import Path
from typing import NamedTuple, NoReturn

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.tables.blocks import find_tables, only_table
from dolfinx_qn.io.tables.decoding import as_path, check_limit, decode_lines, read_bytes
from dolfinx_qn.io.tables.femm import find_materials, is_femm, soft_names
from dolfinx_qn.io.tables.magnetic import Columns, choose_columns, field_and_flux
from dolfinx_qn.io.tables.magnitudes import is_demagnetisation
from dolfinx_qn.io.tables.table import Table
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.materials.mending import MOST_POINTS, mend_table
from dolfinx_qn.materials.table import TableCurve
from dolfinx_qn.parallel.failures import on_root, warn

_HIGHEST_PERMEABILITY = 2e6


class _Points(NamedTuple):
    """A mended table, its name, and what the user should know about it."""

    h: np.ndarray
    b: np.ndarray
    name: str
    notes: list[str | None]


def read_bh(
    path: str | os.PathLike[str],
    *,
    columns: Columns = None,
    h_unit: str | None = None,
    b_unit: str | None = None,
    material: str | None = None,
    sheet: str | int | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> TableCurve:
    """Read the B-H curve of a soft material. Collective.

    Columns and units come from the header, or from the magnitudes where they leave no doubt.
    The arguments overrule both. Slopes slightly under μ0 are mended, with an `InputWarning`.

    Args:
        path: A CSV or other text file, an .xlsx workbook, or FEMM's material library.
        columns: The order in the file ("HB", "BH", "HJ"), the names or indices from 0 of H and
            B as a pair, or a mapping such as `{"H": 0, "J": 2}`.
        h_unit: Such as "A/m", "kA/m" or "Oe".
        b_unit: Such as "T", "mT" or "G".
        material: A name in FEMM's library, or words from the title of one table among several.
        sheet: The name or index of a workbook's sheet, if several hold curves.
        comm: The ranks that call this function; the first reads the file.

    Raises:
        InputError: If the table is broken, ambiguous or that of a permanent magnet.
    """

    def read() -> _Points:
        file = as_path(path)
        data = read_bytes(file)
        if not isinstance(material, str | None):
            raise InputError(f"material must be a name, not {material!r:.80}.")
        lines = [] if data.startswith(b"PK\x03\x04") else decode_lines(file, data)
        if is_femm(lines):
            if any(argument is not None for argument in (columns, h_unit, b_unit, sheet)):
                raise InputError(f"{file} is a FEMM library, which takes only material=.")
            return _from_femm(file, lines, material)
        check_limit(file, len(lines) - 1, MOST_POINTS, "rows with a B-H curve")
        tables = _titled(file, find_tables(file, data, sheet), material)
        return _from_tables(tables, material or file.name, columns, h_unit, b_unit)

    points = on_root(comm, f"Reading {path}", read)
    for note in filter(None, points.notes):
        warn(comm, note)
    return TableCurve(points.h, points.b, name=points.name)


def femm_names(path: str | os.PathLike[str], *, comm: MPI.Comm = MPI.COMM_WORLD) -> list[str]:
    """The soft B-H curves in a FEMM library, each by a name that `read_bh` takes. Collective."""

    def read() -> list[str]:
        file = as_path(path)
        if not is_femm(lines := decode_lines(file, read_bytes(file))):
            raise InputError(f"{file} is no FEMM library: it has no <BeginBlock>.")
        return soft_names(file, lines)

    return on_root(comm, f"Reading {path}", read)


def _titled(path: Path, tables: list[Table], material: str | None) -> list[Table]:
    if material is None:
        return tables
    found = [
        table
        for table in tables
        if material.casefold() in f"{table.source.removeprefix(str(path))} {table.title}".casefold()
    ]
    if not found:
        raise InputError(f"No table in {path} has material={material!r} in its title or sheet.")
    return found


def _from_tables(
    tables: list[Table], name: str, columns: Columns, h_unit: str | None, b_unit: str | None
) -> _Points:
    choices = choose_columns(tables, columns)
    remedy = "Choose one with sheet=, or with material= and words from its title."
    table = only_table([choice.table for choice in choices], "B-H tables", remedy)
    check_limit(table.source, len(table.rows), MOST_POINTS, "rows with a B-H curve")
    rows, h, b, given = field_and_flux(choices[0], h_unit, b_unit)
    if is_demagnetisation(h, given):
        h = -np.abs(h)
        _refuse_magnet(table.source, h, given if choices[0].quantity == "B" else given + MU0 * h)
    if h.min() < 0 and (np.diff(h) > 0).any() and (np.diff(h) < 0).any() and (h < 0).sum() > 2:
        raise InputError(
            f"{table}: H goes back and forth through zero, as in a hysteresis loop. Use read_loops."
        )
    notes: list[str | None] = []
    if (h < 0).sum() > 2 and h.max() > 0 and (np.sign(h) == np.sign(b)).all():
        notes.append(f"{table}: the curve is taken to be odd, and its negative half is left out.")
        rows, h, b = [rows[i] for i in np.flatnonzero(h >= 0)], h[h >= 0], b[h >= 0]
    h, b, note = mend_table(h, b, table.source, lambda i: f"row {rows[i].number}")
    if (mu_r := (b[1:] / h[1:]).max() / MU0) > _HIGHEST_PERMEABILITY:
        notes.append(f"{table}: μr reaches {mu_r:.2g}, more than any material's. Check H's unit.")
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
    h, b, note = mend_table(h, b, source, lambda i: f"row {material.lines[i][0]}")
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
