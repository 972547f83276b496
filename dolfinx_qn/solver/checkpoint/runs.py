"""Lets several runs of one solver share a checkpoint file.

Runs whose times follow on each other count as one: the saved time tells how far they have come.
After static steps, or if the times start again with other loads, it does not. Such runs are
numbered, and the end of each is kept in a file of its own, for a restarted script to go on from.
"""

import math
import shutil
from pathlib import Path
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.parallel.failures import on_root, warn
from dolfinx_qn.solver.checkpoint.container import CheckpointFile
from dolfinx_qn.solver.state import State
from dolfinx_qn.solver.waveforms import times_up_to


class Schedule(NamedTuple):
    """The times of a run, with the currents and voltages at each, and any given positions."""

    times: np.ndarray
    currents: list[dict[str, float]]
    voltages: list[dict[str, float]]
    positions: list[float] | None

    def is_done_at(self, time: float | None) -> bool:
        return times_up_to(self.times, time) == len(self.times)

    def starts_before_the_end_of(self, other: "Schedule") -> bool:
        return times_up_to(other.times, float(self.times[0])) < len(other.times)

    def position(self, number: int) -> dict[str, float]:
        return {} if self.positions is None else {"position": self.positions[number]}

    def contradicts(self, other: "Schedule") -> bool:
        """Whether the two have different loads at a time that they share."""
        _, here, there = np.intersect1d(self.times, other.times, return_indices=True)
        return any(
            _differ(self.currents[i], other.currents[k])
            or _differ(self.voltages[i], other.voltages[k])
            or _differ(self.position(i), other.position(k))
            for i, k in zip(here.tolist(), there.tolist(), strict=True)
        )


def _differ(first: dict[str, float], second: dict[str, float]) -> bool:
    if first.keys() != second.keys():
        return True
    return not all(math.isclose(first[name], second[name], abs_tol=1e-12) for name in first)


class RunsOnFile:
    """The runs that one solver has begun with one checkpoint file. Collective.

    Attributes:
        number: That of the latest run, from 1.
    """

    def __init__(self, comm: MPI.Comm, path: Path, schedule: Schedule | None = None) -> None:
        self._comm, self._path, self._schedule = comm, path, schedule
        self.number = 1
        self._saved_steps = 0
        self._saved_time: float | None = None

    def note_saved(self, state: State) -> None:
        """Remember the state that the file holds for the latest run."""
        self._saved_steps, self._saved_time = state.steps, state.past[-1].time

    def file_to_resume(self, schedule: Schedule, steps: int) -> Path | None:
        """The file that a run goes on from, if any, when the solver has taken `steps` steps."""
        header = CheckpointFile(self._comm, self._path).header
        if len(schedule.times):
            if self._is_a_new_run(schedule, steps):
                self.number, self._saved_time = self.number + 1, None
            self._schedule = schedule
        saved_number = header.get("run", 1)
        if saved_number == self.number:
            return self._path
        if saved_number < self.number:
            on_root(self._comm, f"Copying {self._path}", lambda: self._keep_as_end_of(saved_number))
            return None
        end = self._end_of(self.number)
        if not schedule.is_done_at(CheckpointFile(self._comm, end).header["past"][-1]["time"]):
            raise InputError(
                f"The checkpoint {self._path} is of the solver's run {saved_number}, but this is "
                f"run {self.number}, and it goes on longer than it did then. Repeat the same runs "
                "in the same order, or remove the file to start again."
            )
        return end

    def _is_a_new_run(self, schedule: Schedule, steps: int) -> bool:
        previous = self._schedule
        if previous is None or not previous.is_done_at(self._saved_time):
            return False  # the first run, or another try at one that failed or was left
        if steps != self._saved_steps:
            return True
        if not schedule.starts_before_the_end_of(previous):
            return False
        if schedule.contradicts(previous):
            return True
        warn(
            self._comm,
            f"The times up to {previous.times[-1]:g} s are skipped, because this solver's last run "
            f"has saved them to {self._path}. To take them again, give this run a checkpoint of "
            "its own.",
        )
        return False

    def _end_of(self, number: int) -> Path:
        return self._path.with_name(f"{self._path.stem}.run_{number}{self._path.suffix}")

    def _keep_as_end_of(self, number: int) -> None:
        end = self._end_of(number)
        end.unlink(missing_ok=True)
        try:
            end.hardlink_to(self._path.resolve())  # a save replaces the file, and leaves the link
        except OSError:
            shutil.copyfile(self._path, end)
