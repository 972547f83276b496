"""Windings in series with outside components."""

from collections.abc import Mapping, Sequence

from dolfinx_qn.errors import InputError, positive_number


class Circuit:
    """Coils in series with an outside resistance and inductance.

    A run feeds a circuit with a current or a voltage. One that is not fed is closed on itself,
    so that the outside components are its load.

    Args:
        coils: The name of a coil, several names, or names mapped to +1 or −1 for their sense.
        resistance: In Ω, on top of the coils' own.
        inductance: In H, on top of the coils' own.

    Examples:
        >>> qn.Circuit("secondary", resistance=5.0)
        Circuit({'secondary': 1}, resistance=5, inductance=0)
        >>> opposed = qn.Circuit({"left": 1, "right": -1}, inductance=1e-3)
        >>> opposed.coils
        {'left': 1, 'right': -1}
    """

    def __init__(
        self,
        coils: str | Sequence[str] | Mapping[str, int],
        resistance: float = 0.0,
        inductance: float = 0.0,
    ) -> None:
        names = [coils] if isinstance(coils, str) else list(coils)
        self.coils = dict(coils) if isinstance(coils, Mapping) else dict.fromkeys(names, 1)
        if not names or len(names) > len(self.coils) or set(self.coils.values()) - {1, -1}:
            raise InputError(f"A Circuit lists each coil once, with the sense ±1, not {coils!r}.")
        self.resistance = positive_number("resistance", resistance, or_zero=True)
        self.inductance = positive_number("inductance", inductance, or_zero=True)

    def __repr__(self) -> str:
        outside = f"resistance={self.resistance:g}, inductance={self.inductance:g}"
        return f"Circuit({self.coils}, {outside})"
