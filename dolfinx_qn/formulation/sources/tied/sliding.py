"""The potential of a source field along a rotor's interface, the same on both its sides."""

import numpy as np
import scipy
from scipy.sparse import csr_array, hstack

from dolfinx_qn.fem.coupling.coupling import Coupling
from dolfinx_qn.fem.coupling.mortar import scaled_rows
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.sources.tied.surface_fields import SurfaceFit, edge_ends, halves_on
from dolfinx_qn.formulation.sources.wall_potentials import HalfCirculations
from dolfinx_qn.mesh.surfaces.facets import indicators
from dolfinx_qn.model.motion.interface import Interface

_ROUND_OFF = 1e-12


class SlidingPotential:
    """Leaves of a field only a *drift*, which runs evenly along the motion.

    Attributes:
        stator_nodes: For each node of the skin its twin on the stator's side, or else itself.
        freedom: Columns of node values that may be added: a constant on each piece of the
            interface, and a drift on each that is no closed loop.
    """

    def __init__(self, space: Space, coupling: Coupling, interface: Interface) -> None:
        self._space, count = space, coupling.skin.size
        self._patch = stator = coupling.stator_side
        rotor, dim = coupling.rotor_side, space.dim
        self._fit = SurfaceFit(stator, count)
        _, twins = scipy.spatial.KDTree(stator.x.reshape(-1, dim)).query(rotor.x.reshape(-1, dim))
        self.stator_nodes = np.arange(count)
        self.stator_nodes[rotor.nodes.ravel()] = stator.nodes.ravel()[twins]

        start, end = (stator.facets.corners[:, corner] for corner in edge_ends(stator))
        rises = interface.motion.advance(start, end) / interface.signed_pitch
        self._drift, self._rest_of_drift = self._fit.fit(np.stack([rises, rises], axis=2) / 2)
        self._squares = self._products(self._rest_of_drift)
        sizes = np.bincount(self._fit.piece[stator.nodes[:, 0]], stator.facets.sizes)
        self._is_loop = self._squares * space.domain.bounds.var() > _ROUND_OFF * sizes

        constants = indicators(self._fit.piece)
        may_drift = ~self._is_loop & (interface.repeat is None or interface.repeat.sign > 0)
        drifts = scaled_rows(constants, self._drift)[:, may_drift]
        self.freedom = csr_array(hstack([constants, drifts]))[self.stator_nodes]

    def _products(self, rest: np.ndarray) -> np.ndarray:
        """On each piece, the integral of a field times the part of the drift with no potential."""
        products = (rest * self._rest_of_drift).sum(axis=1) * self._patch.facets.sizes
        return np.bincount(self._fit.piece[self._patch.nodes[:, 0]], products)

    def of(self, circulations: HalfCirculations) -> np.ndarray:
        """The potential at the nodes of the skin. Collective."""
        potential, rest = self._fit.fit(halves_on(self._space, self._patch, circulations))
        enclosed = np.zeros(len(self._is_loop))
        np.divide(self._products(rest), self._squares, out=enclosed, where=self._is_loop)
        return (potential - enclosed[self._fit.piece] * self._drift)[self.stator_nodes]
