"""How accurately a linear problem is to be solved."""

from typing import NamedTuple


class Tolerance(NamedTuple):
    """The error in the energy norm that a solve may leave.

    Attributes:
        relative: The bound as a fraction of the solution's norm.
        absolute: The bound on the error itself. A solve stops when it meets either bound.
        overridable: Whether tolerances that the user has set take the place of these.
    """

    relative: float
    absolute: float = 0.0
    overridable: bool = False
