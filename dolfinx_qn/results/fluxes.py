"""Flux through meshed boundaries."""

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, unit_vector
from dolfinx_qn.fem.facets import facet_rule
from dolfinx_qn.fem.space import Space
from dolfinx_qn.fem.topology import outer_facets
from dolfinx_qn.model.domain import Group
from dolfinx_qn.model.problem import Problem


def extent(problem: Problem, x: np.ndarray) -> np.ndarray:
    """The length that a point of a 2-D mesh stands for; one in 3-D."""
    return 2 * np.pi * x[..., 0] if problem.axisymmetric else np.full(x.shape[:-1], problem.depth)


def boundary_flux(
    problem: Problem, space: Space, b: np.ndarray, boundary: Group, direction: ArrayLike | None
) -> float:
    """The flux through a group of facets; inner ones take the mean of their sides. Collective."""
    domain = problem.domain
    rule = facet_rule(space, domain.facets(boundary))
    outer = outer_facets(domain)[rule.facets]
    weights = np.where(outer, 1, 0.5)
    if direction is not None:
        weights *= np.sign(rule.areas.sum(axis=1) @ unit_vector("direction", direction, space.dim))
    elif not space.comm.allreduce(bool(outer.all()), op=MPI.LAND):
        raise InputError(
            f"The boundary {boundary!r} is inside the mesh. Say which way flux counts, as in "
            f"direction={(0, 0, 1)[-space.dim :]}."
        )
    density = ((rule.interpolation @ space.by_cell(b)[rule.cells]) * rule.areas).sum(axis=2)
    return float(space.total(weights @ (density * extent(problem, rule.x)).sum(axis=1))[0])
