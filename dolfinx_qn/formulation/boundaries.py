"""Where the potential is held: flux-normal boundaries, or else one vertex."""

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.formulation.skeleton import outer_facets
from dolfinx_qn.formulation.space import Space
from dolfinx_qn.model.problem import Problem
from dolfinx_qn.parallel.failures import together


class Boundaries:
    """The potential is constant on each connected piece of the flux-normal boundary.

    A piece with no given potential floats: it takes the value at which no net flux crosses it.

    Attributes:
        flux_normal: The local flux-normal facets.
        clamped: A mask of the degrees of freedom that the iteration leaves alone.
        prescribed: The given potentials on their pieces, and zero elsewhere.
        floating: Per floating piece, one on it and zero elsewhere.
    """

    def __init__(self, problem: Problem, space: Space) -> None:
        domain, dofs = problem.domain, space.dofs
        if problem.boundaries or problem.potentials:
            outer = outer_facets(domain)
            with together(space.comm, "Checking the boundaries"):
                for name in [*problem.boundaries, *problem.potentials]:
                    if not outer[domain.facets(name)].all():
                        raise InputError(f"The boundary {name!r} has facets inside the mesh.")
        groups = [domain.facets(name) for name in problem._flux_normal]
        self.flux_normal = np.unique(np.concatenate([np.empty(0, np.int32), *groups]))
        self.prescribed = np.zeros(dofs.size)
        self.floating: list[np.ndarray] = []
        if not groups:
            self.clamped = space.lowest_dof(np.ones(dofs.size, bool))
            return

        self.clamped = space.facet_dofs(self.flux_normal)
        piece, count = dofs.components(space.dofs_of_facets(self.flux_normal))

        def pieces_of(mask: np.ndarray) -> list[int]:
            return sorted(set().union(*space.comm.allgather(set(piece[mask].tolist()))))

        held: dict[int, float] = {}
        for name, value in problem.potentials.items():
            for index in pieces_of(space.facet_dofs(domain.facets(name))):
                if held.setdefault(index, value) != value:
                    raise InputError(
                        f"The boundary {name!r} is joined, by flux-normal facets, to one with "
                        "another potential. Leave a flux-parallel part between them."
                    )
                self.prescribed[piece == index] = value
        grounded = held or pieces_of(space.lowest_dof(self.clamped))
        self.floating = [(piece == i).astype(float) for i in range(count) if i not in grounded]
