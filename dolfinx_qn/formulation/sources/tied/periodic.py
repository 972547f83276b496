"""The jump of the potential across a periodic pair that makes a source field repeat."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.coupling.coupling import PeriodicPair
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.sources.tied.surface_fields import SurfaceFit, halves_on, outflows
from dolfinx_qn.formulation.sources.wall_potentials import HalfCirculations
from dolfinx_qn.mesh.surfaces.facets import indicators
from dolfinx_qn.mesh.surfaces.overlaps import overlaps
from dolfinx_qn.parallel.reductions import gathered

_CROSSING_MISFIT = 0.25  # of the current through both boundaries: more than two meshes explain
_NO_CROSSING = 1e-3


class Jump(NamedTuple):
    """Potentials on the two boundaries whose gradients leave fields that are copies.

    Attributes:
        master: At the nodes of the first boundary.
        slave: At those of the second.
        values: The slave's, less what the ties make of the master's.
    """

    master: np.ndarray
    slave: np.ndarray
    values: np.ndarray


class PeriodicJumps:
    """Finds the jumps across one pair. Collective.

    Args:
        space: The space.
        pair: The pair.
        weights: For each cell, how much a misfit of h counts on its facets.

    Attributes:
        freedom: Columns that may be added to a jump: a constant on each piece of the slave.
    """

    def __init__(self, space: Space, pair: PeriodicPair, weights: np.ndarray) -> None:
        self._space, self._pair, count = space, pair, pair.matrix.shape[0]
        self._master, self._slave = (
            SurfaceFit(patch, count, gathered(space.comm, weights[patch.cells]))
            for patch in (pair.master, pair.slave)
        )
        self.freedom = indicators(self._slave.piece)
        pieces = overlaps(pair.slave.facets, pair.placed)
        shares = pieces.sizes / np.bincount(pieces.first, pieces.sizes)[pieces.first]
        shape = len(pair.slave.nodes), len(pair.master.nodes)
        self._means = pair.repeat.sign * csr_array((shares, (pieces.first, pieces.second)), shape)

    def of(self, name: str, circulations: HalfCirculations, amperes: float) -> Jump:
        """The jump for the coil with this name, which carries about `amperes`."""
        pair, repeat = self._pair, self._pair.repeat
        on_master, on_slave = (
            halves_on(self._space, patch, circulations) for patch in (pair.master, pair.slave)
        )
        leaving = outflows(pair.slave, on_slave)
        densities = outflows(pair.master, on_master) / pair.master.facets.sizes
        entering = -(self._means @ densities) * pair.slave.facets.sizes
        crossing = np.abs(leaving).sum() + np.abs(entering).sum()
        if np.abs(leaving - entering).sum() > _CROSSING_MISFIT * crossing + _NO_CROSSING * amperes:
            raise InputError(
                f"The current of the coil {name!r} crosses the periodic boundaries {repeat.first} "
                f"and {repeat.second}, but does not go on from one to the other with the sign "
                f"{repeat.sign:+d}. Put all pieces of the coil into its region, and check the sign."
            )

        # Without its rough gradient part, the field passes well to a mesh that does not match.
        master, rest = self._master.fit(on_master)
        slave, _ = self._slave.fit(on_slave, repeat.motion.turned(self._means @ rest, repeat.pitch))
        return Jump(master, slave, slave - repeat.sign * pair.matrix @ master)
