"""All points of a problem with conductors, and the fields that ψ and T have there."""

import numpy as np

from dolfinx_qn.fem.exterior.whole import WholeSpace
from dolfinx_qn.fem.pointwise import inner
from dolfinx_qn.formulation.eddy.conduction import Conduction


class EddySpace:
    """The points of the whole space, and then those of the conductors once more.

    A *potential* here is ψ at the owned and ghost degrees of freedom, and then this rank's T.

    Attributes:
        magnetic: The range of the rows that hold h or b.
        electric: That of the others.
        weights: Those of all rows.
    """

    def __init__(self, whole: WholeSpace, conduction: Conduction) -> None:
        self._whole, self._conduction, self.total = whole, conduction, whole.total
        self.magnetic, self.electric = slice(len(whole.weights)), slice(len(whole.weights), None)
        self.weights = np.concatenate([whole.weights, conduction.weights])

    def gradient(self, potential: np.ndarray) -> np.ndarray:
        """∇ψ + T, and then curl T. Collective."""
        edges, count = self._conduction.edges, self._whole.space.dofs.size
        coefficients = edges.numbering.to_cells(potential[count:])
        field = self._whole.gradient(potential[:count])
        field[self._conduction.points] += edges.field(edges.values, coefficients)
        return np.concatenate([field, edges.field(edges.curls, coefficients)])

    def edge_residual(self, flux: np.ndarray) -> np.ndarray:
        """The integral of a flux times the `gradient` of each function of T. Collective."""
        edges, weights = self._conduction.edges, self._conduction.weights[:, None]
        of_b = edges.products(edges.values, weights * flux[self._conduction.points])
        return of_b + edges.products(edges.curls, weights * flux[self.electric])

    def local_inner(self, first: np.ndarray, second: np.ndarray) -> float:
        """This rank's part of the integral of the product of two fields."""
        return inner(self.weights, first, second)
