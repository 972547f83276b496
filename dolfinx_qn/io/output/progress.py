"""Progress as a bar on a terminal, and as plain lines in a log."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


def on_terminal() -> bool:
    """Whether output reaches a terminal; launchers pass it on through pipes or their own."""
    with suppress(OSError):
        process = Path(f"/proc/{os.getppid()}")
        while (process / "comm").read_text().startswith("hydra"):
            parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
            process = Path(f"/proc/{parent}")
        if (process / "comm").read_text().startswith(("mpirun", "mpiexec", "prterun", "orterun")):
            return str((process / "fd" / "1").readlink()).startswith(("/dev/pts", "/dev/tty"))
    return sys.stdout.isatty()


class Progress:
    """Counts from `done` to `total`, with tqdm on a terminal and otherwise in ten lines."""

    def __init__(self, unit: str, done: int, total: int, *, shown: bool) -> None:
        self.done, self.total = done, total
        self._unit, self._shown = unit, shown
        self._bar: Any = None
        if shown and on_terminal():
            with suppress(ImportError):
                from tqdm import tqdm

                self._bar = tqdm(initial=done, total=total, unit=unit, ncols=80, file=sys.stdout)

    def advance(self, remark: str = "") -> None:
        """Count one more. Only plain lines show the remark."""
        self.done += 1
        if self._bar is not None:
            self._bar.update()
        elif 10 * self.done // self.total > 10 * (self.done - 1) // self.total:
            count = f"{self._unit} {self.done} of {self.total}"
            self.write(f"{count}: {remark}" if remark else count)

    def write(self, line: str) -> None:
        """Print a line without breaking the bar."""
        if self._bar is not None:
            self._bar.write(line, file=sys.stdout)
        elif self._shown:
            print(line, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
