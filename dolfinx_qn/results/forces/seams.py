"""How a body lies to periodic boundaries and to a rotor's interface."""

from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.facets import facet_rule
from dolfinx_qn.model.domain import Group
from dolfinx_qn.model.motion.periodic import Repeat
from dolfinx_qn.parallel.reductions import anywhere
from dolfinx_qn.results.forces.surroundings import Surroundings

_SAME_AREA = 0.05


class Seams(NamedTuple):
    """A shell keeps to one side of the interface, and crosses only boundaries that cut the body.

    Attributes:
        cells: A mask of the body's cells.
        moving_dofs: A mask of the degrees of freedom that move with them.
        barriers: The periodic facets and those of the interface that no shell reaches.
        crossed: The repeats along which the body goes on.
        on_rotor: Whether the shells lie in the rotor, and so in its frame.
        holds_a_whole_side: Whether the body is the whole rotor or stator, up to the interface.
    """

    cells: np.ndarray
    moving_dofs: np.ndarray
    barriers: np.ndarray
    crossed: list[Repeat]
    on_rotor: bool
    holds_a_whole_side: bool


def find_seams(surroundings: Surroundings, region: Group) -> Seams:
    """The seams of the body with these regions. Collective."""
    formulation = surroundings.formulation
    space, coupling = formulation.space, formulation.boundaries.coupling
    cells, comm = formulation.cells_of(region), space.comm
    barriers, on_rotor, is_whole = [np.empty(0, np.int32)], False, False
    if formulation.interface is not None and anywhere(comm, cells & ~surroundings.is_air):
        cells = cells & ~surroundings.is_air
    moving_dofs = space.dofs.mark(space.cell_dofs[cells])
    if coupling is not None and coupling.interface is not None:
        on_rotor = anywhere(comm, cells & space.moves)
        side = space.moves == on_rotor
        is_whole = anywhere(comm, moving_dofs & coupling.interface_dofs)
        if anywhere(comm, cells & ~side):
            raise InputError(f"The body {region!r} has parts on both the rotor and the stator.")
        if is_whole and anywhere(comm, side & ~cells & ~surroundings.is_air):
            raise InputError(
                f"The region {region!r} touches the rotor's interface. Take all parts on its side "
                "together, or draw the interface in the middle of the gap."
            )
        if is_whole:
            cells, on_rotor = side, not on_rotor
            moving_dofs = space.dofs.mark(space.cell_dofs[side]) | coupling.interface_dofs
        else:
            barriers.append(coupling.interface.facets)

    crossed = []
    for repeat in formulation.repeats:
        sides = [space.domain.facets(names) for names in (repeat.first, repeat.second)]
        rules = [facet_rule(space, facets) for facets in sides]
        first, second = space.total(
            *(np.linalg.norm(r.areas[cells[r.cells]], axis=2).sum() for r in rules)
        )
        if abs(first - second) > _SAME_AREA * max(first, second):
            raise InputError(
                f"The body {region!r} meets one of the periodic boundaries {repeat.first} and "
                f"{repeat.second}, but does not go on at the other. List both its parts."
            )
        if first > 0:
            crossed.append(repeat)
        else:
            barriers += sides
    return Seams(cells, moving_dofs, np.concatenate(barriers), crossed, on_rotor, is_whole)
