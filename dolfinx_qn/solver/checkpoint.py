"""Saves a solver's state and tensors, and loads them on any number of ranks."""

from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.solver.checkpoint_file import CheckpointFile, write_checkpoint
from dolfinx_qn.solver.fingerprint import Fingerprint
from dolfinx_qn.solver.state import PastStep, State

_SAME_MATERIAL = 1e-6


class Checkpoints:
    """The checkpoints of one formulation. All collective."""

    def __init__(self, formulation: Formulation) -> None:
        self._formulation, self._print = formulation, Fingerprint(formulation)
        problem = formulation.problem
        self._setting = {
            "degree": problem.degree,
            "axisymmetric": problem.axisymmetric,
            "depth": problem.depth,
            "symmetry": problem.symmetry,
            "coils": [[name, getattr(coil, "turns", None)] for name, coil in problem.coils.items()],
            "number of sources": len(formulation.sources.steady),
        }

    def save(self, path: Path, state: State) -> None:
        formulation, marks = self._formulation, self._print
        space = formulation.space
        owned = slice(space.dofs.owned)
        potentials = np.column_stack([step.psi[owned] for step in state.past])
        tables = {"potential": (marks.dof_keys[owned], potentials)}
        for part, digest, memory in zip(
            formulation.nonlinear, marks.parts, state.memories, strict=False
        ):
            mu = formulation.system.mu[part.points].reshape(part.count, space.dim**2)
            rows = np.hstack([mu, state.losses[part.points], memory])
            tables[digest] = marks.point_keys[part.points], rows
        parts = zip(formulation.parts, marks.parts, marks.behaviours, strict=True)
        header = {
            "mesh": {"cells": space.domain.num_cells, "digest": marks.mesh},
            "setting": self._setting,
            "parts": {
                digest: {"regions": part.name, "material": repr(part.material), "b": b.tolist()}
                for part, digest, b in parts
            },
            "steps": state.steps,
            "energy_scale": state.energy_scale,
            "past": [
                {
                    "time": s.time,
                    "amplitudes": s.amplitudes.tolist(),
                    "linkages": s.linkages.tolist(),
                }
                for s in state.past
            ],
        }
        write_checkpoint(space.comm, path, header, tables)

    def load(self, path: Path) -> tuple[State, np.ndarray]:
        """The state and the tensors."""
        formulation, marks, dim = self._formulation, self._print, self._formulation.space.dim
        file = CheckpointFile(formulation.comm, path)
        self._check(path, file.header)
        fresh, mu = State.demagnetised(formulation), formulation.system.mu.copy()
        for number, part in enumerate(formulation.nonlinear):
            rows = file.rows(marks.parts[number], marks.point_keys[part.points])
            tensors, fresh.losses[part.points], memory = np.hsplit(rows, [dim**2, dim**2 + 2])
            if not formulation.comm.allreduce(
                memory.shape == fresh.memories[number].shape, MPI.LAND
            ):
                raise InputError(f"The checkpoint {path} has another material in {part.name}.")
            mu[part.points], fresh.memories[number] = tensors.reshape(-1, dim, dim), memory.copy()
        dofs = formulation.space.dofs
        potentials = file.rows("potential", marks.dof_keys[: dofs.owned])
        past = tuple(
            PastStep(
                s["time"], np.array(s["amplitudes"]), np.array(s["linkages"]), dofs.from_owners(psi)
            )
            for s, psi in zip(file.header["past"], potentials.T, strict=True)
        )
        scale, steps = file.header["energy_scale"], file.header["steps"]
        return State(past, fresh.memories, fresh.losses, scale, steps), mu

    def _check(self, path: Path, header: dict[str, Any]) -> None:
        marks, cells = self._print, self._formulation.space.domain.num_cells
        if header["mesh"]["digest"] != marks.mesh:
            raise InputError(
                f"The checkpoint {path} is of another mesh, with {header['mesh']['cells']} cells; "
                f"this one has {cells}"
                + ", in other places" * (header["mesh"]["cells"] == cells)
                + "."
            )
        for name, value in self._setting.items():
            if header["setting"][name] != value:
                raise InputError(
                    f"The checkpoint {path} is of another problem, with {name} "
                    f"{header['setting'][name]} in place of {value}."
                )
        for part, digest, b in zip(
            self._formulation.parts, marks.parts, marks.behaviours, strict=True
        ):
            if digest not in header["parts"]:
                listed = "; ".join(
                    f"{p['regions']}: {p['material']}" for p in header["parts"].values()
                )
                raise InputError(
                    f"The checkpoint {path} has its materials in other regions: {listed}."
                )
            saved = header["parts"][digest]
            differs = np.abs(b - saved["b"]).max(axis=1) > _SAME_MATERIAL * np.abs(b).max(axis=1)
            if differs.any() or (digest in header["tables"]) == part.material.is_linear:
                raise InputError(
                    f"The checkpoint {path} has another material in {part.name}: "
                    f"{saved['material']}, which behaves unlike {part.material!r}."
                )
