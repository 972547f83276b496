"""The stress on the surfaces that a shell meets, each taken in a vanishing gap of air."""

from typing import NamedTuple

import numpy as np

from dolfinx_qn.fem.facets import facet_rule
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.results.forces.field_state import FieldState
from dolfinx_qn.results.forces.surroundings import Surroundings


class SurfaceForces(NamedTuple):
    """Forces in N at the points of `Surfaces`.

    Attributes:
        in_gap: What walls and solids pull from across their gap.
        on_weak: What acts on the faces of weakly magnetic materials.
        weak_disagreement: How far that moves if only their own side is believed.
        of_background: `in_gap` for the applied field alone.
        disagreement: How far `in_gap` moves if the other side of each gap is believed.
        errors: The error of `in_gap`, one number per point.
    """

    in_gap: np.ndarray
    on_weak: np.ndarray
    weak_disagreement: np.ndarray
    of_background: np.ndarray
    disagreement: np.ndarray
    errors: np.ndarray


class Surfaces:
    """Points on walls, on solids and on the faces of weakly magnetic materials. Collective.

    A *solid* is any magnetic part, apart from the body, that does not belong to the medium.

    Args:
        surroundings: The body's surroundings.
        body: A mask of its cells.
        reached: A mask of the degrees of freedom that any shell moves.
        mirrors: The facets on planes of symmetry.

    Attributes:
        x: The points.
        in_body: A mask of those that belong to the body's cells.
    """

    def __init__(
        self, surroundings: Surroundings, body: np.ndarray, reached: np.ndarray, mirrors: np.ndarray
    ) -> None:
        formulation = surroundings.formulation
        self._space = space = formulation.space
        across, facets = surroundings.across_facets, surroundings.cell_facets
        solid = ~(body | surroundings.in_medium)
        is_inner = across(np.ones(len(body))) > 0
        meets_solid = across(solid.astype(float)) > 0
        is_wall = np.isin(facets, formulation.boundaries.walls)
        is_mirror = np.isin(facets, mirrors)

        # +1 where a cell's normal leads across a gap to a solid or a wall, and −1 on the way back.
        sense = np.zeros(facets.shape, int)
        sense[~solid[:, None] & (meets_solid | is_wall)] = 1
        sense[solid[:, None] & is_inner & ~meets_solid] = -1
        # The stress in a gap is a weighted mean of both sides. The less permeable one counts more,
        # because it knows b·n better.
        mu = np.array([block.mu_bar for block in formulation.blocks])[formulation.block_of_cell]
        side_weight = 1 - mu[:, None] / (mu[:, None] + np.where(is_inner, across(mu), np.inf))

        # A weak material ends where the block changes, or the body does. Zero stands for a wall.
        kind = 2.0 * formulation.block_of_cell + body + 1
        ends = (across(kind) != kind[:, None]) & (is_inner | is_wall) & ~is_mirror
        on_weak = surroundings.is_weakly_magnetic[:, None] & ends

        wanted = ((sense != 0) | on_weak) & reached[space.cell_dofs].any(axis=1, keepdims=True)
        self._rule = rule = facet_rule(space, facets[wanted])
        per_side = rule.x.shape[1]
        self._cells, self._local = np.repeat(rule.cells, per_side), np.repeat(rule.local, per_side)

        def at_points(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, facets.shape)[self._cells, self._local, None]

        self._gap_weights = at_points(wanted * sense * side_weight * ~is_mirror)
        self._mirror_weights = at_points(wanted * sense * is_mirror)
        lesser_weight = np.minimum(side_weight, 1 - side_weight)
        self._disagreement_weights = at_points(wanted * np.abs(sense) * lesser_weight)
        self._mu = at_points(np.where(wanted & on_weak, surroundings.mu[:, None], MU0))
        meets_medium = is_inner & (across(surroundings.in_medium.astype(float)) > 0)
        self._neighbour_weights = at_points(np.where(meets_medium, 0.5, 0.0))
        self._flux_parallel = at_points(np.isin(facets, formulation.boundaries.flux_parallel))
        self.x, self.in_body = rule.x.reshape(-1, space.dim), body[self._cells]

        areas = rule.areas.reshape(-1, space.dim)
        sizes = np.linalg.norm(areas, axis=1, keepdims=True)
        self._normals = areas / sizes
        extent = 2 * np.pi * self.x[:, :1] if space.axisymmetric else formulation.problem.depth
        self._areas = sizes * extent
        self._basis = space.basis(rule.reference.reshape(-1, space.dim))

    def values(self, function: np.ndarray) -> np.ndarray:
        """A function of the potential's space at the points."""
        return (self._basis * function[self._space.cell_dofs[self._cells]]).sum(axis=1)

    def _field(self, field: np.ndarray) -> np.ndarray:
        values = self._rule.interpolation @ self._space.by_cell(field)[self._rule.cells]
        return values.reshape(self.x.shape)

    def _components(self, h: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The tangential h and the normal b, which are the same inside a gap."""
        h_n, b_n = ((field * self._normals).sum(axis=1, keepdims=True) for field in (h, b))
        return h - h_n * self._normals, b_n

    def _stress(self, h_t: np.ndarray, b_n: np.ndarray, mu: np.ndarray | float) -> np.ndarray:
        tension = (b_n**2 / mu - mu * (h_t * h_t).sum(axis=1, keepdims=True)) / 2
        return self._areas * (b_n * h_t + tension * self._normals)

    def _on_weak(self, h_t: np.ndarray, b_n: np.ndarray) -> np.ndarray:
        return self._stress(h_t, b_n, MU0) - self._stress(h_t, b_n, self._mu)

    def forces(self, state: FieldState, *, with_mirrors: bool) -> SurfaceForces:
        """Maxwell's stress on the surfaces; `with_mirrors` takes planes of symmetry for walls."""
        weights = self._gap_weights
        if with_mirrors:
            weights = weights + self._mirror_weights
        background = np.zeros_like(self.x)
        if state.background is not None:
            background = self._field(state.background)
        b = np.where(self._flux_parallel, background, self._field(state.b))
        h_t, b_n = self._components(self._field(state.h), b)
        in_air = self._stress(h_t, b_n, MU0)
        of_background = self._stress(*self._components(background / MU0, background), MU0)

        # One side alone gives b·n a little way inside, as if the body were smaller.
        jumps = state.flux_jumps[self._cells, self._local, None]
        on_weak = self._on_weak(h_t, b_n - self._neighbour_weights * jumps)

        in_gap = np.sqrt(b_n**2 + MU0**2 * (h_t * h_t).sum(axis=1, keepdims=True))
        # No flux crosses a flux-parallel wall, so only the error of h counts there.
        b_errors = state.b_errors[self._cells, None]
        b_errors = np.where(self._flux_parallel, MU0 * state.h_errors[self._cells, None], b_errors)
        errors = np.abs(self._gap_weights) * self._areas * in_gap * b_errors / MU0
        return SurfaceForces(
            in_gap=weights * in_air,
            on_weak=on_weak,
            weak_disagreement=on_weak - self._on_weak(h_t, b_n),
            of_background=weights * of_background,
            disagreement=self._disagreement_weights * in_air,
            errors=errors[:, 0],
        )
