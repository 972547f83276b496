"""Joins the potentials on walls, periodic boundaries and the interface into one.

Each is known up to a few constants. These follow from the rims on which the surfaces meet, and
then from the rule in `periods.py`.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.sparse import csr_array, diags_array, hstack, vstack

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.coupling.mortar import scaled_rows
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.boundaries import Boundaries
from dolfinx_qn.formulation.sources.tied.periodic import PeriodicJumps
from dolfinx_qn.formulation.sources.tied.periods import Periods
from dolfinx_qn.formulation.sources.tied.sliding import SlidingPotential
from dolfinx_qn.formulation.sources.wall_potentials import HalfCirculations
from dolfinx_qn.mesh.surfaces.facets import connected_pieces, indicators
from dolfinx_qn.parallel.failures import warn

_RANK_TOLERANCE = 1e-4
_MISFIT = 0.02  # of a coil's current: more than meshes that do not match can explain


class _Parts(NamedTuple):
    """Values at the nodes of the skin, as columns: a known one, or one for each constant."""

    on_interface: csr_array
    on_walls: csr_array
    on_other_rims: csr_array
    jumps: list[csr_array]


class TiedPotentials:
    """Finds the potential whose gradient is to be taken from a source field. All is collective.

    Args:
        space: The space.
        boundaries: Its boundaries, which have a coupling.
        weights: For each cell, how much a misfit of h counts on its facets.
    """

    def __init__(self, space: Space, boundaries: Boundaries, weights: np.ndarray) -> None:
        assert boundaries.coupling is not None
        self._space, self._boundaries, coupling = space, boundaries, boundaries.coupling
        self._skin, self._pairs, self._repeats = coupling.skin, coupling.pairs, coupling.repeats
        self._jumps = [PeriodicJumps(space, pair, weights) for pair in self._pairs]
        self._periods, self._sliding = Periods(space, coupling), None
        if coupling.interface is not None:
            self._sliding = SlidingPotential(space, coupling, coupling.interface)
        self._walls = self._skin.patch(boundaries.source_free)
        self._is_wall = self._skin.mask(self._walls)
        self._slides = self._skin.mask(coupling.rotor_side, coupling.stator_side)
        self._freedom = self._find_freedom()

    def _find_freedom(self) -> _Parts:
        count = self._skin.size
        is_open = np.zeros(count, bool)
        for pair in self._pairs:
            is_open[pair.rim] = is_open[pair.matrix[pair.rim].indices] = True
        is_open &= ~(self._is_wall | self._slides)
        walls = connected_pieces(self._walls.nodes, count)
        if self._boundaries.has_several_potentials:
            walls[:] = -1  # their differences are settled
        blocks = [
            csr_array((count, 0)) if self._sliding is None else self._sliding.freedom,
            indicators(walls),
            indicators(np.where(is_open, np.cumsum(is_open) - 1, -1)),
            *(jumps.freedom for jumps in self._jumps),
        ]
        # Each part gets the columns of all, and keeps its own.
        owner = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
        parts = [
            csr_array(hstack(blocks) @ diags_array(1.0 * (owner == k))) for k in range(len(blocks))
        ]
        return _Parts(parts[0], parts[1], parts[2], parts[3:])

    def _joined(self, parts: _Parts) -> tuple[csr_array, np.ndarray]:
        """The potential at the nodes, and how far the parts contradict each other on the rims."""
        given = (
            parts.on_walls + scaled_rows(parts.on_interface, ~self._is_wall) + parts.on_other_rims
        )
        potential, misfits = given, [(given - parts.on_interface)[self._is_wall & self._slides]]
        for pair, jump in zip(self._pairs, parts.jumps, strict=True):
            followed = pair.repeat.sign * pair.matrix @ given + jump
            misfits.append((given - followed)[pair.rim])
            is_inner = self._skin.mask(pair.slave)
            is_inner[pair.rim] = False
            potential = potential + scaled_rows(followed, is_inner)
        return potential, vstack(misfits).toarray()

    def for_outside_field(self, circulations: HalfCirculations) -> np.ndarray:
        """The potential for a field that has no current in the mesh, and repeats already."""
        if self._sliding is None:
            return np.zeros(self._space.dofs.size)
        return self._skin.at_dofs(self._sliding.of(circulations))

    def for_winding(
        self,
        name: str,
        circulations: HalfCirculations,
        on_walls: np.ndarray,
        amperes: float,
        *,
        repeats: bool = False,
    ) -> np.ndarray:
        """The potential for a winding.

        Args:
            name: The winding's name.
            circulations: Those of its source field.
            on_walls: The potential that makes the field normal to the flux-normal boundaries.
            amperes: About how large its current is.
            repeats: Whether the field repeats as it is. It then keeps its integral along a period.
        """
        self._refuse_cut_holes()
        nothing, paths = np.zeros(self._skin.size), self._periods.paths
        jumps = [finder.of(name, circulations, amperes) for finder in self._jumps]
        on_interface = nothing if self._sliding is None else self._sliding.of(circulations)
        known = _Parts(
            _column(on_interface),
            _column(self._skin.at_nodes(on_walls)),
            _column(nothing),
            [_column(jump.values) for jump in jumps],
        )
        potential, misfits = self._joined(known)
        free_potential, free_misfits = self._joined(self._freedom)

        # Along a period the potential must rise as much as the field's own integral does.
        rises = [
            jumps[path.pair].slave[path.end] - jumps[path.pair].master[path.start] for path in paths
        ]
        integrals = np.zeros(len(paths)) if repeats else self._periods.integrals(circulations)
        shortfalls = integrals - rises
        free_rises = np.zeros((len(paths), free_misfits.shape[1]))
        for row, path in zip(free_rises, paths, strict=True):
            row[:] = self._freedom.jumps[path.pair][[path.end]].toarray()

        constants = _solve_in_turn(free_misfits, -misfits[:, 0], free_rises, shortfalls)
        on_rims = np.abs(misfits[:, 0] + free_misfits @ constants) > _MISFIT * amperes
        on_paths = np.abs(free_rises @ constants - shortfalls) > _MISFIT * amperes
        self._report(name, on_rims, on_paths)
        return self._skin.at_dofs(potential.toarray()[:, 0] + free_potential @ constants)

    def _refuse_cut_holes(self) -> None:
        twins = np.arange(self._skin.size) if self._sliding is None else self._sliding.stator_nodes
        for repeat in self._repeats:
            nodes = np.vstack([pair.slave.nodes for pair in self._pairs if pair.repeat is repeat])
            if connected_pieces(twins[nodes], len(twins)).max() > 0:
                raise InputError(
                    f"The periodic boundary {repeat.second} is in several pieces, which a problem "
                    "with windings cannot have. Name all of it, and mesh any hole that it cuts."
                )

    def _report(self, name: str, on_rims: np.ndarray, on_paths: np.ndarray) -> None:
        is_turn = [self._pairs[path.pair].repeat.motion.is_turn for path in self._periods.paths]
        if on_rims.any() or on_paths[is_turn].any():
            raise InputError(
                f"Flux-normal or periodic boundaries enclose the net current of the coil {name!r}, "
                "so no field obeys Ampère's law. Mesh its return side, check the sign of the "
                "periodic boundaries, or make a part of the others flux-parallel."
            )
        if on_paths.any() and not self._boundaries.any_flux_normal:
            warn(
                self._space.comm,
                f"The coil {name!r} has a net current in each period. Its field is taken to be as "
                "strong on one side of the strip as on the other. If it vanishes on one side, "
                "name that boundary as flux-normal.",
            )


def _column(values: np.ndarray) -> csr_array:
    return csr_array(values[:, None])


def _solve_in_turn(
    first: np.ndarray, first_rhs: np.ndarray, second: np.ndarray, second_rhs: np.ndarray
) -> np.ndarray:
    """Least squares for two systems. The second gets only the freedom that the first leaves."""
    solution = np.linalg.lstsq(first, first_rhs, _RANK_TOLERANCE)[0]
    free = null_space(np.linalg.qr(first, "r"), _RANK_TOLERANCE)
    left, sizes, right = np.linalg.svd(second @ free, full_matrices=False)
    kept = sizes > 10 * _RANK_TOLERANCE  # the systems' entries are about one
    steps = left[:, kept].T @ (second_rhs - second @ solution) / sizes[kept]
    return solution + free @ right[kept].T @ steps
