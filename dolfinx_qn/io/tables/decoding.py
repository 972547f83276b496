"""From a path to bytes, and from bytes to lines, within the limits on size."""

import codecs
import os
import re
from pathlib import Path

from dolfinx_qn.errors import InputError

MOST_BYTES = 64 * 2**20
MOST_UNPACKED_BYTES = 128 * 2**20
MOST_ROWS = 2**20
MOST_CELLS = 8_000_000
MOST_TABLES = 2000
LONGEST_LINE = 100_000

# UTF-32's byte order mark begins with UTF-16's, so it must be tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_RUSSIAN_UNIT = re.compile("Тл|А/м|мс".encode("cp1251"))
# Full-width forms, typographic minus signs, and marks that joined files leave behind.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u2212\u2013\u3000", "-- ", "\ufeff\u200b"
)


def as_path(path: object) -> Path:
    """Return the user's argument as a path, or refuse it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {path!r:.80}.")
    return Path(path).expanduser()


def check_limit(name: object, count: float, limit: int, what: str) -> None:
    """Refuse a table that has more of something than any real one."""
    if count > limit:
        raise InputError(f"{name} is too large: the limit for a table is {limit:,} {what}.")


def read_bytes(path: Path) -> bytes:
    """The content of a file that is neither missing, empty nor too large."""
    if not path.is_file():
        fault = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {fault}.")
    check_limit(path, path.stat().st_size, MOST_BYTES, "bytes")
    data = path.read_bytes()
    if not data or data.isspace():
        raise InputError(f"{path} is empty.")
    return data


def plain(text: str) -> str:
    """`text` with look-alikes of digits and signs replaced."""
    return text if text.isascii() else text.translate(_PLAIN)


def decode_text(data: bytes) -> str:
    """The text of a file in any usual encoding."""
    try:
        return data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Code pages agree on digits and separators, so a wrong guess only garbles names.
        return data.decode("cp1251" if _RUSSIAN_UNIT.search(data) else "cp1252", errors="replace")


def decode_lines(path: Path, data: bytes) -> list[str]:
    """The lines of a text file in any usual encoding."""
    text = decode_text(data)
    if "\0" in text or text.startswith("%PDF"):
        raise InputError(
            f"{path} is neither text, a workbook (.xlsx, .xls, .ods) nor a MATLAB file, or it is "
            "damaged. Export the table as CSV."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_limit(path, text.count("\n"), MOST_ROWS, "rows")
    lines = text.replace("\x1a", "").split("\n")  # DOS ends a file with this mark
    # A line that is too long covers one of these windows, and they are quicker to search.
    half = LONGEST_LINE // 2
    if any(text.find("\n", start, start + half) < 0 for start in range(0, len(text) - half, half)):
        check_limit(path, max(map(len, lines)), LONGEST_LINE, "characters in a line")
    return lines if text.isascii() else list(map(plain, lines))


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a byte order mark, UTF-16 shows in the zero byte of each ASCII character.
    start = data[:400]
    for offset, encoding in (1, "utf-16-le"), (0, "utf-16-be"):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return "utf-8"
