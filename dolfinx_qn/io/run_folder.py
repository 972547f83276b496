"""The files of a recorded run, as one process keeps them in order."""

import csv
import io
import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path

from mpi4py import MPI

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.field_files import series_index
from dolfinx_qn.parallel.files import write_together

TABLE, SERIES, FIELDS = "steps.csv", "fields.pvd", "fields"
# A spreadsheet runs a cell that starts like a formula, and some begin a cell at ; or a tab.
_FORMULA = re.compile(r"""(\A|[;\t\r\n])(?=[\s"]*[=+\-@'])""")
_DEFUSED = re.compile(r"(\A|[;\t\r\n])'")


class RunFolder:
    """A table with one row per step, whose first columns are its number and time, and fields.

    Attributes:
        columns: The names of the table's columns.
        rows: Its rows.
    """

    def __init__(self, path: Path, companions: Sequence[str]) -> None:
        for name in companions:
            if Path(name).is_absolute() or ".." in Path(name).parts or not Path(name).parts:
                raise InputError(f"The companion {name!r} must lie inside the folder {path}.")
        self.path, self._companions = path, list(companions)
        self.columns: list[str] = []
        self.rows: list[list[float]] = []
        self._series: list[tuple[float, str]] = []
        path.mkdir(parents=True, exist_ok=True)
        if not os.access(path, os.W_OK):
            raise InputError(f"The folder {path} cannot be written to.")

    def field_file(self, number: int) -> Path:
        return self.path / FIELDS / f"step_{number:06}.vtu"

    def _field_files(self) -> dict[int, Path]:
        files = self.path.glob(f"{FIELDS}/step_*.vtu")
        return {int(file.stem[5:]): file for file in files if file.stem[5:].isdecimal()}

    def set_aside(self, *, with_companions: bool) -> Path | None:
        """Move an earlier run's files into a new subfolder, which is returned."""
        # A checkpoint goes first, so that a kill here cannot leave it without its table.
        names = dict.fromkeys([*self._companions * with_companions, TABLE, SERIES, FIELDS])
        found = [name for name in names if (self.path / name).exists()]
        self.columns, self.rows = [], []
        if not found:
            return None
        free = (self.path / f"earlier_{number}" for number in itertools.count(1))
        aside = next(folder for folder in free if not folder.exists())
        for name in found:
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).rename(aside / name)
        return aside

    def read(self) -> None:
        """Take in the table, without a last line that a kill has cut short."""
        table = self.path / TABLE
        data = table.read_bytes() if table.exists() else b""
        try:
            text = data[: data.rfind(b"\n") + 1].decode("utf-8-sig")
            lines = list(csv.reader(io.StringIO(text, newline="")))
            if lines and lines[0][:2] != ["step", "time"]:
                raise ValueError("its first columns are not step and time")
            if any(len(line) != len(lines[0]) for line in lines):
                raise ValueError("its rows differ in length")
            self.rows = [[float(word) for word in line] for line in lines[1:]]
        except (ValueError, csv.Error) as error:
            raise InputError(f"{table} cannot be continued: {error}.") from None
        self.columns = [_DEFUSED.sub(r"\1", name) for name in lines[0]] if lines else []

    def is_overtaken_by(self, number: int) -> bool:
        """Whether the folder has results, of which a run from this step would continue none."""
        return number <= self.rows[0][0] if self.rows else bool(self._field_files())

    def begin(self, columns: list[str], number: int) -> None:
        """Keep the steps before `number`, and make the files ready for it."""
        if self.rows and columns != self.columns:
            raise InputError(
                f"{self.path / TABLE} cannot be continued: it has the columns {self.columns}, but "
                f"this run records {columns}."
            )
        self.columns, self.rows = columns, [row for row in self.rows if row[0] < number]
        header = io.StringIO()
        csv.writer(header).writerow(_FORMULA.sub(r"\1'", name) for name in columns)
        self._replace(TABLE, header.getvalue()[:-2] + "\n" + "".join(map(_line, self.rows)))
        files, self._series = self._field_files(), []
        self._index([row for row in self.rows if row[0] in files])
        for step, file in files.items():
            if step >= number:
                file.unlink()

    def append(self, row: list[float], with_fields: bool) -> None:
        """Add a row, or after a failure leave the table and the series as they were."""
        table = self.path / TABLE
        size = table.stat().st_size
        try:
            with table.open("a", encoding="utf-8") as file:
                file.write(_line(row))
            if with_fields:
                self._index([row])
        except (OSError, InputError):
            os.truncate(table, size)
            raise
        self.rows.append(row)

    def _index(self, rows: list[list[float]]) -> None:
        files = [(row[1], f"{FIELDS}/{self.field_file(int(row[0])).name}") for row in rows]
        series = self._series + files
        if series or (self.path / SERIES).exists():
            times = [time for time, _ in series]
            # Static steps have no time, and a second run may start its times again.
            rising = all(a < b for a, b in itertools.pairwise([-float("inf"), *times]))
            entries = [(t if rising else float(k), name) for k, (t, name) in enumerate(series)]
            self._replace(SERIES, series_index(entries))
        self._series = series

    def _replace(self, name: str, text: str) -> None:
        write_together(MPI.COMM_SELF, self.path / name, [(0, text.encode())])


def _line(row: list[float]) -> str:
    return ",".join(repr(value).removesuffix(".0") for value in row) + "\n"
