"""The record of the iterations of one load step."""

from typing import NamedTuple

from mpi4py import MPI

from dolfinx_qn.formulation.protocol import Direction, Iterate
from dolfinx_qn.parallel.reductions import global_sums


class Iteration(NamedTuple):
    """One update of the potential.

    Attributes:
        energy: The minimised function after the update, in J: the co-energy, plus the terms of
            circuits and applied fields.
        step_size: The step τ taken.
        linear_iterations: The iterations of the linear solver for its direction.
        safeguarded: The number of points whose tensor had to be brought back within the bounds.
        decrement: The decrease ⟨−∇f, δψ⟩ that the direction promised, relative to ∫|b||h|.
    """

    energy: float
    step_size: float
    linear_iterations: int
    safeguarded: int
    decrement: float


class History:
    """Collects an `Iteration` for each step."""

    def __init__(self, comm: MPI.Comm) -> None:
        self._comm = comm
        self.iterations: list[Iteration] = []

    def add(self, point: Iterate, direction: Direction, tau: float, safeguarded: int) -> None:
        """Record the step that led to `point`, with this rank's safeguarded points. Collective."""
        scale = point.energy_scale if point.energy_scale > 0 else 1.0
        self.iterations.append(
            Iteration(
                energy=float(point.value),
                step_size=tau,
                linear_iterations=direction.linear_iterations,
                safeguarded=int(global_sums(self._comm, safeguarded)[0]),
                decrement=float(-direction.slope / scale),
            )
        )
