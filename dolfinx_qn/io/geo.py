"""Gmsh's .geo scripts, meshed in a process of their own.

Gmsh has one global state, which may hold the user's session, and a script can end its process.
"""

import importlib.util
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from dolfinx_qn.errors import InputError, finite_number, one_of
from dolfinx_qn.io.msh import read_msh
from dolfinx_qn.io.tables.decoding import decode_lines
from dolfinx_qn.model.mesh.raw import RawMesh

MOST_BYTES = 64 * 2**20

# A byte-order mark, UTF-16, old Mac line ends, and no line end after the only line or an EndIf.
_MISREAD = re.compile(rb"\A\xef\xbb\xbf|\x00|\r(?!\n)|\A[^\n]*\Z|EndIf\Z")
_FILE_NAME = re.compile(r'\b((?:Include|Merge|ShapeFromFile\s*\()\s*")([^"]+)"')
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_WITHOUT_GMSH = "Or mesh it elsewhere (gmsh -2 or -3) and read the .msh file, which needs no Gmsh."


def _checked(parameters: Mapping[str, float] | None) -> dict[str, float]:
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping) or not all(
        isinstance(name, str) and name.isidentifier() for name in parameters
    ):
        raise InputError(
            f"parameters must map the script's variables to numbers, not {parameters!r:.80}."
        )
    return {name: finite_number(f"parameters[{name!r}]", parameters[name]) for name in parameters}


def _legible(path: Path, folder: Path) -> tuple[Path, str]:
    """The script, or a copy in `folder` if Gmsh would misread it, and its text."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"It is too large: the limit for a .geo file is {MOST_BYTES:,} bytes.")
    data = path.read_bytes()
    if not _MISREAD.search(data):
        return path, data.decode("latin-1")
    try:
        text = "\n".join(decode_lines(path, data)) + "\n"
    except InputError:
        raise InputError("It is not the text of a Gmsh script, or it is damaged.") from None
    text = _FILE_NAME.sub(lambda match: f'{match[1]}{path.parent / match[2]}"', text)
    (folder / path.name).write_text(text, encoding="utf-8")
    return folder / path.name, text


def mesh_geo(path: Path, parameters: Mapping[str, float] | None, order: int | None) -> RawMesh:
    """The mesh that `gmsh -2` or `gmsh -3` would save for a script."""
    numbers = _checked(parameters)
    if order is not None:
        order = int(one_of("order", order, (1, 2)))
    if importlib.util.find_spec("gmsh") is None:
        raise InputError(f"A .geo file needs Gmsh: pip install gmsh. {_WITHOUT_GMSH}")
    with tempfile.TemporaryDirectory() as name:
        output, report = Path(name, "mesh.msh"), Path(name, "report")
        script, text = _legible(path.absolute(), Path(name))
        words = set(re.findall(r"\w+", _COMMENT.sub(" ", text)))
        job = {
            "script": str(script),
            "numbers": numbers,
            "doubtful": sorted(numbers.keys() - words),
            "order": order,
            "output": str(output),
        }
        worker = Path(__file__).with_name("geo_worker.py")
        ended = subprocess.run(
            [sys.executable, "-P", worker, json.dumps(job), report],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        if not report.exists():
            last_words = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(
                f"Gmsh ended early, with status {ended.returncode}. "
                + (f"{last_words}. {_WITHOUT_GMSH}" if last_words else "Does the script call Exit?")
            )
        if failure := json.loads(report.read_text()):
            raise InputError(failure)
        return read_msh(output)
