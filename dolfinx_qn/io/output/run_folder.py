"""The files of a recorded run. Only one process manages them."""

import csv
import itertools
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from dolfinx_qn.errors import InputError
from dolfinx_qn.io.output.series_file import SeriesFile
from dolfinx_qn.io.output.step_table import header_line, names_match, parse_table, row_line
from dolfinx_qn.parallel.files import replace_file

TABLE, SERIES, FIELDS = "steps.csv", "fields.pvd", "fields"


def _field_files(folder: Path) -> dict[int, Path]:
    """The field file of each step that has one in a run's folder."""
    files = {}
    for file in folder.glob(f"{FIELDS}/step_*.vtu"):
        number = file.stem.removeprefix("step_")
        if number.isdecimal():
            files[int(number)] = file
    return files


class RunFolder:
    """A run's field files and its table, whose rows each start with a step's number and time."""

    def __init__(self, path: Path, companions: Sequence[str]) -> None:
        for name in companions:
            if Path(name).is_absolute() or ".." in Path(name).parts or not Path(name).parts:
                raise InputError(f"The companion {name!r} must lie inside the folder {path}.")
        self.path = path
        self._companions = list(companions)
        self._lines: list[bytes] = []
        self._series = SeriesFile(path / SERIES)
        path.mkdir(parents=True, exist_ok=True)
        if not os.access(path, os.W_OK):
            raise InputError(f"The folder {path} cannot be written to.")

    def field_file(self, number: int) -> Path:
        return self.path / FIELDS / f"step_{number:06}.vtu"

    def set_aside(self, *, with_companions: bool) -> Path | None:
        """Move an earlier run's files into a new subfolder, which is returned."""
        # A checkpoint goes first, so that a kill here cannot leave it without its table.
        companions = self._companions if with_companions else []
        names = dict.fromkeys([*companions, TABLE, SERIES, FIELDS])
        found = [name for name in names if (self.path / name).exists()]
        if not found:
            return None
        free = (self.path / f"earlier_{number}" for number in itertools.count(1))
        aside = next(folder for folder in free if not folder.exists())
        for name in found:
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).rename(aside / name)
        return aside

    def has_fields(self) -> bool:
        return bool(_field_files(self.path))

    def copy_fields_from(self, aside: Path, before: int) -> None:
        """Take back the fields of the first steps from a run that was set aside."""
        for step, file in _field_files(aside).items():
            if step < before:
                self.field_file(step).parent.mkdir(exist_ok=True)
                shutil.copyfile(file, self.field_file(step))

    def read(self) -> tuple[list[str], list[list[float]]]:
        """The columns and the rows of the table."""
        table = self.path / TABLE
        try:
            return parse_table(table.read_bytes() if table.exists() else b"")
        except (ValueError, csv.Error) as error:
            raise self._refusal(str(error)) from None

    def check_columns(self, found: list[str], columns: list[str]) -> None:
        if not names_match(found, columns):
            raise self._refusal(f"it has the columns {found}, but this run records {columns}")

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"{self.path / TABLE} cannot be continued: {reason}. Mend it and save it as CSV in "
            "UTF-8, or record into another folder."
        )

    def rewrite(self, columns: list[str], rows: list[list[float]], before: float) -> None:
        """Make these rows the table, and delete the fields of step `before` and later steps."""
        lines = [header_line(columns), *map(row_line, rows)]
        replace_file(self.path / TABLE, b"".join(lines))
        self._lines = lines
        files = _field_files(self.path)
        self._series.rewrite([self._series_entry(row) for row in rows if row[0] in files])
        for step, file in files.items():
            if step >= before:
                file.unlink()

    def replace_row(self, position: int, row: list[float]) -> None:
        """Change one of the rows that `rewrite` wrote."""
        index = 1 + position  # after the header
        line = row_line(row)
        if line != self._lines[index]:
            lines = [*self._lines[:index], line, *self._lines[index + 1 :]]
            replace_file(self.path / TABLE, b"".join(lines))
            self._lines = lines

    def append(self, row: list[float], with_fields: bool) -> None:
        """Add a row, or after a failure leave the table and the series as they were."""
        table = self.path / TABLE
        size = table.stat().st_size
        try:
            with table.open("ab") as file:
                file.write(row_line(row))
            if with_fields:
                self._series.append(*self._series_entry(row))
        except (OSError, InputError):
            os.truncate(table, size)
            raise

    def _series_entry(self, row: list[float]) -> tuple[float, str]:
        return row[1], f"{FIELDS}/{self.field_file(int(row[0])).name}"
