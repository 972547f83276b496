"""All that the nonlinear loop, the stepper and the predictor know of a formulation.

They see one vector u of unknowns, and the fields h and b at the quadrature points. The entries
of u are the formulation's own business: all that others do with such vectors is to combine them
linearly. Arrays hold this rank's part, and single numbers are the same on all ranks.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from mpi4py import MPI

import numpy as np

from dolfinx_qn.formulation.blocks import MaterialBlock
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.materials.material import Response


class Iterate(NamedTuple):
    """A vector of unknowns, and all that follows from it.

    Attributes:
        unknowns: The vector u.
        h: The field strength, shape (points, dim).
        b: The flux density that the materials give for it.
        responses: The whole answer of each block's material.
        coenergy: The total co-energy.
        value: The objective f(u): the co-energy, plus the terms of circuits and applied fields.
        slope: The derivative of f along the direction that led here, if one did.
        energy_scale: About ∫|b||h|, against which energies are small or large.
        b_square: About ∫|b|².
        least_energy: The energy that such a b would have in the most permeable material.
    """

    unknowns: np.ndarray
    h: np.ndarray
    b: np.ndarray
    responses: list[Response]
    coenergy: float
    value: float
    slope: float
    energy_scale: float
    b_square: float
    least_energy: float


class Direction(NamedTuple):
    """The solution of a linear problem.

    Attributes:
        unknowns: The increment δu.
        h: The change δh that it causes.
        b: The change μ δh that the linear problem expects of b.
        slope: The derivative ⟨∇f, δu⟩ of the objective along it.
        b_square: ∫|μ δh|².
        unsolved: The relative error that the linear solver left.
        linear_iterations: Those spent on it.
    """

    unknowns: np.ndarray
    h: np.ndarray
    b: np.ndarray
    slope: float
    b_square: float
    unsolved: float
    linear_iterations: int


class Objective(Protocol):
    """A convex function f(u) to minimise. All methods but the two that give b are collective.

    Attributes:
        comm: The ranks that share it.
        weights: The volume that each point stands for.
        blocks: The points by material. The nonlinear materials come first.
    """

    comm: MPI.Comm
    weights: np.ndarray
    blocks: Sequence[MaterialBlock]

    def along(self, start: Iterate, direction: Direction, tau: float) -> Iterate:
        """Evaluate f at u + τ δu."""

    def assemble(self, mu: np.ndarray) -> None:
        """Set the tensors of the linear problem at the points of the nonlinear materials."""

    def solve(self, point: Iterate, tolerance: Tolerance) -> Direction:
        """Solve the linear problem A δu = −∇f(u), the paper's (19) and (22)."""

    def local_b(self, block: int, h: np.ndarray) -> np.ndarray:
        """The law's b for other fields, at all points of one block."""

    def rough_b(self, block: int, h: np.ndarray, indices: np.ndarray | None = None) -> np.ndarray:
        """The same, but only good enough for a secant. `indices` may choose some of the points."""


class PastStep(NamedTuple):
    """A converged load step, as the later ones need it.

    Attributes:
        time: In s, or `None` for a static step.
        unknowns: Its solution u.
        linkages: The flux linkage of each source, from which the time rule goes on.
        position: The rotor's angle or distance.
        vector_potential: That in the conductors, if there are any and the step has a time.
        resistive_voltages: With conductors, the voltage that they take from each source.
    """

    time: float | None
    unknowns: np.ndarray
    linkages: np.ndarray
    position: float = 0.0
    vector_potential: np.ndarray | None = None
    resistive_voltages: np.ndarray | None = None


class LoadStep(Objective, Protocol):
    """The objective of one load step, with what links it to the steps before and after.

    Attributes:
        needs_linearised_start: Whether the last step's unknowns are a poor guess under a new load.
        is_static: Whether no time passes in the step.
    """

    needs_linearised_start: bool
    is_static: bool

    def at(self, unknowns: np.ndarray) -> Iterate:
        """Evaluate f at u, after setting the entries that this step's load prescribes."""

    def field(self, unknowns: np.ndarray) -> np.ndarray:
        """The h of u as it stands, which may belong to another load."""

    def carried_over(self, unknowns: np.ndarray) -> np.ndarray:
        """The paper's first guess: the last step's solution, under this step's load."""

    def load_path(self, past: Sequence[PastStep]) -> np.ndarray:
        """A row of numbers that measure the load for each past step, and last for this one."""

    def is_switched_off(self, last: PastStep) -> bool:
        """Whether the load has fallen to a tiny fraction of the last step's."""

    def as_past_step(self, minimum: Iterate) -> PastStep:
        """What later steps need to know of this one."""
