"""The .pvd file that lists the field files of a run for ParaView."""

import math
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from dolfinx_qn.parallel.files import replace_file

_OPENING = b'<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n<Collection>\n'
_CLOSING = b"</Collection>\n</VTKFile>\n"


class SeriesFile:
    """Lists files by their time, or by their position once the times do not rise.

    Static steps have no time, and a second run may start its times again.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._entries: list[tuple[float, str]] = []
        self._times_rise = True
        self._size = 0

    def rewrite(self, entries: list[tuple[float, str]]) -> None:
        """List just these files, each given with its time."""
        times = [time for time, _ in entries]
        times_rise = all(earlier < later for earlier, later in pairwise([-math.inf, *times]))
        lines = [
            _line(time if times_rise else position, name)
            for position, (time, name) in enumerate(entries)
        ]
        content = b"".join([_OPENING, *lines, _CLOSING])
        if entries or self._path.exists():
            replace_file(self._path, content)
        self._entries = entries
        self._times_rise = times_rise
        self._size = len(content)

    def append(self, time: float, name: str) -> None:
        """List one more file, or after a failure leave the list as it was."""
        is_unchanged = self._path.exists() and self._path.stat().st_size == self._size
        last_time = self._entries[-1][0] if self._entries else -math.inf
        if not is_unchanged or (self._times_rise and not last_time < time):
            self.rewrite([*self._entries, (time, name)])
        else:
            self._insert(_line(time if self._times_rise else len(self._entries), name))
            self._entries.append((time, name))

    def _insert(self, line: bytes) -> None:
        # Reserve the disk space first by appending blanks, which leave the XML valid even if that
        # write is cut short. The write over the closing tags then cannot run out of space.
        try:
            self._write_at(self._size, b" " * len(line))
            self._write_at(self._size - len(_CLOSING), line + _CLOSING)
        except OSError:
            with suppress(OSError), self._path.open("r+b") as file:
                file.truncate(self._size)
                file.seek(self._size - len(_CLOSING))
                file.write(_CLOSING)
            raise
        self._size += len(line)

    def _write_at(self, offset: int, data: bytes) -> None:
        with self._path.open("r+b") as file:
            file.seek(offset)
            file.write(data)


def _line(time: float, name: str) -> bytes:
    return f'<DataSet timestep="{float(time)!r}" file="{name}"/>\n'.encode()
