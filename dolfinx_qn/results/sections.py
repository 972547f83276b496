"""Means and fluxes over sections, which may reach far out into open space."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import unit_vector
from dolfinx_qn.model.open_boundary import OpenBoundary
from dolfinx_qn.model.problem import Problem, open_boundary_of
from dolfinx_qn.model.section import Section, area_vector, even_samples
from dolfinx_qn.parallel.failures import warn
from dolfinx_qn.results.fluxes import extent

type Probe = Callable[[np.ndarray], np.ndarray]

_GAUSS_POINTS = 4
_STEPS_ACROSS_THE_MESH = 8
_CANCELLED = 0.1  # of the flux that passes in either sense


def section_mean(problem: Problem, section: Section, b_at: Probe) -> np.ndarray:
    """The mean of b. Collective."""
    x, shares = _rule(section, open_boundary_of(problem))
    weights = shares * extent(problem, x)
    return np.average(b_at(x), axis=0, weights=weights if weights.any() else shares)


def section_flux(
    problem: Problem, section: Section, b_at: Probe, direction: ArrayLike | None
) -> float:
    """The flux through it. Collective."""
    normal, boundary = area_vector(section), open_boundary_of(problem)
    x, shares = _rule(section, boundary)
    b = b_at(x)
    if direction is not None:
        normal = normal * np.sign(normal @ unit_vector("direction", direction, len(normal)))
    fluxes = b @ normal * shares * extent(problem, x)
    if boundary is not None and abs(fluxes.sum()) < _CANCELLED * np.abs(fluxes).sum():
        distances = np.linalg.norm(x - boundary.centre, axis=1)
        if distances.min() < boundary.radius < distances.max() / 2:
            warn(
                problem.domain.comm,
                "The flux through this section is under a tenth of that which passes it both "
                "ways, so its error may be large. Add up sections with the same rim that keep "
                "clear of the mesh.",
            )
    return float(fluxes.sum())


def _rule(section: Section, boundary: OpenBoundary | None) -> tuple[np.ndarray, np.ndarray]:
    """Points on the section, and the share of its area that each stands for."""
    origin, sides = section.corners[0], section.corners[1:] - section.corners[0]
    places = even_samples(len(sides))
    shares = np.full(len(places), 1 / len(places))
    if boundary is not None:
        # Even samples serve the part beside the mesh. Beyond it, steps grow with the distance.
        to_places = np.linalg.pinv(sides)
        middles = (boundary.centre - origin) @ to_places
        reaches = boundary.radius * np.linalg.norm(to_places, axis=0)
        low, high = np.clip([middles - reaches, middles + reaches], 0, 1)
        rules = list(map(_graded_rule, middles, reaches))
        grid, weights = (
            np.stack(np.meshgrid(*parts), axis=-1).reshape(-1, len(sides))
            for parts in zip(*rules, strict=True)
        )
        is_far = ((grid < low) | (grid > high)).any(axis=1)
        places = np.vstack([low + (high - low) * places, grid[is_far]])
        shares = np.r_[shares * np.prod(high - low), weights[is_far].prod(axis=1)]
    return origin + places[shares > 0] @ sides, shares[shares > 0]


def _graded_rule(middle: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss points and weights from 0 to 1, in steps that grow beyond `middle` ± `reach`."""
    doublings = np.log2(max((1 + abs(middle)) / reach, 1))
    outside = 2 ** np.arange(0.5, doublings + 1, 0.5)
    marks = np.r_[-outside, np.linspace(-1, 1, _STEPS_ACROSS_THE_MESH + 1), outside]
    ends = np.unique(np.clip(np.r_[0, middle + reach * marks, 1], 0, 1))
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    steps = np.diff(ends)[:, None]
    return (ends[:-1, None] + steps * (nodes + 1) / 2).ravel(), (steps * weights / 2).ravel()
