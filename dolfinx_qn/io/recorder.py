"""Records a run step by step, so that no field has to stay in memory."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, one_of, whole_number
from dolfinx_qn.io.field_files import write_step
from dolfinx_qn.io.grid import Grid
from dolfinx_qn.io.run_folder import TABLE, RunFolder
from dolfinx_qn.model.domain import check_communicator
from dolfinx_qn.parallel.failures import on_root, require_same, together, warn
from dolfinx_qn.parallel.files import common_path
from dolfinx_qn.results.solution import Solution


class Recorder:
    """Writes `steps.csv` with a row per step, and a ParaView series `fields.pvd`. Collective.

    The columns are `step`, `time`, `iterations` and `coenergy`; `<coil>_current` and
    `<coil>_flux_linkage`; `<probe>_bx`, `<probe>_hx` and so on; and the quantities.
    `recorder[name]` is a column so far, on all ranks. Every step is on disk once it is recorded.

    Args:
        folder: Where to write. An earlier run there moves to a subfolder, with a warning.
        probes: Positions in m, by name.
        quantities: Functions of a solution that give a number or a vector, by name. The components
            of a vector are named `<name>_x` and so on.
        fields_every: Write the fields of every so many steps; 0 for none.
        resume: Whether to continue the run in the folder. Steps that are recorded again replace
            their earlier rows.
        companions: Your own files of this run in the folder, which move with it.
        comm: The ranks of the solver.
    """

    def __init__(
        self,
        folder: str | PathLike[str],
        probes: Mapping[str, ArrayLike] | None = None,
        quantities: Mapping[str, Callable[[Solution], Any]] | None = None,
        *,
        fields_every: int = 1,
        resume: bool = False,
        companions: Sequence[str] = (),
        comm: MPI.Comm = MPI.COMM_WORLD,
    ) -> None:
        check_communicator(comm)
        path = common_path(comm, "folder", folder)
        with together(comm, "Setting up the recorder"):
            for name, given in ("probes", probes), ("quantities", quantities):
                if not isinstance(given, Mapping | None):
                    raise InputError(f"{name} must be a dict by name, not {given!r:.80}.")
            self._probes, self._quantities = dict(probes or {}), dict(quantities or {})
            for name, function in self._quantities.items():
                if not callable(function):
                    raise InputError(f"The quantity {name!r} must be a function of a solution.")
            if isinstance(companions, str):
                raise InputError(f"companions must be a list of names, not {companions!r:.80}.")
            self._every = whole_number("fields_every", fields_every, least=0)
        choices = [*self._probes], [*self._quantities], self._every, bool(resume)
        require_same(comm, "The recorder's options", choices)
        self._comm, self._task, self._has_begun = comm, f"Writing to {path}", False
        self._grid: Grid | None = None
        self._files = on_root(comm, self._task, lambda: RunFolder(path, companions))
        if resume:
            on_root(comm, self._task, self._files.read)
        else:
            self._set_aside(with_companions=True)
        self._columns, self._rows = comm.bcast((self._files.columns, [*self._files.rows]))

    def _set_aside(self, *, with_companions: bool) -> None:
        move = partial(self._files.set_aside, with_companions=with_companions)
        if aside := on_root(self._comm, self._task, move):
            warn(self._comm, f"The results of an earlier run are now in {aside}.")

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(self._columns)

    def __getitem__(self, column: str) -> np.ndarray:
        index = self._columns.index(one_of("column", column, self._columns))
        return np.array([row[index] for row in self._rows])

    def __len__(self) -> int:
        return len(self._rows)

    def record(self, solution: Solution) -> None:
        """Add a step."""
        if not isinstance(solution, Solution):
            raise InputError(f"record takes the solution of one step, not {solution!r:.80}.")
        if solution._space.comm.Compare(self._comm) not in (MPI.IDENT, MPI.CONGRUENT):
            raise InputError("The solver runs on other ranks: pass its comm to the Recorder.")
        values, number = self._comm.bcast(self._measure(solution)), solution.number
        if not self._has_begun:
            self._begin(list(values), number)
        elif self._rows and number <= self._rows[-1][0]:
            raise InputError(
                f"Step {number} is recorded already. Use one Recorder for each solver."
            )
        elif list(values) != self._columns:
            raise InputError(f"Step {number} has the columns {[*values]}, not {self._columns}.")
        with_fields = self._every > 0 and (number - 1) % self._every == 0
        if with_fields:
            if self._grid is None or self._grid._space is not solution._space:
                self._grid = Grid(solution._space)
            write_step(self._files.field_file(number), self._grid, solution)
        row = list(values.values())
        with together(self._comm, self._task):
            if self._comm.rank == 0:
                self._files.append(row, with_fields)
        self._rows.append(row)

    def _begin(self, columns: list[str], number: int) -> None:
        if on_root(self._comm, self._task, lambda: self._files.is_overtaken_by(number)):
            self._rows = []  # nothing was resumed after all
            self._set_aside(with_companions=False)
        on_root(self._comm, self._task, lambda: self._files.begin(columns, number))
        self._columns, self._rows = columns, [row for row in self._rows if row[0] < number]
        if self._rows and self._rows[-1][0] < number - 1:
            warn(
                self._comm,
                f"{TABLE} ends at step {self._rows[-1][0]:g}, but goes on with {number}.",
            )
        self._has_begun = True

    def _measure(self, solution: Solution) -> dict[str, float]:
        entries: list[tuple[str, Any]] = [
            ("step", solution.number),
            ("time", np.nan if solution.time is None else solution.time),
            ("iterations", solution.iterations),
            ("coenergy", solution.coenergy),
        ]
        entries += [(f"{name}_current", amperes) for name, amperes in solution.currents.items()]
        linkages = dict(zip(solution.problem.coils, solution._data.linkages, strict=False))
        entries += [(f"{name}_flux_linkage", linkages[name]) for name in solution.problem._windings]
        if self._probes:
            points: Any = list(self._probes.values())
            for name, b, h in zip(
                self._probes, solution.b_at(points), solution.h_at(points), strict=True
            ):
                entries += [*_components(f"{name}_b", b), *_components(f"{name}_h", h)]
        for name, function in self._quantities.items():
            value = function(solution)
            with together(self._comm, f"The quantity {name!r}"):
                array = np.array(value, float)
                if value is None or array.shape not in ((), (2,), (3,)):
                    raise InputError(
                        f"The quantity {name!r} must be a number or a vector, not {value!r:.80}."
                    )
            entries += _components(f"{name}_", array) if array.ndim else [(str(name), array)]
        names = [name for name, _ in entries]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"Two columns are called {name!r}: rename a probe or a quantity.")
        return {name: float(value) for name, value in entries}

    def __repr__(self) -> str:
        return f"Recorder({str(self._files.path)!r}, {len(self)} steps, columns={self._columns})"


def _components(stem: str, vector: np.ndarray) -> list[tuple[str, float]]:
    return [(stem + axis, value) for axis, value in zip("xyz", vector, strict=False)]
