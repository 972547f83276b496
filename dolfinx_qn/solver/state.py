"""All that one load step hands to the next, apart from the tensors μ."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.parallel.failures import together


class PastStep(NamedTuple):
    """A converged step, as the predictor and the time rule need it.

    Attributes:
        time: `None` for a static step.
        amplitudes: Those of the sources.
        linkages: The flux linkage of each source.
    """

    time: float | None
    amplitudes: np.ndarray
    linkages: np.ndarray
    psi: np.ndarray


@dataclass(frozen=True)
class State:
    """Replaced as a whole when a step converges, and never changed.

    Attributes:
        past: The latest steps, the newest last.
        memories: The memory of each part's material.
        losses: The hysteresis and eddy losses so far in J/m³, shape (points, 2).
        energy_scale: That of the last step.
        steps: How many steps have converged.
    """

    past: tuple[PastStep, ...]
    memories: list[np.ndarray]
    losses: np.ndarray
    energy_scale: float = 0.0
    steps: int = 0

    @classmethod
    def demagnetised(cls, formulation: Formulation) -> "State":
        """The state before the first step. Collective."""
        space, nothing = formulation.space, np.zeros_like(formulation.sources.steady)
        with together(space.comm, "The initial memory of a material"):
            memories = [p.placed.initial_memory(p.count, space.dim) for p in formulation.parts]
        return cls(
            past=(PastStep(None, nothing, nothing, np.zeros(space.dofs.size)),),
            memories=memories,
            losses=np.zeros((len(space.x), 2)),
        )
