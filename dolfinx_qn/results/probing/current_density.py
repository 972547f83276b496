"""The current density of the coils and the conductors together."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.sources.given_fields import given_currents
from dolfinx_qn.model.coils import GivenField
from dolfinx_qn.results.machines.placement import Placement
from dolfinx_qn.results.probing.probes import Probes


class CurrentDensity:
    """Making it is collective.

    Attributes:
        has_current: A mask of the cells that may carry one, in the order of the space.
    """

    def __init__(self, formulation: Formulation, placement: Placement) -> None:
        self._formulation, self._placement, space = formulation, placement, formulation.space
        currents = dict(formulation.sources.currents)
        for index, (name, coil) in enumerate(formulation.problem.coils.items()):
            if isinstance(coil, GivenField) and callable(coil.field):
                currents[index] = given_currents(space, name, coil)
        self._of_coils: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self.has_current, position = np.zeros(len(space.cells), bool), np.argsort(space.cells)
        for index, (cells, moments, _) in currents.items():
            if space.dim == 2:
                moments = np.outer(moments, [0, 0, space.current_along_z])
            cells = position[cells]
            self._of_coils[index] = cells, moments / space.cell_sizes[cells, None]
            self.has_current[cells] = True
        if formulation.eddy is not None:
            self.has_current[formulation.eddy.conduction.cells] = True

    def at_points(self, amplitudes: np.ndarray, in_conductors: np.ndarray | None) -> np.ndarray:
        """j with three components. In a stranded coil it is each cell's mean."""
        space, eddy = self._formulation.space, self._formulation.eddy
        of_cells = np.zeros((len(space.cells), 3))
        for index, (cells, per_ampere) in self._of_coils.items():
            of_cells[cells] += amplitudes[index] * per_ampere
        density = space.at_points(of_cells)
        if eddy is not None and in_conductors is not None:
            density += eddy.conduction.in_space(in_conductors)
        return density

    def as_counted(self, density: np.ndarray) -> np.ndarray:
        """In 2-D one number per point, in the sense of a coil's positive side."""
        space = self._formulation.space
        return density if space.dim == 3 else space.current_along_z * density[:, 2] + 0.0

    @cached_property
    def _probes(self) -> Probes:
        return Probes(self._formulation, self._placement, ranks=1 - self.has_current)

    def probe(self, density: np.ndarray, points: ArrayLike, position: float) -> np.ndarray:
        """Its values at positions in the device. Collective."""
        search = self._probes.find(points, position)
        if self._formulation.space.dim == 2:
            search = search._replace(weights=search.weights * search.signs[:, None])
        return self._probes.values(self.as_counted(density), search)
