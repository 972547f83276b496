"""Where the rotor is in each step: as the user says, or by its equation of motion."""

from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError, finite_number
from dolfinx_qn.model.motion.mechanics import Mechanics
from dolfinx_qn.model.problem import Problem
from dolfinx_qn.parallel.failures import on_root, warn
from dolfinx_qn.solver.state import State
from dolfinx_qn.solver.waveforms import Waveform, sample_one

# Stiffness · dt² / inertia: at 1 a swing takes six steps, and from 4 on the rule is unstable.
_TOO_STIFF, _STIFF_STEPS = 1.0, 3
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

    The new position follows from the last torque, so a step needs only one field. The friction is
    taken implicitly. Moves are collective.
    """

    positions = None

    def __init__(
        self, comm: MPI.Comm, mechanics: Mechanics, label: str, start: Any, times: np.ndarray
    ) -> None:
        if not isinstance(mechanics, Mechanics):
            raise InputError(f"mechanics must be Mechanics(...), not {mechanics!r:.80}.")
        self._comm, self._mechanics, self._times = comm, mechanics, times
        self._start = None if start is None else finite_number(f"With mechanics, {label}", start)
        self.description: object = repr(mechanics), self._start
        self._last: State | None = None
        self._stiff_steps = 0

    def _load(self, time: float, position: float, speed: float) -> float:
        load, label = self._mechanics.load, f"The mechanical load at t = {time:g} s"
        if not callable(load):
            return load
        return on_root(self._comm, label, lambda: finite_number(label, load(time, position, speed)))

    def move(self, number: int, state: State, dt: float) -> Move:
        """As in `Prescribed`."""
        mechanics, last, time = self._mechanics, state.past[-1].position, float(self._times[number])
        if np.isinf(dt):
            speed = state.speed if mechanics.speed is None else mechanics.speed
            return Move(last if self._start is None else self._start, speed)
        self._warn_of_long_steps(state, dt)
        kick = dt / (2 * mechanics.inertia)
        drive = state.torque - self._load(time - dt, last, state.speed)
        midway = (state.speed + kick * drive) / (1 + kick * mechanics.friction)
        position = last + dt * midway
        against = mechanics.friction * midway + self._load(time, position, 2 * midway - state.speed)
        return Move(position, midway - kick * against, kick)

    def _warn_of_long_steps(self, state: State, dt: float) -> None:
        before, self._last = self._last, state
        if before is None or state.past[-1].position == before.past[-1].position:
            return
        travel = state.past[-1].position - before.past[-1].position
        stiffness = (before.torque - state.torque) / travel
        is_stiff = stiffness * dt**2 > _TOO_STIFF * self._mechanics.inertia
        self._stiff_steps = self._stiff_steps + 1 if is_stiff else 0
        if self._stiff_steps == _STIFF_STEPS:
            warn(
                self._comm,
                "The steps are too long for the rotor's inertia: it swings in fewer than six of "
                "them, so its motion is unreliable. Take shorter steps, or check the inertia.",
            )


def planned_motion(
    problem: Problem, times: np.ndarray, angle: Any, position: Any, mechanics: Mechanics | None
) -> Prescribed | Dynamics:
    """The motion of a run, from the user's arguments."""
    label, given = given_position(problem, angle, position)
    if mechanics is None:
        return Prescribed(label, given, times)
    if problem.rotor is None:
        raise InputError(_NO_ROTOR)
    return Dynamics(problem.domain.comm, mechanics, label, given, times)
