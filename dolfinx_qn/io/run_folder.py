"""The files of a recorded run, as one process keeps them in order."""

import csv
import io
import itertools
import os
from collections.abc import Sequence
from pathlib import Path

from mpi4py import MPI

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.field_files import series_index
from dolfinx_qn.parallel.files import write_together

TABLE, SERIES, FIELDS = "steps.csv", "fields.pvd", "fields"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class RunFolder:
    """A table with one row per step, whose first columns are its number and time, and fields.

    Attributes:
        columns: The names of the table's columns.
        rows: Its rows.
    """

    def __init__(self, path: Path, companions: Sequence[str]) -> None:
        self.path, self._names = path, [TABLE, SERIES, FIELDS, *companions]
        self.columns: list[str] = []
        self.rows: list[list[float]] = []
        self._series: list[tuple[float, str]] = []
        path.mkdir(parents=True, exist_ok=True)
        if not os.access(path, os.W_OK):
            raise InputError(f"The folder {path} cannot be written to.")

    def field_file(self, number: int) -> Path:
        return self.path / FIELDS / f"step_{number:06}.vtu"

    def set_aside(self, names: Sequence[str] | None = None) -> Path | None:
        """Move an earlier run's files into a new subfolder, which is returned."""
        found = [name for name in names or self._names if (self.path / name).exists()]
        self.columns, self.rows = [], []
        if not found:
            return None
        free = (self.path / f"earlier_{number}" for number in itertools.count(1))
        aside = next(folder for folder in free if not folder.exists())
        aside.mkdir()
        for name in found:
            (self.path / name).rename(aside / name)
        return aside

    def read(self) -> None:
        """Take in the table, without a last line that a kill has cut short."""
        table = self.path / TABLE
        text = table.read_text("utf-8") if table.exists() else ""
        lines = list(csv.reader(io.StringIO(text[: text.rfind("\n") + 1])))
        try:
            self.rows = [[float(word) for word in line] for line in lines[1:]]
            if any(len(line) != len(lines[0]) for line in lines):
                raise ValueError("its rows differ in length")
        except ValueError as error:
            raise InputError(f"{table} cannot be continued: {error}.") from None
        self.columns = [name.removeprefix("'") for name in lines[0]] if lines else []

    def begin(self, columns: list[str], number: int) -> None:
        """Keep the steps before `number`, and make the files ready for it."""
        if self.rows and columns != self.columns:
            raise InputError(
                f"{self.path / TABLE} cannot be continued: it has the columns {self.columns}, but "
                f"this run records {columns}."
            )
        self.columns, self.rows = columns, [row for row in self.rows if row[0] < number]
        for file in self.path.glob(f"{FIELDS}/step_*.vtu"):
            if int(file.stem.removeprefix("step_")) >= number:
                file.unlink()
        # A spreadsheet would run a name that starts like a formula.
        names = ["'" * name.startswith((*_FORMULA_STARTS, "'")) + name for name in columns]
        header = io.StringIO()
        csv.writer(header).writerow(names)
        self._replace(TABLE, header.getvalue()[:-2] + "\n" + "".join(map(_line, self.rows)))
        self._series = []
        self._index([row for row in self.rows if self.field_file(int(row[0])).exists()])

    def append(self, row: list[float], with_fields: bool) -> None:
        table = self.path / TABLE
        size = table.stat().st_size
        try:
            with table.open("a", encoding="utf-8") as file:
                file.write(_line(row))
        except OSError:
            os.truncate(table, size)
            raise
        self.rows.append(row)
        if with_fields:
            self._index([row])

    def _index(self, rows: list[list[float]]) -> None:
        for number, time, *_ in rows:
            name = self.field_file(int(number)).relative_to(self.path).as_posix()
            self._series.append((time, name))
        if self._series or (self.path / SERIES).exists():
            times = [time for time, _ in self._series]
            # Static steps have no time, and a second run may start its times again.
            rising = all(a < b for a, b in itertools.pairwise([-float("inf"), *times]))
            entries = [(t if rising else float(k), n) for k, (t, n) in enumerate(self._series)]
            self._replace(SERIES, series_index(entries))

    def _replace(self, name: str, text: str) -> None:
        write_together(MPI.COMM_SELF, self.path / name, [(0, text.encode())])


def _line(row: list[float]) -> str:
    return ",".join(repr(value).removesuffix(".0") for value in row) + "\n"
