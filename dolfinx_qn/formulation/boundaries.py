"""Where the potential is held: flux-normal boundaries, or else one vertex."""

from functools import cached_property

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.space import Space
from dolfinx_qn.fem.topology import outer_facets, sub_entities
from dolfinx_qn.mesh.precision import geometric_tolerance
from dolfinx_qn.model.problem import Problem, flux_normal_boundaries
from dolfinx_qn.parallel.failures import together


class Boundaries:
    """The potential is constant on each connected piece of the flux-normal boundary.

    A piece with no given potential floats: it takes the value at which no net flux crosses it.

    Attributes:
        flux_normal: The local flux-normal facets.
        any_flux_normal: Whether any rank has one.
        piece: The flux-normal piece of each degree of freedom, or −1.
        held: The pieces that do not float.
        dirichlet_dofs: A mask of the degrees of freedom that the iteration leaves alone.
        prescribed: The given potentials at the degrees of freedom of their pieces, else zero.
        floating: For each floating piece, a potential that is one on it and zero elsewhere.
    """

    def __init__(self, problem: Problem, space: Space) -> None:
        self._space, domain, dofs = space, problem.domain, space.dofs
        self.flux_normal = np.empty(0, np.int32)
        if problem.boundaries or problem.potentials:
            outer = outer_facets(domain)
            with together(space.comm, "Checking the boundaries"):
                for name in [*problem.boundaries, *problem.potentials]:
                    if not outer[domain.facets(name)].all():
                        raise InputError(f"The boundary {name!r} has facets inside the mesh.")
            named = domain.facets(flux_normal_boundaries(problem))
            self.flux_normal = np.intersect1d(named, self.walls)
        self.any_flux_normal = space.comm.allreduce(len(self.flux_normal) > 0, op=MPI.LOR)
        self.piece = np.full(dofs.size, -1)
        self.held: list[int] = []
        self.prescribed = np.zeros(dofs.size)
        self.floating: list[np.ndarray] = []
        if not self.any_flux_normal:
            self.dirichlet_dofs = space.lowest_dof(np.ones(dofs.size, bool))
            return

        self.piece, count = dofs.components(space.dofs_of_facets(self.flux_normal))
        self.dirichlet_dofs = self.piece >= 0
        given: dict[int, float] = {}
        for name, value in problem.potentials.items():
            facets = np.intersect1d(domain.facets(name), self.flux_normal)
            for index in self._pieces_of(space.facet_dofs(facets)):
                if given.setdefault(index, value) != value:
                    raise InputError(
                        f"The boundary {name!r} is joined, by flux-normal facets, to one with "
                        "another potential. Leave a flux-parallel part between them."
                    )
                self.prescribed[self.piece == index] = value
        self.held = list(given)
        if not given:  # the potential is known up to a constant, so hold any one piece
            self.held = self._pieces_of(space.lowest_dof(self.dirichlet_dofs))
        self.floating = [
            (self.piece == index).astype(float) for index in range(count) if index not in self.held
        ]

    def _pieces_of(self, dofs: np.ndarray) -> list[int]:
        here = set(self.piece[dofs].tolist())
        return sorted(set().union(*self._space.comm.allgather(here)))

    @cached_property
    def walls(self) -> np.ndarray:
        """The outer facets of this rank's cells. An axis of revolution is no wall. Collective."""
        space, domain = self._space, self._space.domain
        cells, sides = space.facet_sides(np.flatnonzero(outer_facets(domain)))
        facets = sub_entities(domain, space.dim, space.dim - 1)[space.cells[cells], sides]
        if space.axisymmetric:
            radii = space.facet_corners(cells, sides)[..., 0]
            facets = facets[np.abs(radii).max(axis=1) > geometric_tolerance(domain.bounds)]
        return facets
