"""Park's transformation between the phases of a machine and the d and q axes of its rotor."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, finite_array, finite_number, positive_number
from dolfinx_qn.results.solution import Solution, view_of
from dolfinx_qn.solver.machines.period import Period, rotor_of

_UNBALANCE = 0.1
_NEARLY_WHOLE = 0.01
_NO_CURRENT = 1e-9  # A: a network leaves round-off in its open branches


class DQFrame:
    """The d and q axes of a rotor. Their currents and linkages are peak values of a phase.

    Args:
        phases: The coils or circuits, three or more, in the order in which the turning rotor
            passes them.
        pole_pairs: Their number. For a rotor that travels it is π over the pole pitch in m, and
            angles are positions.
        d_axis: The rotor's angle in radians at which its d axis links the first phase.

    Examples:
        >>> frame = qn.DQFrame(["a", "b", "c"], pole_pairs=3, d_axis=0.0)
        >>> currents = frame.currents(d=10, q=0, angle=0)  # numbers, or arrays of the angle's shape
        >>> print(", ".join(f"{name}: {amperes:.1f} A" for name, amperes in currents.items()))
        a: 10.0 A, b: -5.0 A, c: -5.0 A
    """

    def __init__(self, phases: Sequence[str], pole_pairs: float, d_axis: float = 0.0) -> None:
        self.phases = tuple(phases) if isinstance(phases, Iterable) else ()
        if len(set(self.phases)) < max(len(self.phases), 3):
            raise InputError(f"phases must be three or more names, not {phases!r:.80}.")
        self.pole_pairs = positive_number("pole_pairs", pole_pairs)
        self.d_axis = finite_number("d_axis", d_axis)

    @classmethod
    def from_open_circuit(cls, period: Period, phases: Sequence[str]) -> Self:
        """The frame whose d axis is that of the magnets, from a period with no phase current."""
        if not isinstance(period, Period):
            raise InputError(f"period must be a Period, not {period!r:.80}.")
        way = (period.angles[-1] - period.angles[0]) * len(period.angles) / (len(period.angles) - 1)
        if not way:
            raise InputError("The rotor does not move in this period.")
        pairs = 2 * np.pi / abs(way)
        if rotor_of(period).direction is None:
            if abs(pairs - round(pairs)) > _NEARLY_WHOLE * pairs:
                raise InputError(
                    f"The period spans {abs(way):.5g} rad, which would mean {pairs:.3g} pole "
                    "pairs. It must span two poles, with its last time one period after its first."
                )
            pairs = round(pairs)
        frame = cls(phases, pairs)
        if any(np.abs(period.current(name)).max() > _NO_CURRENT for name in frame.phases):
            raise InputError("The d axis is found from a period with no current in the phases.")
        linkages = np.array([period.flux_linkage(name) for name in frame.phases])
        phasors = (linkages * np.exp(-1j * frame._electrical(period.angles))).mean(axis=1)
        mean = phasors.mean()
        if not np.abs(phasors - mean).max() < _UNBALANCE * abs(mean):
            raise InputError(
                f"The flux linkages of {frame.phases} do not follow each other evenly in this "
                "order, as the angle grows. Check the order and the sense of each phase, and "
                "that the period spans two poles."
            )
        frame.d_axis = float(-np.angle(mean) / frame.pole_pairs)
        return frame

    def _electrical(self, angle: ArrayLike) -> np.ndarray:
        """How far the d axis is past each phase, with the phases along the first axis."""
        lags = 2 * np.pi * np.arange(len(self.phases)) / len(self.phases)
        return np.add.outer(-lags, self.pole_pairs * (finite_array("angle", angle) - self.d_axis))

    def _axes(self, angle: ArrayLike) -> np.ndarray:
        """The phase currents for one ampere along d and along q."""
        electrical = self._electrical(angle)
        return np.array([np.cos(electrical), -np.sin(electrical)])

    def currents(self, d: float, q: float, angle: ArrayLike) -> dict[str, Any]:
        """The phase currents in A by name, for `solve` at one angle or `run` at an array."""
        along_d, along_q = self._axes(angle)
        values = finite_number("d", d) * along_d + finite_number("q", q) * along_q
        return dict(zip(self.phases, values, strict=True))

    def linkages(self, result: Solution | Period) -> np.ndarray:
        """The d and q flux linkages in Wb, shape (2,): of a solution, or a period's means."""
        if not isinstance(result, Solution | Period):
            raise InputError(f"result must be a Solution or a Period, not {result!r:.80}.")
        angles = result.angles if isinstance(result, Period) else [view_of(result).position]
        values = np.reshape(
            [result.flux_linkage(name) for name in self.phases], (len(self.phases), -1)
        )
        return 2 * (self._axes(angles) * values).mean(axis=(1, 2))

    def inductances(self, solution: Solution) -> np.ndarray:
        """The incremental inductances in H, as [[L_dd, L_dq], [L_qd, L_qq]]. Collective."""
        if not isinstance(solution, Solution):
            raise InputError(f"Inductances belong to one Solution, not to {solution!r:.80}.")
        axes = self._axes(view_of(solution).position)
        return 2 / len(self.phases) * axes @ solution.inductance_matrix(self.phases) @ axes.T

    def __repr__(self) -> str:
        return f"DQFrame({self.phases}, pole_pairs={self.pole_pairs:g}, d_axis={self.d_axis:.6g})"
