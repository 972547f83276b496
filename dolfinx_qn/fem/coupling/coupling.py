"""All ties of a problem, at any position of its rotor."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.constraints import Ties
from dolfinx_qn.fem.coupling.mortar import (
    interpolation,
    node_sizes,
    projection,
    reciprocal,
    scaled_rows,
    with_rims,
)
from dolfinx_qn.fem.coupling.skin import Patch, Skin
from dolfinx_qn.fem.space import Space
from dolfinx_qn.fem.topology import outer_facets
from dolfinx_qn.mesh.surfaces.facets import Facets
from dolfinx_qn.model.motion.interface import Interface
from dolfinx_qn.model.motion.periodic import Repeat

_MATCHING = 1e-3  # nodes that are this share of a facet apart are meant to match
_ROUND_OFF = 1e-10
_LONGEST_CHAIN = 8
_MAIN_TERM = 0.4  # every node on a rim has one as large, and its sign is the tie's


class PeriodicPair(NamedTuple):
    """The boundaries of one repeat, on the rotor or on the stator.

    Attributes:
        repeat: The repeat.
        master: Its first boundaries.
        slave: Its second boundaries.
        placed: The master's facets, moved onto the slave.
        matrix: From the master's nodes to the slave's, without the repeat's sign.
        rim: The slave's nodes that lie on another boundary with a condition, or on the master.
    """

    repeat: Repeat
    master: Patch
    slave: Patch
    placed: Facets
    matrix: csr_array
    rim: np.ndarray


class Coupling:
    """The second boundary of a repeat follows the first, and the rotor's side the stator's.

    All is collective.

    Args:
        space: The space, which is cut at the interface.
        repeats: The ways in which the mesh repeats.
        interface: The rotor's, if there is one.
        conditioned: The local flux-normal and open facets, whose nodes follow only each other.

    Attributes:
        skin: The nodes on the outer boundary and on the interface.
        pairs: The periodic boundaries.
        rotor_side: The rotor's side of the interface; empty if there is none.
        stator_side: The other side.
        interface_dofs: A mask of the degrees of freedom on both.
        tied_dofs: A mask of those on the interface or on any periodic boundary.
    """

    def __init__(
        self,
        space: Space,
        repeats: Sequence[Repeat],
        interface: Interface | None,
        conditioned: np.ndarray,
    ) -> None:
        self._space, self.repeats, self.interface = space, repeats, interface
        sliding = np.empty(0, int) if interface is None else interface.facets
        self.skin = skin = Skin(space, np.r_[np.flatnonzero(outer_facets(space.domain)), sliding])
        self.rotor_side = skin.patch(sliding, space.moves)
        self.stator_side = skin.patch(sliding, ~space.moves)
        on_interface = skin.mask(self.rotor_side, self.stator_side)
        self.pairs = list(
            self._find_pairs(repeats, on_interface | skin.mask(skin.patch(conditioned)))
        )
        on_pairs = skin.mask(*(side for pair in self.pairs for side in (pair.master, pair.slave)))
        self.interface_dofs = skin.at_dofs(on_interface)
        self.tied_dofs = skin.at_dofs(on_interface | on_pairs)
        self._periodic = {signed: self._periodic_rows(signed) for signed in (True, False)}
        self._averaging = self._averaging_across_rims()

    def _find_pairs(self, repeats: Sequence[Repeat], is_held: np.ndarray) -> Iterator[PeriodicPair]:
        space, skin, facets = self._space, self.skin, self._space.domain.facets
        patches = [
            (
                repeat,
                skin.patch(facets(repeat.first), side),
                skin.patch(facets(repeat.second), side),
            )
            for repeat in repeats
            for side in (~space.moves, space.moves)
        ]
        conditions = is_held + sum(skin.mask(m).astype(int) + skin.mask(s) for _, m, s in patches)
        is_rim = conditions > 1
        for repeat, master, slave in patches:
            if not len(slave.nodes):
                continue
            placed = master.facets.copies(repeat.motion, [repeat.pitch])
            projected = projection(space.comm, slave, master, placed, np.ones(1), skin.size)
            matrix = with_rims(
                slave, projected, interpolation(slave, master, placed, is_rim), is_rim
            )
            rim = np.flatnonzero(is_rim & skin.mask(slave))
            yield PeriodicPair(repeat, master, slave, placed, _matched(matrix), rim)

    def _periodic_rows(self, signed: bool) -> tuple[csr_array, np.ndarray]:
        """The terms of all periodic ties, and a mask of the tied nodes."""
        skin = self.skin
        rows, is_tied = csr_array((skin.size, skin.size)), np.zeros(skin.size, bool)
        for pair in self.pairs:
            sign = pair.repeat.sign if signed else 1
            # A node on the axis is its own copy: it is free, or else zero.
            on_axis, is_new = pair.matrix.diagonal() == 1, skin.mask(pair.slave) & ~is_tied
            rows += scaled_rows(pair.matrix, sign * (is_new & ~on_axis))
            is_tied |= is_new & (~on_axis | (sign < 0))
        return rows, is_tied

    def _averaging_across_rims(self) -> csr_array:
        """Gives matching nodes at the ends of the rotor's side the value that a whole rotor has."""
        rows, is_tied = self._periodic[True]
        sizes, terms = node_sizes(self.rotor_side, self.skin.size), np.diff(rows.indptr)
        sizes[is_tied & (terms == 0)] = 0  # it stays zero on the axis
        matches = scaled_rows(rows, (sizes > 0) & (terms == 1))
        sums = csr_array((eye_array(len(sizes)) + matches + matches.T) @ diags_array(sizes))
        return scaled_rows(sums, reciprocal(abs(sums).sum(axis=1)))

    def _sliding_rows(self, position: float) -> csr_array:
        assert self.interface is not None
        rotor, stator = self.rotor_side, self.stator_side
        copies, signs = self.interface.stator_copies(stator.facets, position)
        return projection(self._space.comm, rotor, stator, copies, signs, self.skin.size)

    def _resolved_rows(self, position: float | None, signed: bool) -> tuple[csr_array, np.ndarray]:
        """The terms of all ties, none from a node that is tied itself, and the tied nodes."""
        rows, is_tied = self._periodic[signed]
        if position is not None and self.interface is not None:
            slides = self.skin.mask(self.rotor_side)
            rows = scaled_rows(rows, ~slides) + self._averaging @ self._sliding_rows(position)
            is_tied = is_tied | slides
        substitution = rows + diags_array((~is_tied).astype(float))
        for _ in range(_LONGEST_CHAIN):
            rows = _without(rows, _ROUND_OFF)
            if not is_tied[rows.indices].any():
                return rows, is_tied
            rows = rows @ substitution
        raise InputError(
            "The periodic boundaries follow each other in a circle. Name the same side first in "
            "each Periodic."
        )

    def ties(self, position: float | None, *, signed: bool = True) -> Ties:
        """This rank's ties.

        Args:
            position: The rotor's angle or distance. `None` leaves its interface open.
            signed: `False` takes antiperiodic boundaries for periodic ones.
        """
        skin = self.skin
        rows, is_tied = self._resolved_rows(position, signed)
        terms = rows[skin.local_nodes].tocoo()
        dofs, masters = skin.local_dofs[terms.row], skin.numbers[terms.col]
        return Ties(dofs, masters, terms.data, skin.at_dofs(is_tied))

    def links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Nodes on rims and on the interface, the node that each mainly follows, and the sign."""
        rims = [pair.repeat.sign * pair.matrix[pair.rim] for pair in self.pairs]
        nodes = [pair.rim for pair in self.pairs]
        if self.interface is not None:
            nodes.append(np.unique(self.rotor_side.nodes))
            rims.append(self._sliding_rows(0.0)[nodes[-1]])
        terms = csr_array(vstack(rims)).tocoo()
        is_main = np.abs(terms.data) > _MAIN_TERM
        tied = np.concatenate(nodes)[terms.row[is_main]]
        return tied, terms.col[is_main], np.sign(terms.data[is_main])

    def made_periodic(
        self, values: np.ndarray, kept: np.ndarray, *, signed: bool = True
    ) -> np.ndarray:
        """`values` with the periodic ties imposed, except at the degrees of freedom in `kept`."""
        skin = self.skin
        rows, is_tied = self._resolved_rows(None, signed)
        followed = skin.at_dofs(rows @ skin.at_nodes(values))
        return np.where(skin.at_dofs(is_tied) & ~kept, followed, values)


def _without(matrix: csr_array, smallest: float) -> csr_array:
    """The matrix without its entries below a size."""
    matrix = matrix.copy()
    matrix.data[np.abs(matrix.data) < smallest] = 0
    matrix.eliminate_zeros()
    return matrix


def _matched(matrix: csr_array) -> csr_array:
    """Make exact the rows of nodes that match but for the rounding of a mesh file."""
    counts = np.diff(matrix.indptr)
    matches = np.repeat(np.diff(_without(matrix, _MATCHING).indptr) == 1, counts)
    matrix = matrix.copy()
    matrix.data[matches] = matrix.data[matches].round()
    return _without(matrix, _ROUND_OFF)
