"""What the vector of unknowns holds, and what a load prescribes of it."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Layout:
    """The vector u is ψ at the owned and ghost degrees of freedom, then each source's amplitude.

    With conductors, this rank's unknowns of the edge field T lie between them. The vector is the
    same in every load step. The `Load` says which amplitudes are free to change.
    """

    dof_count: int
    source_count: int
    edge_count: int = 0

    def zeros(self) -> np.ndarray:
        return np.zeros(self.dof_count + self.edge_count + self.source_count)

    def join(self, potentials: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        return np.concatenate([potentials, amplitudes])

    def potentials(self, unknowns: np.ndarray) -> np.ndarray:
        """ψ and T."""
        return unknowns[: self.dof_count + self.edge_count]

    def psi(self, unknowns: np.ndarray) -> np.ndarray:
        return unknowns[: self.dof_count]

    def edge_field(self, unknowns: np.ndarray) -> np.ndarray:
        return self.potentials(unknowns)[self.dof_count :]

    def amplitudes(self, unknowns: np.ndarray) -> np.ndarray:
        return unknowns[self.dof_count + self.edge_count :]


@dataclass(frozen=True)
class Load:
    """The sources' amplitudes in one step are `fixed + coupling @ free`.

    The free values are the currents of circuits that are fed by a voltage, those round the loops of
    conductors, and the potentials of floating boundaries. They add
    free · (stiffness @ free / 2 − drive) to the objective.

    Attributes:
        fixed: Shape (sources,).
        coupling: Shape (sources, free values). The columns are orthogonal.
        stiffness: In H, shape (free values, free values).
        drive: In Wb, one per free value.
        time: In s, or `None` for a static step.
        dt: The time since the last step; infinite if there is none to step from.
        position: The rotor's angle or distance; zero if there is no rotor.
    """

    fixed: np.ndarray
    coupling: np.ndarray
    stiffness: np.ndarray
    drive: np.ndarray
    time: float | None
    dt: float
    position: float

    def free_change(self, amplitude_change: np.ndarray) -> np.ndarray:
        """The change of the free values that comes closest to a change of the amplitudes."""
        return amplitude_change @ self.coupling / (self.coupling**2).sum(axis=0)

    def free_values(self, amplitudes: np.ndarray) -> np.ndarray:
        """The free values that come closest to these amplitudes."""
        return self.free_change(amplitudes - self.fixed)

    def closest_amplitudes(self, amplitudes: np.ndarray) -> np.ndarray:
        """The amplitudes closest to the given ones that this load allows."""
        return self.fixed + self.coupling @ self.free_values(amplitudes)
