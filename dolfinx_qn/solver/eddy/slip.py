"""Warns where the motion all but cancels the induced field, so that the mesh's error is left."""

import numpy as np

from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.harmonic.motion import Convection
from dolfinx_qn.parallel.failures import warn
from dolfinx_qn.results.harmonic_solution import HarmonicSolution, PhasorData
from dolfinx_qn.results.solution import view_of

_SMALL_SLIP = 0.1
_SEEN = 0.3  # the share of b's squared error that drives a current: 0.22 to 0.32 on a round rotor
_DOUBT = 0.05


def warn_of_small_slip(
    formulation: Formulation, solution: HarmonicSolution, data: PhasorData
) -> None:
    """Compare the rotor's loss with that which v × δb would cause. Collective."""
    space, eddy = formulation.space, formulation.eddy
    assert eddy is not None
    points, motion = eddy.conduction.points, Convection(formulation, data.speed)
    moves = space.at_points(space.moves)[points]
    conductances = eddy.conduction.weights / eddy.resistivity
    loss, of_motion = space.total(
        (eddy.conduction.weights * moves) @ data.mean_losses[points],
        conductances @ (np.abs(motion.induced(data.b[points])) ** 2).sum(axis=1) / 2,
    )
    if loss >= _SMALL_SLIP**2 * of_motion:
        return
    parts = (view_of(solution.at_phase(phase)).field_state for phase in (0, np.pi / 2))
    errors = space.at_points(np.sum([part.b_errors**2 for part in parts], axis=0))[points]
    false = space.total(_SEEN * conductances @ (errors * (motion.velocities**2).sum(axis=1)) / 2)[0]
    if false > _DOUBT * loss:
        warn(
            space.comm,
            "The rotor runs so nearly with the field that the mesh's error may add over 5 % to its "
            "loss. The torque is far less affected. Use degree=2 or smaller cells in the rotor.",
        )
