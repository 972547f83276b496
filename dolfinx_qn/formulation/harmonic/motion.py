"""A smooth rotor at a steady speed. It looks the same at every angle, so v × b stands for it."""

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.edges.space import cross
from dolfinx_qn.fem.facets import facet_rule
from dolfinx_qn.fem.topology import shared_entities, sub_entities
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.mesh.checks.messages import lowest_place
from dolfinx_qn.model.problem import conductors_of
from dolfinx_qn.parallel.reductions import anywhere

_STEEPEST = {2: 0.02, 3: 0.3}  # the slope against the motion that a facet of a round surface has
_ANOTHER_CONDUCTIVITY = 0.2  # a jump of its logarithm
_TURN_IT_IN_TIME = "Or turn it in time, with run."


class Convection:
    """The electric field that the motion induces in the conductors. Nothing here communicates.

    Attributes:
        points: Those of all conductors.
        velocities: The velocity at each.
    """

    def __init__(self, formulation: Formulation, speed: float) -> None:
        assert formulation.eddy is not None and formulation.interface is not None
        space, self.points = formulation.space, formulation.eddy.conduction.points
        moves = space.at_points(space.moves)[self.points, None]
        self.velocities = (
            speed * moves * formulation.interface.motion.velocity(space.x[self.points])
        )

    def induced(self, b: np.ndarray) -> np.ndarray:
        """v × b, in the layout of a current density."""
        return cross(self.velocities, b)


def require_smooth_rotor(formulation: Formulation) -> None:
    """Refuse a rotor that changes as it moves. Collective."""
    space, problem, interface = formulation.space, formulation.problem, formulation.interface
    assert interface is not None
    for name, coil in problem.coils.items():
        if anywhere(space.comm, formulation.cells_of(coil.regions) & space.moves):
            raise InputError(
                f"speed needs a smooth rotor, but {name!r} is wound on it. {_TURN_IT_IN_TIME}"
            )
    turn = interface.motion.rotation(1.0, space.dim)
    is_linear = np.array([block.material.is_linear for block in formulation.blocks])
    is_known = space.at_points(space.moves & is_linear[formulation.block_of_cell])
    mu = formulation.system.mu[formulation.whole.in_mesh][is_known]
    if anywhere(space.comm, np.abs(turn @ mu @ turn.T - mu) > 1e-6 * mu[:, :1, :1]):
        raise InputError(f"speed needs a smooth rotor, but it is anisotropic. {_TURN_IT_IN_TIME}")

    rule = facet_rule(space, _faces_of_parts(formulation))
    rule = rule.select(space.moves[rule.cells])
    is_steep = rule.is_across(interface.motion, _STEEPEST[space.dim])
    if anywhere(space.comm, is_steep):
        place = lowest_place(space.comm, rule.x[is_steep].mean(axis=1))
        raise InputError(
            "speed needs a smooth rotor, but its shape, material or conductivity changes abruptly "
            f"along the motion near {place}. {_TURN_IT_IN_TIME}"
        )


def refuse_lossy_rotor(formulation: Formulation, mu: np.ndarray) -> None:
    """Refuse complex tensors on a rotor that moves. Collective."""
    for block in formulation.blocks:
        moves = formulation.space.at_points(formulation.space.moves)[block.points]
        if anywhere(formulation.comm, mu[block.points][moves].imag):
            raise InputError(
                f"With speed, the rotor's material in {block.name} cannot have losses of its own, "
                f"as {block.material!r} does: these depend on the slip of each harmonic. Give it "
                f"Linear, Anhysteretic or Stacked. {_TURN_IT_IN_TIME}"
            )


def _faces_of_parts(formulation: Formulation) -> np.ndarray:
    """The walls, and the facets at which the material, the conductivity or the contact changes."""
    space, conductors = formulation.space, conductors_of(formulation.problem)
    facets = shared_entities(space.domain, space.dim - 1)
    of_cells = sub_entities(space.domain, space.dim, space.dim - 1)[space.cells]
    kinds: list[np.ndarray] = [formulation.block_of_cell]
    is_face = facets.mark(formulation.boundaries.walls)
    if conductors is not None:
        assert formulation.eddy is not None
        logarithms, resistivity = np.zeros(len(space.cells)), formulation.eddy.resistivity
        logarithms[formulation.eddy.conduction.cells] = np.log(resistivity[:: space.per_cell])
        kinds += [conductors.contact[space.cells], logarithms]
        is_face |= facets.mark(conductors.insulating_facets)
    for kind in kinds:
        lowest, highest = facets.extremes(of_cells, kind)
        is_face |= highest - lowest > _ANOTHER_CONDUCTIVITY
    return np.flatnonzero(is_face)
