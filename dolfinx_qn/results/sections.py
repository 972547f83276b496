"""Means and fluxes over sections, which may reach far out into open space."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dolfinx_qn.errors import unit_vector
from dolfinx_qn.model.open_boundary import OpenBoundary
from dolfinx_qn.model.problem import Problem, open_boundary_of
from dolfinx_qn.model.section import Section, area_vector, even_samples
from dolfinx_qn.parallel.failures import require_same, warn
from dolfinx_qn.results.fluxes import extent
from dolfinx_qn.results.probing.probes import Probes, Search

type Probe = Callable[[Search], np.ndarray]

_KEPT_SECTIONS = 256
_GAUSS_POINTS = 4
_STEPS_ACROSS_THE_MESH = 8
_CANCELLED = 0.1  # of the flux that passes in either sense


class _Mean(NamedTuple):
    """The search that gives the mean over a section, and the mean of its `extent`."""

    search: Search
    extent: float


class Sections:
    """Remembers the latest sections, as a run asks for the same ones in each step. Collective."""

    def __init__(self, problem: Problem, probes: Probes) -> None:
        self._problem, self._probes = problem, probes
        self._boundary = open_boundary_of(problem)
        self._means: dict[tuple[bytes, float], _Mean] = {}

    def mean(self, section: Section, position: float, b_of: Probe) -> np.ndarray:
        """The mean of b, with the rotor at `position`."""
        if self._boundary is None:
            return b_of(self._mean(section, position).search)[0]
        x, shares = _rule(section, self._boundary)
        return self._weights(x, shares) @ b_of(self._probes.find(x, position))

    def flux(
        self, section: Section, position: float, b_of: Probe, direction: ArrayLike | None
    ) -> float:
        """The flux through it."""
        normal, boundary = area_vector(section), self._boundary
        if direction is not None:
            normal = normal * np.sign(normal @ unit_vector("direction", direction, len(normal)))
        if boundary is None:
            mean = self._mean(section, position)
            return float(b_of(mean.search)[0] @ normal * mean.extent)
        x, shares = _rule(section, boundary)
        fluxes = b_of(self._probes.find(x, position)) @ normal * shares * extent(self._problem, x)
        if abs(fluxes.sum()) < _CANCELLED * np.abs(fluxes).sum():
            distances = np.linalg.norm(x - boundary.centre, axis=1)
            if distances.min() < boundary.radius < distances.max() / 2:
                warn(
                    self._problem.domain.comm,
                    "The flux through this section is under a tenth of that which passes it both "
                    "ways, so its error may be large. Add up sections with the same rim that keep "
                    "clear of the mesh.",
                )
        return float(fluxes.sum())

    def _weights(self, x: np.ndarray, shares: np.ndarray) -> np.ndarray:
        weights = shares * extent(self._problem, x)
        return weights / weights.sum() if weights.any() else shares / shares.sum()

    def _mean(self, section: Section, position: float) -> _Mean:
        require_same(self._problem.domain.comm, "points", section.corners)
        key = section.corners.tobytes(), position
        if key not in self._means:
            if len(self._means) == _KEPT_SECTIONS:
                del self._means[next(iter(self._means))]
            x, shares = _rule(section, None)
            search = self._probes.find(x, position).summed(self._weights(x, shares))
            self._means[key] = _Mean(search, float(np.sum(shares * extent(self._problem, x))))
        return self._means[key]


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
