"""Saves a solver's state and tensors, and loads them on any number of ranks."""

from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.formulation.fingerprint import Fingerprint
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.nonlinear.acceleration import predictor
from dolfinx_qn.solver.checkpoint.container import CheckpointFile, write_checkpoint
from dolfinx_qn.solver.state import PastStep, State

_SAME_MATERIAL = 1e-5
_loaded_steps: WeakKeyDictionary[Formulation, int] = WeakKeyDictionary()


def loaded_steps(formulation: Formulation) -> int:
    """The steps in the last checkpoint that this formulation's solver has loaded, or 0."""
    return _loaded_steps.get(formulation, 0)


class Checkpoints:
    """The checkpoints of one formulation. All collective."""

    def __init__(self, formulation: Formulation) -> None:
        self._formulation, self._marks = formulation, Fingerprint(formulation)
        problem = formulation.problem
        self._setting = {
            "degree": problem.degree,
            "curved cells": formulation.space.maps.curved,
            "axisymmetric": problem.axisymmetric,
            "depth": problem.depth,
            "symmetry": problem.symmetry,
            "coils": [[str(n), getattr(coil, "turns", None)] for n, coil in problem.coils.items()],
            "number of sources": len(formulation.sources.steady),
        }

    def save(self, path: Path, state: State, *, run: int = 1, trial: bool = False) -> None:
        """Write the file, with the number of its `run`. A `trial` only finds out that it can."""
        formulation, marks = self._formulation, self._marks
        space = formulation.space
        potentials = np.column_stack([step.psi[: space.dofs.owned] for step in state.past])
        tables = {"potential": (marks.dof_keys, potentials)}
        for part, digest, memory in zip(
            formulation.nonlinear, marks.parts, state.memories, strict=False
        ):
            mu = formulation.system.mu[part.points].reshape(part.count, space.dim**2)
            rows = np.hstack([mu, state.losses[part.points], memory])
            tables[digest] = marks.point_keys[part.points], rows
        header = self._header(state)
        if run > 1:
            header["run"] = run
        write_checkpoint(space.comm, path, header, tables, trial=trial)

    def _header(self, state: State) -> dict[str, Any]:
        marks, order = self._marks, self._marks.source_order
        parts = zip(self._formulation.parts, marks.parts, marks.behaviours, strict=True)
        return {
            "mesh": {"cells": self._formulation.space.domain.num_cells, "digest": marks.mesh},
            "setting": self._setting,
            "parts": {
                digest: {"regions": part.name, "material": repr(part.material)}
                | {name: means.tolist() for name, means in behaviour.items()}
                for part, digest, behaviour in parts
            },
            "steps": state.steps,
            "energy_scale": state.energy_scale,
            "past": [
                {
                    "time": step.time,
                    "amplitudes": step.amplitudes[order].tolist(),
                    "linkages": [None if np.isnan(x) else x for x in step.linkages[order].tolist()],
                }
                for step in state.past
            ],
        }

    def load(self, path: Path) -> tuple[State, np.ndarray]:
        """The state and the tensors."""
        formulation, marks, dim = self._formulation, self._marks, self._formulation.space.dim
        file = CheckpointFile(formulation.comm, path)
        header = file.header
        self._check_problem(path, header)
        self._check_materials(path, header)
        fresh, mu = State.demagnetised(formulation), formulation.system.mu.copy()
        for number, part in enumerate(formulation.nonlinear):
            width = dim**2 + 2 + fresh.memories[number].shape[1]
            rows = file.rows(marks.parts[number], marks.point_keys[part.points], width)
            tensors, fresh.losses[part.points], memory = np.hsplit(rows, [dim**2, dim**2 + 2])
            mu[part.points], fresh.memories[number] = tensors.reshape(-1, dim, dim), memory.copy()

        potentials = file.rows("potential", marks.dof_keys, len(header["past"]))
        order = np.argsort(marks.source_order)
        past = tuple(
            PastStep(
                step["time"],
                np.array(step["amplitudes"], float)[order],
                np.array(step["linkages"], float)[order],
                formulation.space.dofs.from_owners(psi),
            )
            for step, psi in [*zip(header["past"], potentials.T, strict=True)][-predictor.DEPTH :]
        )
        _loaded_steps[formulation] = header["steps"]
        return State(
            past, fresh.memories, fresh.losses, header["energy_scale"], header["steps"]
        ), mu

    def _check_problem(self, path: Path, header: dict[str, Any]) -> None:
        mesh, cells = header["mesh"], self._formulation.space.domain.num_cells
        if mesh["digest"] != self._marks.mesh:
            here = "has them in other places" if mesh["cells"] == cells else f"has {cells}"
            raise InputError(
                f"The checkpoint {path} is of another mesh, with {mesh['cells']} cells; "
                f"this one {here}."
            )
        for name, value in self._setting.items():
            if header["setting"].get(name) != value:
                raise InputError(
                    f"The checkpoint {path} is of another problem, with {name} "
                    f"{header['setting'].get(name)} in place of {value}."
                )

    def _check_materials(self, path: Path, header: dict[str, Any]) -> None:
        marks = self._marks
        if set(header["parts"]) != set(marks.parts):
            listed = "; ".join(f"{p['regions']}: {p['material']}" for p in header["parts"].values())
            raise InputError(f"The checkpoint {path} has its materials in other regions: {listed}.")
        for part, digest, behaviour in zip(
            self._formulation.parts, marks.parts, marks.behaviours, strict=True
        ):
            saved = header["parts"][digest]
            alike = all(_alike(means, saved[name]) for name, means in behaviour.items())
            if not alike or (digest in header["tables"]) == part.material.is_linear:
                raise InputError(
                    f"The checkpoint {path} has another material in {part.name}: "
                    f"{saved['material']}, which behaves unlike {part.material!r}."
                )


def _alike(means: np.ndarray, saved: list[list[float]]) -> bool:
    if [len(row) for row in saved] != [len(row) for row in means]:
        return False
    scale = np.abs(means).max(axis=1, keepdims=True, initial=0)
    return bool((np.abs(means - saved) <= _SAME_MATERIAL * scale).all())
