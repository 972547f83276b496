"""The program that reads a workbook with python-calamine. It imports nothing of the package.

calamine ends its process when a damaged or sparse workbook makes it ask for too much memory. So
it gets a process of its own, which reads the file from standard input and prints JSON.
"""

import contextlib
import io
import json
import resource
import sys
from typing import Any

_MOST_MEMORY = 2**30  # bytes


def _cell(value: Any) -> float | str:
    return value if type(value) in (int, float) else str(value)


def _sheets(data: bytes, most_cells: int) -> list[dict[str, Any]]:
    """Each sheet's title and visibility, and its rows while their cells fit the limit."""
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        cell_count = 0
        if sheet.end:
            last_row, last_column = sheet.end
            cell_count = (last_row + 1) * (last_column + 1)
        rows = None
        if cell_count <= most_cells:
            most_cells -= cell_count
            rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
        sheets.append(
            {
                "title": about.name,
                "visible": about.visible == calamine.SheetVisibleEnum.Visible,
                "rows": rows,
            }
        )
    return sheets


def _main(most_cells: str) -> None:
    with contextlib.suppress(ValueError, OSError):  # not every system allows this limit
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        answer: dict[str, Any] = {"sheets": _sheets(sys.stdin.buffer.read(), int(most_cells))}
    except Exception as error:
        answer = {"failure": str(error)}
    sys.stdout.write(json.dumps(answer))


if __name__ == "__main__":
    _main(*sys.argv[1:])
