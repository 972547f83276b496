"""Shells round a body, across which a virtual motion dies away.

For a fraction g of the motion that is one on the body, Maxwell's stress T gives the force

    F = −∫ T∇g − ∫ g f + ∮ g T n.

The first two integrals run over the medium, in which f is the force on currents and on weakly
magnetic materials. The last runs over walls and solids, and is zero unless the body touches one.
"""

from typing import NamedTuple

import numpy as np

from dolfinx_qn.formulation.system import laplacian
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.mesh.surfaces.motions import in_space
from dolfinx_qn.results.forces.field_state import FieldState
from dolfinx_qn.results.forces.seams import Seams
from dolfinx_qn.results.forces.surfaces import SurfaceForces, Surfaces
from dolfinx_qn.results.forces.surroundings import Surroundings


class Band(NamedTuple):
    """A shell lies between two levels of a harmonic function that is one on the body.

    Attributes:
        handicap: A factor on its error when shells are weighed. Outer shells pass close to the
            corners of other parts, where the errors of the cells add up and do not cancel.
    """

    low: float
    high: float
    handicap: float


# None reaches the body's own corners, where the field is singular.
BANDS = Band(0.4, 0.9, 1.0), Band(0.1, 0.5, 1.5), Band(0.02, 0.15, 2.0)
_LORENTZ_ERROR = 0.5  # of |j| times the error of b, which partly cancels within a cell
_WEAK_ERROR = 0.25  # the mean of both sides of a face keeps about this share of one side's error


def harmonic_level(
    surroundings: Surroundings, body: Seams, still: np.ndarray, walls: np.ndarray
) -> np.ndarray:
    """A harmonic function: one on the body, and else zero on the `still` cells and the walls."""
    space, forms = surroundings.formulation.space, surroundings.formulation.forms
    fixed = body.moving_dofs | space.dofs.mark(space.cell_dofs[still])
    fixed |= space.facet_dofs(np.r_[walls, body.barriers])
    level, ties = body.moving_dofs.astype(float), None
    coupling = surroundings.formulation.boundaries.coupling
    if coupling is not None and body.crossed:
        level = coupling.made_periodic(level, fixed, signed=False)
        ties = coupling.ties(None, signed=False)
    system = laplacian(space, forms, fixed, ties)
    return level - system.solve(space.gradient(level), Tolerance(1e-9))


class Pulls(NamedTuple):
    """Forces in N that add up to that on the body.

    Attributes:
        x: Where each acts.
        forces: The forces.
        errors: The size of each one's error from the mesh.
    """

    x: np.ndarray
    forces: np.ndarray
    errors: np.ndarray


class Shell:
    """One choice of g.

    Args:
        surroundings: The body's surroundings.
        body: A mask of its cells.
        surfaces: Its surfaces.
        motion: g at the degrees of freedom. For a body of the medium it may be `None`: there is no
            shell then, and the forces inside the body are added up.
    """

    def __init__(
        self,
        surroundings: Surroundings,
        body: np.ndarray,
        surfaces: Surfaces,
        motion: np.ndarray | None,
    ) -> None:
        self._space = space = surroundings.formulation.space
        inside = float(motion is None)
        motion = np.zeros(space.dofs.size) if motion is None else motion
        volumes = space.weights / surroundings.formulation.problem.symmetry

        stretched = surroundings.in_medium & ~body & (np.ptp(motion[space.cell_dofs], axis=1) > 0)
        self._stretched = np.flatnonzero(space.at_points(stretched))
        slopes = space.gradient(motion)[self._stretched]
        self._slopes = slopes * volumes[self._stretched, None]
        self._steepness = np.linalg.norm(slopes, axis=1) / space.per_cell

        at_points = (motion[space.cell_dofs] @ space.basis(space.reference_points).T).ravel()
        weights = np.where(space.at_points(body), inside, -at_points)
        weights *= space.at_points(surroundings.in_medium & surroundings.has_current)
        self._carrying = np.flatnonzero(weights)
        self._carrying_volumes = (weights * volumes)[self._carrying]

        self._x_on_surfaces, self._on_surfaces = surfaces.x, surfaces.values(motion)
        self._on_weak = np.where(surfaces.in_body, inside, -self._on_surfaces)

    def _stress(self, h: np.ndarray, b: np.ndarray) -> np.ndarray:
        coenergy = np.einsum("pi,pi->p", h, b)[:, None] / 2
        return coenergy * self._slopes - np.einsum("pi,pi->p", b, self._slopes)[:, None] * h

    def in_medium(self, state: FieldState) -> Pulls:
        """The stress across the shell, and the forces on the currents in it."""
        space, points = self._space, self._stretched
        stress = self._stress(state.h[points], state.b[points])
        # Moving the nodes changes the co-energy's error, which is of second order in that of h.
        stress_errors = state.error_energies[points // space.per_cell] * self._steepness

        cells, volumes = self._carrying // space.per_cell, self._carrying_volumes
        j, b = state.current_density[self._carrying], state.b[self._carrying]
        lorentz = np.cross(j, in_space(b))[:, : space.dim]
        lorentz_errors = _LORENTZ_ERROR * np.linalg.norm(j, axis=1) * state.b_errors[cells]
        errors = np.concatenate([stress_errors, lorentz_errors * np.abs(volumes)])
        return Pulls(
            space.x[np.concatenate([points, self._carrying])],
            np.concatenate([stress, lorentz * volumes[:, None]]),
            errors * np.sqrt(space.per_cell),  # the points of one cell err together
        )

    def on_empty_space(
        self, state: FieldState, surface: SurfaceForces
    ) -> tuple[np.ndarray, np.ndarray]:
        """The points and forces of the applied field alone. Their sum is all error. Collective.

        They are scaled by how much of that field reaches the shell, which a shield may prevent.
        """
        assert state.background is not None
        space, points = self._space, self._stretched
        applied, sizes = state.background[points], np.linalg.norm(self._slopes, axis=1)
        reaching, whole = space.total(
            *(sizes @ np.einsum("pi,pi->p", b, b) for b in (state.b[points], applied))
        )
        on_surfaces = self._on_surfaces[:, None] * surface.of_background
        forces = np.concatenate([self._stress(applied / MU0, applied), on_surfaces])
        x = np.concatenate([space.x[points], self._x_on_surfaces])
        reaching_fraction = min(reaching / whole, 1) if whole > 0 else min(reaching, 1)
        return x, reaching_fraction * forces

    def disagreement(self, surface: SurfaceForces) -> np.ndarray:
        """How far the forces of `at_surfaces` depend on the side that is believed."""
        on_weak = _WEAK_ERROR * self._on_weak[:, None] * surface.weak_disagreement
        return self._on_surfaces[:, None] * surface.disagreement + on_weak

    def at_surfaces(self, surface: SurfaceForces) -> Pulls:
        """The stress on the surfaces that the shell meets."""
        forces = (
            self._on_surfaces[:, None] * surface.in_gap + self._on_weak[:, None] * surface.on_weak
        )
        errors = np.abs(self._on_surfaces) * surface.errors
        return Pulls(self._x_on_surfaces, forces, errors * np.sqrt(self._space.dim))
