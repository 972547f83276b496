"""The record of the iterations of one load step."""

from typing import NamedTuple

from mpi4py import MPI

from dolfinx_qn.formulation.protocol import Direction, Iterate
from dolfinx_qn.parallel.reductions import global_sums


class Iteration(NamedTuple):
    """One update of the potential, as in `Solution.history`. Each attribute is one number.

    Attributes:
        energy: The minimised function after the update, in J: the co-energy, plus the terms of
            circuits and applied fields.
        step_size: The step τ taken, as a fraction of the full step.
        linear_iterations: The iterations of the linear solver for its direction.
        safeguarded: The number of points whose tensor had to be brought back within the bounds.
        decrement: The decrease ⟨−∇f, δψ⟩ that the direction promised, relative to ∫|b||h|.

    Examples:
        >>> iron = {("limbs", "yokes"): qn.Anhysteretic(qn.Arctan(js=1.57, a=90.0))}
        >>> coils = {"left": qn.PlanarCoil(positive="left_out", negative="left_in", turns=90)}
        >>> problem = qn.Problem(qn.read_mesh("meshes/team32.msh"), iron, coils, depth=0.0024)
        >>> first, *_, last = qn.Solver(problem).solve({"left": 1.0}).history
        >>> print(f"{last.energy:.2g} J, step size {last.step_size:.2g}")
        0.0057 J, step size 1
        >>> last.energy < first.energy, last.decrement < first.decrement
        (True, True)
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
        self._local: list[Iteration] = []

    def __len__(self) -> int:
        return len(self._local)

    def add(self, point: Iterate, direction: Direction, tau: float, safeguarded: int) -> None:
        """Record the step that led to `point`, with this rank's safeguarded points."""
        scale = point.energy_scale if point.energy_scale > 0 else 1.0
        self._local.append(
            Iteration(
                energy=float(point.value),
                step_size=tau,
                linear_iterations=direction.linear_iterations,
                safeguarded=safeguarded,
                decrement=float(-direction.slope / scale),
            )
        )

    def over_all_ranks(self) -> list[Iteration]:
        """The records, with the safeguarded points summed in one reduction. Collective."""
        totals = global_sums(self._comm, *(entry.safeguarded for entry in self._local))
        return [
            entry._replace(safeguarded=int(total))
            for entry, total in zip(self._local, totals, strict=True)
        ]
