"""Tells from the environment whether a launcher meant this process to be one of several ranks.

A launcher that does not fit the MPI library starts singletons: each task is rank 0 of 1, solves
the whole problem and writes the same files as the others.
"""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

_INDEPENDENT = "DOLFINX_QN_INDEPENDENT_TASKS"
_FIRST_SPECIAL_STEP = 0xFFFFFFF0  # Slurm's ids for batch scripts and the shell of salloc lie above
_REMEDY = (
    "Start the job with the mpiexec that belongs to mpi4py's MPI library, or under Slurm with "
    "srun --mpi=pmi2 for MPICH and srun --mpi=pmix for Open MPI."
)


class _Launcher(NamedTuple):
    """A launcher, and the variables in which it tells a task its rank and the number of tasks."""

    name: str
    rank: str
    size: str | None = None


_SRUN = _Launcher("Slurm's srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS")
# The first match counts: an mpiexec inside a Slurm step passes on that step's variables too.
_LAUNCHERS = [
    _Launcher("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    _Launcher("MVAPICH's launcher", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    _Launcher("A launcher with PMI", "PMI_RANK", "PMI_SIZE"),
    _Launcher("The launcher of PALS", "PALS_RANKID", "PALS_LOCAL_SIZE"),
    _SRUN,
    _Launcher("A launcher with PMIx", "PMIX_RANK"),
    _Launcher("The aprun of ALPS", "ALPS_APP_PE"),
]


def _number(variable: str | None) -> int | None:
    text = os.environ.get(variable, "").strip() if variable else ""
    return int(text) if text.isdecimal() else None


def _is_at_least(variable: str | None, least: int) -> bool:
    number = _number(variable)
    return number is not None and number >= least


def _is_task_of_srun() -> bool:
    """False in a batch script, and for a command that was typed into an interactive step."""
    if _number(_SRUN.size) is None or _is_at_least("SLURM_STEP_ID", _FIRST_SPECIAL_STEP):
        return False
    if "SLURM_PTY_PORT" not in os.environ:
        return True
    # An srun in an interactive shell passes that variable on. Only task 0 can be the shell.
    return _is_at_least(_SRUN.rank, 1) or _number("SLURM_TASK_PID") == os.getpid()


def _innermost_launcher() -> _Launcher | None:
    for launcher in _LAUNCHERS:
        if launcher is _SRUN and not _is_task_of_srun():
            continue
        if _number(launcher.rank) is not None or _number(launcher.size) is not None:
            return launcher
    return None


def _ancestors() -> Iterator[Path]:
    """The folders in /proc of this process's parent, its parent, and so on."""
    pid = os.getppid()
    while pid:
        process = Path(f"/proc/{pid}")
        yield process
        # The file reads "pid (name) state parent ...", and the name may hold any character.
        after_name = (process / "stat").read_bytes().rpartition(b")")[2]
        pid = int(after_name.split()[1])


@cache  # the parent may end before this process does
def _is_child_of_a_rank(settings: tuple[str, ...]) -> bool:
    """Whether the launcher's settings were meant for an MPI program that started this one."""
    with suppress(OSError):  # no /proc, or a process of another user
        for process in _ancestors():
            environment = os.fsdecode((process / "environ").read_bytes()).split("\0")
            if not set(settings) <= set(environment):
                return False
            if b"/libmpi" in (process / "maps").read_bytes():
                return True
    return False


def singleton_message() -> str | None:
    """For a process that MPI sees alone: what is wrong with that, if anything."""
    if os.environ.get(_INDEPENDENT, "0").strip().lower() not in ("", "0", "false", "no"):
        return None
    launcher = _innermost_launcher()
    if launcher is None:
        return None
    is_one_of_several = _is_at_least(launcher.size, 2) or _is_at_least(launcher.rank, 1)
    variables = [name for name in (launcher.size, launcher.rank) if name and name in os.environ]
    settings = tuple(f"{name}={os.environ[name]}" for name in variables)
    if not is_one_of_several or _is_child_of_a_rank(settings):
        return None
    return (
        f"{launcher.name} started several tasks ({', '.join(settings)}), but MPI sees each alone, "
        f"so each would solve the whole problem and write the same files. {_REMEDY} If the tasks "
        f"are meant to be independent, set {_INDEPENDENT}=1 in their environment."
    )


def warn_of_a_launcher_with_pmix() -> None:
    """Give the remedy before MPI starts: under PMIx, the MPICH of the wheels aborts at once."""
    uses_pmix = "PMIX_RANK" in os.environ or "PMIX_NAMESPACE" in os.environ
    if not uses_pmix or "mpi4py.MPI" in sys.modules:
        return
    from importlib.metadata import distributions

    if any(distributions(name="mpich")):
        warnings.warn(
            "The launcher uses PMIx, as Open MPI's mpirun does, but the MPICH that pip installed "
            f"does not know it. {_REMEDY}",
            RuntimeWarning,
            stacklevel=1,
        )
