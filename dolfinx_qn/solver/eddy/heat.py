"""The heat of the conductors in a step, and changes of their conductivity. All is collective."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.formulation.eddy.currents import EddyCurrents
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.model.conductors.conductivity import Conductivity, by_cell
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.results.losses import Losses
from dolfinx_qn.solver.state import State
from dolfinx_qn.solver.time_rules import TimeStep


def with_heat(
    eddy: EddyCurrents, losses: Losses, before: State, step: TimeStep, j: np.ndarray
) -> Losses:
    """The losses with those of a step that ends with the current density j."""
    if np.isinf(step.dt):
        return losses
    squares = (j**2).sum(axis=1)
    if len(step.weights) > 1:  # a rule of second order gets the trapezoidal sum
        squares = (squares + (eddy.current_density(before.past[-1].unknowns) ** 2).sum(axis=1)) / 2
    heat = losses.eddy.copy()
    heat[eddy.conduction.points] += step.dt * eddy.resistivity * squares
    return losses._replace(eddy=heat)


def changed_resistivity(formulation: Formulation, values: Mapping[Any, Conductivity]) -> np.ndarray:
    """That at the conductors' points, with another conductivity in some of their regions."""
    space, eddy = formulation.space, formulation.eddy
    with together(formulation.comm, "Reading the conductivity"):
        if eddy is None or not isinstance(values, Mapping):
            raise InputError(
                "set_conductivity takes a dict by region, for a problem that has a conductivity."
            )
        new = space.at_points(by_cell(space.domain, values)[space.cells])
        conducts = np.zeros(len(new), bool)
        conducts[eddy.conduction.points] = True
        if (np.where(conducts, new == 0, new > 0)).any():
            raise InputError(
                f"set_conductivity cannot change which cells conduct, as {list(values)} would. "
                "Make a new Problem."
            )
    new = new[conducts]
    return np.where(np.isnan(new), eddy.resistivity, 1 / new)
