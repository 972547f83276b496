"""The equation of motion of a rotor."""

from collections.abc import Callable

from dolfinx_qn.errors import finite_number, positive_number


class Mechanics:
    """The rotor obeys inertia · dω/dt = rotor_torque − friction · ω − load.

    All values belong to the whole device, and have the shape (). For a rotor that travels they are
    in kg, N s/m, N and m/s, and `rotor_force` drives it.

    Args:
        inertia: In kg m².
        friction: The viscous friction, in N m s/rad.
        load: The torque in N m against positive turning: a number, or a function of the time in s,
            the angle in radians and the speed in rad/s.
        speed: In rad/s at the first time of a run. By default the rotor keeps the speed that it
            has, which is zero in a new solver.

    Examples:
        >>> fan = qn.Mechanics(inertia=2e-3, load=lambda t, angle, speed: 1e-4 * speed * abs(speed))
        >>> fan.load(0.0, 0.0, 100.0)
        1.0
    """

    def __init__(
        self,
        inertia: float,
        friction: float = 0.0,
        load: float | Callable[[float, float, float], float] = 0.0,
        *,
        speed: float | None = None,
    ) -> None:
        self.inertia = positive_number("inertia", inertia)
        self.friction = positive_number("friction", friction, or_zero=True)
        self.load = load if callable(load) else finite_number("load", load)
        self.speed = None if speed is None else finite_number("speed", speed)

    def __repr__(self) -> str:
        load = "a function" if callable(self.load) else self.load
        return (
            f"Mechanics({self.inertia}, friction={self.friction}, load={load}, speed={self.speed})"
        )
