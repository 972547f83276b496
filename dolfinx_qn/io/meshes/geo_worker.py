"""The program that meshes a .geo script. It imports nothing of the package, and so no MPI."""

import json
import sys
from pathlib import Path
from typing import Any


class _RefusalError(Exception):
    """The input cannot be used, for the reason given."""


def _start(gmsh: Any, numbers: dict[str, float]) -> None:
    options = [word for name in numbers for word in ("-setnumber", name, repr(numbers[name]))]
    gmsh.initialize(["gmsh", *options], readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)


def _open(gmsh: Any, script: str, numbers: dict[str, float], unmentioned: list[str]) -> None:
    """Run the script with the parameters `numbers`. Its text lacks the `unmentioned` names."""
    if unmentioned:  # they may be misspelt, or belong to an included script
        _start(gmsh, {})
        gmsh.open(script)
        known = gmsh.parser.getNames()
        if unknown := [name for name in unmentioned if name not in known]:
            listed = ", ".join(known[:40]) or "none"
            raise _RefusalError(
                f"Unknown parameter {unknown[0]!r}. The script's variables are: {listed}."
            )
        gmsh.finalize()
    _start(gmsh, numbers)
    gmsh.open(script)
    for name, value in numbers.items():
        if list(gmsh.parser.getNumber(name)) != [value]:
            raise _RefusalError(
                f"The script overwrites the parameter {name!r}. "
                f"Declare it there as DefineConstant[{name} = ...]; and do not assign to it."
            )


def _is_partly_meshed(model: Any, dim: int) -> bool:
    """Whether a cell or facet is missing on a part of the geometry that Gmsh could mesh."""
    partitioned = {tuple(model.getParent(*entity)) for entity in model.getEntities()}
    return any(
        entity not in partitioned
        and not model.getType(*entity).startswith(("Discrete", "Partition", "Ghost"))
        and not len(model.mesh.getElementTypes(*entity))
        for entity in model.getEntities(dim) + model.getEntities(dim - 1)
    )


def _mesh(
    gmsh: Any,
    script: str,
    numbers: dict[str, float],
    unmentioned: list[str],
    order: int | None,
    outdated: bool,
) -> bool:
    """Mesh the script unless it has done so itself. Return whether its own mesh was replaced."""
    _open(gmsh, script, numbers, unmentioned)
    model, dim = gmsh.model, gmsh.model.getDimension()
    if dim < 2:
        raise _RefusalError("The script makes no surface or volume.")
    if order:
        gmsh.option.setNumber("Mesh.ElementOrder", order)
    had_cells = len(model.mesh.getElementTypes(dim)) > 0
    if had_cells and not outdated and not _is_partly_meshed(model, dim):
        if order:
            model.mesh.setOrder(order)
        return False
    if model.getNumberOfPartitions():
        model.mesh.unpartition()
    has_discrete = any(model.getType(*e).startswith("Discrete") for e in model.getEntities())
    if outdated and not has_discrete:
        model.mesh.clear()  # Gmsh would keep the nodes on the curves
    model.mesh.generate(dim)
    return had_cells


def _main(job: str, output: str, report: str) -> None:
    import gmsh

    result: dict[str, Any]
    try:
        result = {"replaced": _mesh(gmsh, **json.loads(job))}
        gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
        gmsh.option.setNumber("Mesh.Binary", 1)
        gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", 0)
        gmsh.write(output)
    except _RefusalError as error:
        result = {"failure": str(error)}
    except Exception as error:  # Gmsh raises nothing more specific
        result = {"failure": f"Gmsh failed: {error}"}
    Path(report).write_text(json.dumps(result))


if __name__ == "__main__":
    _main(*sys.argv[1:])
