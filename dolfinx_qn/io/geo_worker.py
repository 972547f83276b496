"""The program that meshes a .geo script. It imports nothing of the package, and so no MPI."""

import json
import sys
from pathlib import Path
from typing import Any


def _start(gmsh: Any, numbers: dict[str, float]) -> None:
    options = [word for name in numbers for word in ("-setnumber", name, repr(numbers[name]))]
    gmsh.initialize(["gmsh", *options], readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)


def _mesh(
    gmsh: Any,
    script: str,
    numbers: dict[str, float],
    doubtful: list[str],
    order: int | None,
    output: str,
) -> str:
    """Save the mesh, or say why not. The script does not itself name the `doubtful` numbers."""
    if doubtful:  # they may be misspelt, or belong to an included script
        _start(gmsh, {})
        gmsh.open(script)
        known = gmsh.parser.getNames()
        if unknown := [name for name in doubtful if name not in known]:
            listed = ", ".join(known[:40]) or "none"
            return f"Unknown parameter {unknown[0]!r}. The script's variables are: {listed}."
        gmsh.finalize()
    _start(gmsh, numbers)
    gmsh.open(script)
    for name, value in numbers.items():
        if list(gmsh.parser.getNumber(name)) != [value]:
            return (
                f"The script overwrites the parameter {name!r}. "
                f"Declare it there as DefineConstant[{name} = ...]; and do not assign to it."
            )
    dim = gmsh.model.getDimension()
    if dim < 2:
        return "The script makes no surface or volume."
    if order:
        gmsh.option.setNumber("Mesh.ElementOrder", order)
    if not len(gmsh.model.mesh.getElementTypes(dim)):
        gmsh.model.mesh.generate(dim)
    elif order:
        gmsh.model.mesh.setOrder(order)
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.option.setNumber("Mesh.Binary", 1)
    gmsh.write(output)
    return ""


def _main(job: str, report: str) -> None:
    import gmsh

    try:
        failure = _mesh(gmsh, **json.loads(job))
    except Exception as error:  # Gmsh raises nothing more specific
        failure = f"Gmsh failed: {error}"
    Path(report).write_text(json.dumps(failure))


if __name__ == "__main__":
    _main(*sys.argv[1:])
