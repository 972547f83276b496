"""The four methods. They differ only in the tensors μ of the linear problem (19)."""

from abc import ABC, abstractmethod

from dolfinx_qn.formulation.protocol import Iterate
from dolfinx_qn.nonlinear.tensors import Tensors
from dolfinx_qn.nonlinear.updates import Formula


class Method(ABC):
    """A rule for μ.

    Attributes:
        changes_tensors: Whether the matrix must be assembled in every iteration.
        needs_tangents: Whether the materials must give ∂b/∂h.
        formula: The quasi-Newton formula, if the method has one.
        max_iterations: The default limit per load step.
    """

    changes_tensors = True
    needs_tangents = False
    formula: Formula | None = None
    max_iterations = 200

    def initialise(self, tensors: Tensors, point: Iterate) -> None:  # noqa: B027
        """Set μ⁰. By default the tensors stay as they are: μ̄, or those of the last load step."""

    @abstractmethod
    def update(self, tensors: Tensors, old: Iterate, new: Iterate) -> int:
        """Set μⁿ⁺¹ after a step, and count this rank's points that needed the safeguard."""


class FixedPoint(Method):
    """μ = μ̄ throughout."""

    changes_tensors = False
    max_iterations = 20_000

    def update(self, tensors: Tensors, old: Iterate, new: Iterate) -> int:
        return 0


class Newton(Method):
    """μ = ∂b/∂h at the latest iterate."""

    needs_tangents = True

    def initialise(self, tensors: Tensors, point: Iterate) -> None:
        tensors.set_to_tangents(point)

    def update(self, tensors: Tensors, old: Iterate, new: Iterate) -> int:
        tensors.set_to_tangents(new)
        return 0


class BFGS(Method):
    """μ follows each point's own changes of h and b, by the BFGS formula."""

    formula: Formula = Formula.BFGS

    def update(self, tensors: Tensors, old: Iterate, new: Iterate) -> int:
        return tensors.update(self.formula, old, new)


class DFP(Method):
    """μ follows each point's own changes of h and b, by the DFP formula."""

    formula: Formula = Formula.DFP

    def update(self, tensors: Tensors, old: Iterate, new: Iterate) -> int:
        return tensors.update(self.formula, old, new)


METHODS: dict[str, Method] = {
    "bfgs": BFGS(),
    "dfp": DFP(),
    "newton": Newton(),
    "fixed-point": FixedPoint(),
}
