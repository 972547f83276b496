"""The flux density along a circle in the air gap."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError, finite_number, positive_number, whole_number
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.mesh.surfaces.motions import ABOUT_Z, in_space


class GapField(NamedTuple):
    """Angles in radians, and the cylindrical components of b at them in T."""

    angles: np.ndarray
    radial: np.ndarray
    tangential: np.ndarray
    axial: np.ndarray


def gap_field(
    formulation: Formulation,
    b_at: Callable[[np.ndarray], np.ndarray],
    radius: float,
    count: int,
    height: float,
) -> GapField:
    """The field about the rotor's axis, or else the sector's, or else z. Collective."""
    motions = [] if formulation.interface is None else [formulation.interface.motion]
    motions += [repeat.motion for repeat in formulation.repeats]
    turn = next((motion for motion in motions if motion.is_turn), ABOUT_Z)
    radius, height = positive_number("radius", radius), finite_number("height", height)
    if formulation.problem.axisymmetric or (height and formulation.space.dim == 2):
        raise InputError("gap_field needs a plane mesh and no height, or a 3-D mesh.")
    angles = np.linspace(0, 2 * np.pi, whole_number("count", count), endpoint=False)
    x = turn.around(radius, angles, height)
    b, along = in_space(b_at(x)), turn.velocity(x) / radius
    radial = (b * np.cross(along, turn.axis)).sum(axis=1)
    return GapField(angles, radial, (b * along).sum(axis=1), b @ turn.axis)
