"""A problem made discrete: its points by material, its space, its matrix and its sources."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.boundaries import Boundaries
from dolfinx_qn.formulation.forms import Forms
from dolfinx_qn.formulation.sources.sources import Sources
from dolfinx_qn.formulation.system import System
from dolfinx_qn.linalg.petsc_options import users_options
from dolfinx_qn.materials.linear import Linear
from dolfinx_qn.materials.material import MU0, Material, tangent_of
from dolfinx_qn.model.domain import Group
from dolfinx_qn.model.problem import Problem
from dolfinx_qn.parallel.failures import together

AIR = Linear(1)


@dataclass(frozen=True)
class Part:
    """The points of one material on this rank.

    Attributes:
        name: Its regions, for messages.
        material: The material as the user gave it.
        placed: The material at these points.
        points: Their range.
        low: The lower bound of its permeability.
        high: The upper bound.
        mu_bar: The permeability μ̄ of the fixed-point method and of the first guess.
    """

    name: str
    material: Material
    placed: Material
    points: slice
    low: float
    high: float
    mu_bar: float

    @property
    def count(self) -> int:
        return self.points.stop - self.points.start

    @property
    def is_nearly_air(self) -> bool:
        """Whether its permeability is too low to shield anything."""
        return self.high <= 2 * MU0


class Formulation:
    """The scalar-potential formulation. The points of nonlinear materials come first, air last.

    Args:
        problem: The problem.
        mu_bar: μ̄ for all nonlinear materials; by default each has its own.
        options: PETSc options that replace the defaults.
    """

    def __init__(
        self,
        problem: Problem,
        mu_bar: float | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.problem, self.comm, self.options = problem, problem.domain.comm, users_options(options)
        domain, dim = problem.domain, problem.domain.dim
        regions: dict[int, list[Group]] = {}
        for region, material in problem.materials.items():
            regions.setdefault(id(material), []).append(region)
        groups = sorted(regions.values(), key=lambda names: problem.materials[names[0]].is_linear)
        index = np.full(domain.mesh.topology.index_map(dim).size_local, len(groups))
        for number, names in enumerate(groups):
            for name in names:
                index[domain.cells(name)] = number
        self.space = space = Space(
            domain,
            problem.degree,
            np.argsort(index, kind="stable"),
            scale=problem.depth * problem.symmetry,
            axisymmetric=problem.axisymmetric,
        )
        self.part_of_cell = index[space.cells]
        borders = np.searchsorted(self.part_of_cell, np.arange(len(groups) + 2)) * space.per_cell

        self.parts: list[Part] = []
        mu = np.empty((len(space.x), dim, dim))
        for number, names in enumerate([*groups, []]):
            material = problem.materials[names[0]] if names else AIR
            name = ", ".join(map(repr, names)) or "the air"
            points = slice(int(borders[number]), int(borders[number + 1]))
            self.parts.append(self._part(name, material, points, mu_bar, mu[points]))
        self.nonlinear = [part for part in self.parts if not part.material.is_linear]

        self.forms = Forms(space)
        self.boundaries = Boundaries(problem, space)
        changing = sum(part.count for part in self.nonlinear)
        self.system = System(space, self.forms, self.boundaries.clamped, mu, changing, self.options)
        magnetic = ~np.array([part.is_nearly_air for part in self.parts])[self.part_of_cell]
        self.sources = Sources(problem, self.forms, self.boundaries, self.system, magnetic)

    def _part(
        self, name: str, material: Material, points: slice, mu_bar: float | None, mu: np.ndarray
    ) -> Part:
        """Place a material at its points, and set their first μ."""
        x, dim = self.space.x[points], self.space.dim
        with together(self.comm, f"The material of {name}"):
            placed = material.at_points(x)
            low, high = placed.permeability_range(dim)
            if material.is_linear and len(x):
                mu[:] = tangent_of(placed, np.zeros_like(x), placed.initial_memory(*x.shape))
        low, high = self.comm.allreduce(low, op=MPI.MIN), self.comm.allreduce(high, op=MPI.MAX)
        mu_bar = max(low, high / 8) if mu_bar is None or material.is_linear else mu_bar
        if not material.is_linear:
            mu[:] = mu_bar * np.eye(dim)
        return Part(name, material, placed, points, low, high, mu_bar)

    def cells_of(self, region: Group | None) -> np.ndarray:
        """A mask, in the order of the space, of the cells in a region; `None` is everywhere."""
        if region is None:
            return np.ones(len(self.space.cells), bool)
        return np.isin(self.space.cells, self.problem.domain.cells(region))

    def points_of(self, region: Group | None) -> np.ndarray:
        """A mask of the points in a region; `None` is everywhere."""
        return self.space.at_points(self.cells_of(region))
