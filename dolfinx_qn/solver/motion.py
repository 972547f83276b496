"""Where the rotor is in each step: as the user says, or by its equation of motion."""

from functools import partial
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np
import scipy

from dolfinx_qn.errors import InputError, finite_number
from dolfinx_qn.model.motion.mechanics import Mechanics
from dolfinx_qn.model.problem import Problem, geometry_of
from dolfinx_qn.parallel.failures import on_root, together, warn
from dolfinx_qn.solver.state import State
from dolfinx_qn.solver.waveforms import Waveform, sample_one

# Stiffness · dt² / inertia: at 1 a swing takes six steps, and from 4 on the rule is unstable.
_TOO_STIFF, _STIFF_STEPS = 1.0, 3
_LONGEST_MOVE = 0.25  # of the sector, or of a turn
_NO_ROTOR = "Nothing moves in this problem. Give it a rotor=Rotor(regions)."


class Move(NamedTuple):
    """The rotor's position in a step, and its speed as far as that is known before the torque.

    Attributes:
        position: The angle or distance.
        speed: The speed at the end of the step, if there is no torque then.
        speed_per_torque: What each unit of that torque adds.
    """

    position: float
    speed: float = 0.0
    speed_per_torque: float = 0.0


def given_position(problem: Problem, angle: Any, position: Any) -> tuple[str, Any]:
    """The name and the value of the argument that says where this problem's rotor is."""
    travels = problem.rotor is not None and problem.rotor.direction is not None
    if problem.rotor is None and not (angle is None and position is None):
        raise InputError(_NO_ROTOR)
    if travels and angle is not None:
        raise InputError("This rotor travels in a straight line: give its position, in m.")
    if not travels and position is not None:
        raise InputError("This rotor turns: give its angle, in radians.")
    return ("position", position) if travels else ("angle", angle)


def steady_speed(problem: Problem, speed: float) -> float:
    """The user's speed of a rotor, checked."""
    if finite_number("speed", speed) and problem.rotor is None:
        raise InputError(_NO_ROTOR)
    return float(speed)


class Prescribed:
    """The positions of a run as a waveform. With none, the rotor stays where it is.

    Attributes:
        positions: One for each time, if they are known beforehand.
        description: What all ranks must agree on.
    """

    def __init__(self, label: str, waveform: Waveform | None, times: np.ndarray) -> None:
        self._times = times
        self.positions = None if waveform is None else sample_one(label, waveform, times)
        self.description: object = self.positions

    def move(self, number: int, state: State, dt: float) -> Move:
        """The move to the time with this number, `dt` after the `state`."""
        last = state.past[-1].position
        if self.positions is None:
            return Move(last)
        position = self.positions[number]
        if np.isinf(dt) and number + 1 < len(self._times):
            step = self._times[number + 1] - self._times[number]
            return Move(position, float((self.positions[number + 1] - position) / step))
        return Move(position, (position - last) / dt)


class Dynamics:
    """The equation of motion by the leapfrog rule, which is of second order.

    The new position follows from the last torque, so a step needs only one field. Friction and load
    are taken at the speed in the middle of the step, which keeps stiff ones stable. Moves are
    collective.
    """

    positions = None

    def __init__(
        self, problem: Problem, mechanics: Mechanics, label: str, start: Any, times: np.ndarray
    ) -> None:
        interface = geometry_of(problem).interface
        if interface is None:
            raise InputError(_NO_ROTOR)
        if not isinstance(mechanics, Mechanics):
            raise InputError(f"mechanics must be Mechanics(...), not {mechanics!r:.80}.")
        self._comm, self._mechanics, self._times = problem.domain.comm, mechanics, times
        self._start = None if start is None else finite_number(f"With mechanics, {label}", start)
        self.description: object = repr(mechanics), self._start
        self._longest_move = _LONGEST_MOVE * abs(interface.signed_pitch)
        self._last: State | None = None
        self._stiff_steps, self._has_warned = 0, False

    def _drag(self, time: float, position: float, speed: float) -> float:
        """Friction and load."""
        load = self._mechanics.load
        if callable(load):
            label = f"The mechanical load at t = {time:g} s"
            with together(MPI.COMM_SELF, label):
                load = finite_number(label, load(time, position, speed))
        return self._mechanics.friction * speed + load

    def _leap(self, time: float, state: State, dt: float) -> Move:
        last, kick = state.past[-1].position, dt / (2 * self._mechanics.inertia)
        coasting = state.speed + kick * state.torque

        def excess(speed: float) -> float:
            return speed + kick * self._drag(time - dt, last, speed) - coasting

        # A drag that grows with the speed puts the root within the first bracket.
        reach = 2 * abs(excess(coasting)) + np.spacing(abs(coasting))
        if excess(coasting - reach) * excess(coasting + reach) > 0:
            raise InputError(
                f"The mechanical load at t = {time - dt:g} s falls so steeply with the speed that "
                "the rotor runs away. Check its sign, or take shorter steps."
            )
        midway = scipy.optimize.brentq(excess, coasting - reach, coasting + reach, maxiter=1000)
        position = last + dt * midway
        return Move(position, midway - kick * self._drag(time, position, midway), kick)

    def move(self, number: int, state: State, dt: float) -> Move:
        """As in `Prescribed`."""
        last, time = state.past[-1].position, float(self._times[number])
        if np.isinf(dt):
            speed = state.speed if self._mechanics.speed is None else self._mechanics.speed
            return Move(last if self._start is None else self._start, speed)
        move = on_root(self._comm, "Moving the rotor", partial(self._leap, time, state, dt))
        self._count_stiff_steps(state, dt)
        if self._stiff_steps >= _STIFF_STEPS:
            self._warn_once("it swings in fewer than six of them")
        if abs(move.position - last) > self._longest_move:
            self._warn_once("in one of them it passes over a quarter of the mesh")
        return move

    def _count_stiff_steps(self, state: State, dt: float) -> None:
        before, self._last = self._last, state
        if before is None or state.past[-1].position == before.past[-1].position:
            return
        travel = state.past[-1].position - before.past[-1].position
        stiffness = (before.torque - state.torque) / travel
        is_stiff = stiffness * dt**2 > _TOO_STIFF * self._mechanics.inertia
        self._stiff_steps = self._stiff_steps + 1 if is_stiff else 0

    def _warn_once(self, sign: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(
                self._comm,
                f"The steps are too long for the rotor: {sign}, so its motion is unreliable. "
                "Take shorter steps, or check the inertia.",
            )


def planned_motion(
    problem: Problem, times: np.ndarray, angle: Any, position: Any, mechanics: Mechanics | None
) -> Prescribed | Dynamics:
    """The motion of a run, from the user's arguments."""
    label, given = given_position(problem, angle, position)
    if mechanics is None:
        return Prescribed(label, given, times)
    return Dynamics(problem, mechanics, label, given, times)
