"""The record of one nonlinear iteration."""

from typing import NamedTuple


class Iteration(NamedTuple):
    """One update of the potential.

    Attributes:
        energy: The minimised function after it, in J: the co-energy, plus the terms of circuits
            and applied fields.
        step_size: The step τ taken.
        linear_iterations: Those spent on its direction.
        safeguarded: The points whose tensor had to be brought back within the bounds.
        decrement: The decrease ⟨−∇f, δψ⟩ that the direction promised, relative to ∫|b||h|.
    """

    energy: float
    step_size: float
    linear_iterations: int
    safeguarded: int
    decrement: float
