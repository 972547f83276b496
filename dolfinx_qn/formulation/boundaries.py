"""Where the potential is held, and where it is tied: the constraints of a problem."""

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.constraints import Constraints, Ties
from dolfinx_qn.fem.coupling.coupling import Coupling
from dolfinx_qn.fem.space import Space
from dolfinx_qn.fem.topology import outer_facets
from dolfinx_qn.mesh.surfaces.facets import signed_pieces
from dolfinx_qn.model.motion.periodic import periodic_facets
from dolfinx_qn.model.problem import Problem, geometry_of, open_boundary_of, walls_of
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.parallel.reductions import anywhere
from dolfinx_qn.parallel.rows import fetch_rows


class Boundaries:
    """The potential is constant on each connected piece of the flux-normal boundary.

    A piece with no given potential floats: it takes the value at which no net flux crosses it.
    Pieces that meet across periodic boundaries or a rotor's interface are one. In open space the
    potential is zero at infinity, and so on every piece that reaches it.

    Attributes:
        periodic: The local periodic facets.
        walls: The other outer facets of this rank's cells, but for an axis.
        flux_parallel: Those of the walls that are.
        flux_normal: Likewise.
        open: Likewise.
        open_boundary: Its description, if there is one.
        source_free: The flux-normal and the open walls. No coil's source field runs along them.
        any_flux_normal: Whether any rank has a flux-normal wall.
        any_source_free: Likewise.
        coupling: The ties, if the problem has periodic boundaries or a rotor.
        piece: The flux-normal piece of each degree of freedom, or −1.
        piece_count: The number of pieces.
        held: The pieces that do not float by themselves.
        at_infinity: Those of them that meet the open boundary.
        has_several_potentials: Whether the potential is given on more than one piece.
        dirichlet_dofs: A mask of the degrees of freedom that the iteration leaves alone.
        prescribed: The given potentials at the degrees of freedom of their pieces, else zero.
        floating: For each floating piece, a potential that is one on it and zero on the others.
    """

    def __init__(self, problem: Problem, space: Space) -> None:
        self._space, domain, dofs = space, problem.domain, space.dofs
        repeats, interface = geometry_of(problem)
        self.periodic = periodic_facets(domain, repeats)
        self.flux_parallel, self.flux_normal, self.open = walls = walls_of(problem)
        self.walls, self.source_free = np.concatenate(walls), np.r_[self.flux_normal, self.open]
        self.open_boundary = open_boundary_of(problem)
        if problem.boundaries or problem.potentials:
            outer = outer_facets(domain)
            with together(space.comm, "Checking the boundaries"):
                for name in [*problem.boundaries, *problem.potentials]:
                    if not outer[domain.facets(name)].all():
                        raise InputError(f"The boundary {name!r} has facets inside the mesh.")
        self.any_flux_normal = anywhere(space.comm, len(self.flux_normal))
        self.any_source_free = self.any_flux_normal or self.open_boundary is not None
        self.coupling = None
        if repeats or interface is not None:
            self.coupling = Coupling(space, repeats, interface, self.source_free)
        self._is_antiperiodic = any(repeat.sign < 0 for repeat in repeats)
        self._latest: tuple[float, Constraints] | None = None

        self.piece, self.piece_count = np.full(dofs.size, -1), 0
        self.held: list[int] = []
        self.at_infinity: list[int] = []
        self.has_several_potentials = False
        self.prescribed = np.zeros(dofs.size)
        self.floating: list[np.ndarray] = []
        if self.any_flux_normal:
            self._find_pieces(problem)
        if self.any_source_free:
            self.dirichlet_dofs = space.with_tails(self.piece >= 0)
        else:
            self.dirichlet_dofs = self.gauge_dofs()

    def gauge_dofs(self) -> np.ndarray:
        """A mask of one vertex that fixes the constant, unless antiperiodic boundaries do."""
        if self._is_antiperiodic:
            return np.zeros(self._space.dofs.size, bool)
        if self.coupling is None:
            return self._space.lowest_dof(np.ones(self._space.dofs.size, bool))
        return self._space.lowest_dof(~self.coupling.tied_dofs)

    def _find_pieces(self, problem: Problem) -> None:
        space, domain = self._space, problem.domain
        self.piece, count = space.dofs.components(space.dofs_of_facets(self.flux_normal))
        senses = np.ones(space.dofs.size)
        given: dict[int, float] = {}
        if self.coupling is not None:
            self.piece, senses, count = _joined_pieces(self.coupling, self.piece, count)
        zero = self._pieces_of((self.piece >= 0) & (senses == 0))
        for name, value in problem.potentials.items():
            on_it = space.facet_dofs(np.intersect1d(domain.facets(name), self.flux_normal))
            for sense in 1, -1, 0:
                for index in self._pieces_of(on_it & (senses == sense)):
                    if given.setdefault(index, sense * value) != sense * value:
                        raise InputError(
                            f"The boundary {name!r} is joined, by flux-normal facets, to one with "
                            "another potential. Leave a flux-parallel part between them."
                        )
                    if index in zero and value:
                        raise InputError(
                            f"The boundary {name!r} joins antiperiodic ones, so its potential is 0."
                        )
        self.has_several_potentials = len(given) > 1
        self.piece_count = count
        self.at_infinity = self._pieces_of(space.facet_dofs(self.open))
        given, common = self._relative_to_infinity(given)
        self.held = list(dict.fromkeys([*given, *zero, *self.at_infinity]))
        sliding = [] if self.coupling is None else self._pieces_of(self.coupling.interface_dofs)
        if not (self.held or self._is_antiperiodic or self.open_boundary):
            # The potential is known up to a constant, so hold any one piece.
            self.held = sliding[:1] or self._pieces_of(space.lowest_dof(self.piece >= 0))
        if sliding and (given or set(sliding) - set(self.held)):
            raise InputError(
                "A rotor's interface may meet only one flux-normal boundary, and then the problem "
                "can have no potentials."
            )

        def lift(values: np.ndarray) -> np.ndarray:
            on_pieces = senses * np.append(values, 0)[self.piece]
            if self.coupling is None:
                return on_pieces
            return self.coupling.made_periodic(on_pieces, self.piece >= 0)

        self.prescribed = lift(np.array([given.get(index, 0.0) for index in range(count)]))
        self.floating = [lift(np.eye(count)[k]) for k in range(count) if k not in self.held]
        if common:
            self.floating.append(lift(np.isin(np.arange(count), common)))

    def _relative_to_infinity(self, given: dict[int, float]) -> tuple[dict[int, float], list[int]]:
        """The potentials, and their pieces if these float together against infinity."""
        if self.open_boundary is None or self._is_antiperiodic:
            return given, []
        far = {given[index] for index in self.at_infinity if index in given}
        if len(far) > 1:
            raise InputError("Boundaries that meet the open one must all have one potential.")
        if not far:
            return given, list(given)
        return {index: value - min(far) for index, value in given.items()}, []

    def _pieces_of(self, dofs: np.ndarray) -> list[int]:
        here = set(self.piece[dofs].tolist()) - {-1}
        return sorted(set().union(*self._space.comm.allgather(here)))

    def constraints(self, position: float) -> Constraints:
        """The constraints with the rotor, if there is one, at this position. Collective."""
        if self._latest is None or self._latest[0] != position:
            ties = None if self.coupling is None else self._ties(position)
            self._latest = position, Constraints(self._space.dofs, self.dirichlet_dofs, ties)
        return self._latest[1]

    def constraints_for_sources(self) -> Constraints:
        """Those for gradients that fit every position: they are zero on a rotor's interface."""
        coupling = self.coupling
        if coupling is None or coupling.interface is None:
            return self.constraints(0.0)
        fixed = self.dirichlet_dofs | coupling.interface_dofs
        return Constraints(self._space.dofs, fixed, self._ties(None))

    def _ties(self, position: float | None) -> Ties:
        """Those of the coupling. Each tail follows the tails of its node's masters."""
        assert self.coupling is not None
        space, ties = self._space, self.coupling.ties(position)
        if space.tails is None:
            return ties
        has_tails = space.facet_dofs(self.open)
        both = fetch_rows(space.comm, has_tails[: space.dofs.owned], ties.masters)
        both &= has_tails[ties.dofs]
        steps = np.arange(1, 1 + space.tails.per_node)
        return Ties(
            np.append(ties.dofs, ties.dofs[both, None] + steps),
            np.append(ties.masters, ties.masters[both, None] + steps),
            np.append(ties.weights, np.repeat(ties.weights[both], len(steps))),
            space.with_tails(ties.is_tied),
        )


def _joined_pieces(
    coupling: Coupling, piece: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Join the flux-normal pieces that ties link. Collective.

    Returns:
        For each degree of freedom its new piece, and the sign of the piece's potential there, which
        is zero where the piece is its own negative. Last the number of pieces.
    """
    first, second, signs = coupling.links()
    of_nodes = coupling.skin.at_nodes(piece)
    first, second = of_nodes[first], of_nodes[second]
    both = (first >= 0) & (second >= 0)
    joined, senses = signed_pieces(np.column_stack([first, second])[both], signs[both], count)
    return np.append(joined, -1)[piece], senses[piece], int(joined.max()) + 1
