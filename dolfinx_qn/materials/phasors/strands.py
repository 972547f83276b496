"""The proximity effect in the round wires of a stranded winding."""

import numpy as np

from dolfinx_qn.errors import InputError, positive_number
from dolfinx_qn.materials.laminated import Laminated
from dolfinx_qn.materials.linear import Linear


class Strands(Laminated):
    """The material of a winding of round wires, in which the field drives eddy currents.

    By phasors it holds for any skin depth, with the field across the wires. In time it holds for
    wires thinner than the skin depth. It leaves out the skin effect of a wire's own current. It
    maps h in A/m to b in T, both of shape (n, dim).

    Args:
        diameter: That of the bare wire, or of one strand of a litz wire, in m.
        conductivity: σ in S/m.
        fill: The share of the winding's cross-section that is metal.

    Examples:
        >>> copper = qn.Strands(diameter=1e-3, conductivity=5.8e7, fill=0.6)
        >>> path = qn.drive(copper, b=[0, 0.1], times=[0, 1e-3])
        >>> print(f"{path.eddy_loss[-1]:.1f} J/m³")  # fill · σd²/16 · Δb²/Δt
        21.8 J/m³
    """

    def __init__(self, diameter: float, conductivity: float, fill: float) -> None:
        self.diameter = positive_number("diameter", diameter)
        self.fill = positive_number("fill", fill)
        if self.fill > np.pi / np.sqrt(12):
            raise InputError(f"fill is a share, and round wires fill at most 0.906, not {fill:g}.")
        if self.diameter >= 0.05:
            raise InputError(f"diameter is in m, and {self.diameter:g} m is no thin wire.")
        # Sheets of this thickness have the same loss in a slow field.
        super().__init__(Linear(1), self.diameter * np.sqrt(0.75 * self.fill), conductivity)

    def __repr__(self) -> str:
        wire = f"diameter={self.diameter:g}, conductivity={self.conductivity:g}"
        return f"Strands({wire}, fill={self.fill:g})"
