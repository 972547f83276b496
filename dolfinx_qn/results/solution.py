"""A converged load step, and the answers that follow from it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError
from dolfinx_qn.materials.material import MU0
from dolfinx_qn.materials.sheets.specific_loss import SpecificLoss
from dolfinx_qn.model.coils import AppliedField
from dolfinx_qn.model.domain import Group
from dolfinx_qn.model.problem import Problem, coil_senses, current_of, winding_names
from dolfinx_qn.model.section import Section
from dolfinx_qn.nonlinear.history import Iteration
from dolfinx_qn.parallel.failures import warn
from dolfinx_qn.results.fluxes import boundary_flux
from dolfinx_qn.results.loss_per_mass import specific_loss
from dolfinx_qn.results.losses import Losses
from dolfinx_qn.results.machines.gap_field import GapField, gap_field
from dolfinx_qn.results.post_processor import PostProcessor
from dolfinx_qn.results.probing.probes import Search
from dolfinx_qn.results.step_data import StepData
from dolfinx_qn.results.view import SolutionView

type Since = Solution | Literal["start"] | None

_TOO_WEAK = (
    "The field there is so much weaker than in the rest of the device that it has not converged: "
    "take it as an upper bound. Unless it is lost in round-off, at about 1e-12 of the rest, "
    "a higher max_iterations resolves it."
)


class Solution:
    """One converged load step. It does not change with later steps.

    Methods, `energy`, `mesh_error` and the DOLFINx functions are collective: use them on all ranks,
    and all get the same numbers. Flux linkages, inductances, energies and losses hold the problem's
    `depth` and `symmetry`. Forces, torques and fluxes hold the depth, and are the meshed part's.
    But `rotor_torque`, `rotor_force` and any torque in a periodic sector are the whole device's.

    Positions and vectors belong to the stator's frame, and may lie in any periodic copy of the
    mesh. Only the DOLFINx functions stay on the mesh as drawn, with the rotor in its own frame.

    All results are in SI units. Positions in m, and b in T and h in A/m at them, have the shape
    (points, dim). A force in N and a mean flux density have the shape (dim,), and an inductance
    matrix in H has the shape (coils, coils).

    Attributes:
        problem: The problem.
        number: How many steps the solver had made, with this one.
        time: In s, or `None` for a static step.
        coenergy: The total co-energy in J.
        history: A record of each iteration.
        currents: The current of each coil, circuit and branch of the network in A.
        voltages: Likewise in V, by the run's time rule. One that needs a rate is NaN at the first
            time of a run, and so is one between parts of a network that nothing joins.
        angle: That of a turning rotor in radians, or else zero.
        position: That of a travelling rotor in m, or else zero.
        speed: The rotor's, in rad/s or m/s.

    Examples:
        >>> iron = {("limbs", "yokes"): qn.Anhysteretic(qn.Arctan(js=1.57, a=90.0))}
        >>> coils = {"left": qn.PlanarCoil(positive="left_out", negative="left_in", turns=90)}
        >>> problem = qn.Problem(qn.read_mesh("meshes/team32.msh"), iron, coils, depth=0.0024)
        >>> solution = qn.Solver(problem).solve({"left": 1.0})
        >>> b = solution.b_at([(0.0, 0.0)])  # in the centre limb
        >>> print(b.shape, f"{np.linalg.norm(b):.2f} T")
        (1, 2) 0.81 T
        >>> print(f"{solution.inductance('left'):.2g} H, {solution.energy:.2g} J")
        0.002 H, 0.0026 J
    """

    def __init__(
        self,
        instruments: PostProcessor,  # the argument's name is released
        data: StepData,
        number: int,
        time: float | None,
        coenergy: float,
        history: Sequence[Iteration],
    ) -> None:
        self._post_processor, self._data = instruments, data
        self._view = SolutionView(instruments, data)
        self._formulation, self._space = instruments.formulation, self._view.space
        self.problem = problem = self._formulation.problem
        self.number, self.time, self.coenergy = number, time, float(coenergy)
        self.history = tuple(history)
        coil_currents = self._view.amplitudes[: len(problem.coils)]
        self.currents: Mapping[str, float] = {
            name: current_of(problem, name, coil_currents)
            for name in [*problem.coils, *problem.circuits]
        } | data.branch_currents
        self.voltages: Mapping[str, float] = data.voltages
        self._travels = problem.rotor is not None and problem.rotor.direction is not None
        self.angle, self.position = (0.0, data.position) if self._travels else (data.position, 0.0)
        self.speed = data.speed

    @property
    def iterations(self) -> int:
        """The number of updates of the potential."""
        return len(self.history)

    @property
    def rotor_torque(self) -> float:
        """The torque in N m on the rotor of the whole machine, towards a larger angle."""
        if self.problem.rotor is None or self._travels:
            raise InputError("This problem has no rotor that turns. Use rotor_force or torque.")
        return self._data.torque

    @property
    def rotor_force(self) -> float:
        """The force in N on the travelling rotor of the whole machine, along its direction."""
        if not self._travels:
            raise InputError("This problem has no rotor that travels. Use rotor_torque or force.")
        return self._data.torque

    @cached_property
    def psi(self) -> fem.Function:
        """The reduced scalar potential in A: h = source field − ∇ψ."""
        return self._post_processor.potential("psi", self._view.psi)

    @cached_property
    def h(self) -> fem.Function:
        """The field strength in A/m: DG0 at degree 1, DG1 at degree 2."""
        return self._post_processor.field("h", self._data.h)

    @cached_property
    def b(self) -> fem.Function:
        """The flux density in T: DG0 at degree 1, DG1 at degree 2."""
        return self._post_processor.field("b", self._data.b)

    @cached_property
    def energy(self) -> float:
        """The stored energy in J: ∫ b·h, less the co-energy and the step's losses within it."""
        space, data = self._space, self._data
        losses = self._losses(since=None)
        # A step's co-energy holds all its pinning work, two thirds of the excess loss, half the
        # work of eddy currents in sheets, and none of that in solid parts.
        in_sheets = losses.eddy.copy()
        if self._formulation.eddy is not None:
            in_sheets[self._formulation.eddy.conduction.points] = 0
        dissipated = space.weights @ (losses.hysteresis + 2 / 3 * losses.excess + in_sheets / 2)
        work, exterior = space.local_inner(data.b, data.h), self._formulation.whole.exterior
        if exterior is not None:
            work += MU0 * exterior.square(data.outside_h)
        return float(space.total(work - dissipated)[0]) - self.coenergy

    @property
    def mesh_error(self) -> float:
        """An estimate of the field's error from the mesh, over the field, in the energy norm.

        Energies and inductances are off by about its square. It is no bound, and several times too
        large after a hysteretic part has reversed.
        """
        return self._view.mesh_error.relative

    def b_at(self, points: ArrayLike) -> np.ndarray:
        """The flux density in T at positions in m, with the shape (points, dim).

        A point on an interface takes the side of the iron, and one between cells their mean.
        Beyond an open boundary it is the stray field, with any applied field.
        """
        return self._b_of(self._find(points))

    def h_at(self, points: ArrayLike) -> np.ndarray:
        """The field strength in A/m at positions in m, as in `b_at`."""
        return self._probe(self._data.h, 1.0, self._find(points))

    def j_at(self, points: ArrayLike) -> np.ndarray:
        """The current density in A/m² at positions in m, in conductors and stranded coils.

        It has the shape (points, 3). In 2-D it has the shape (points,), and counts as the current
        in a coil's positive side does. A point on a conductor's surface takes the side within.
        """
        density = self._post_processor.current_density
        return density.probe(self._view.j, points, self._data.position)

    def _find(self, points: ArrayLike) -> Search:
        return self._post_processor.probes.find(points, self._data.position)

    def _b_of(self, search: Search) -> np.ndarray:
        return self._probe(self._data.b, MU0, search)

    def _probe(self, field: np.ndarray, per_h_in_air: float, search: Search) -> np.ndarray:
        probes, space, data = self._post_processor.probes, self._space, self._data
        if data.unsettled is not None:
            in_doubt = space.at_points(space.by_cell(data.unsettled).any(axis=1))
            if probes.values(in_doubt.astype(float), search).any():
                warn(space.comm, _TOO_WEAK)
        beyond = probes.h_beyond(data.outside_h, self._view.amplitudes, search)
        return probes.values(field, search) + per_h_in_air * beyond

    def gap_field(self, radius: float, count: int = 720, *, height: float = 0.0) -> GapField:
        """The flux density on a whole circle about the machine's axis, in the stator's frame.

        Args:
            radius: In m.
            count: The number of places, evenly spaced from the angle 0.
            height: In 3-D, where along the axis the circle lies, in m.

        Returns:
            The `angles` in radians, and the `radial`, `tangential` and `axial` components in T,
            each of shape (count,).
        """
        return gap_field(self._formulation, self.b_at, radius, count, height)

    def mean_b(self, where: Group | Section) -> np.ndarray:
        """The mean flux density in T over regions or over a section, as a vector."""
        if isinstance(where, Section):
            return self._post_processor.sections.mean(where, self._data.position, self._b_of)
        weights = self._space.weights * self._formulation.points_of(where)
        *integral, volume = self._space.total(
            *(weights @ self._view.placed(self._data.b)), weights.sum()
        )
        unsettled = self._data.unsettled
        if unsettled is not None and self._space.total(weights @ unsettled)[0] > volume / 2:
            warn(self._space.comm, _TOO_WEAK)
        return np.array(integral) / volume

    def flux(self, where: Group | Section, direction: ArrayLike | None = None) -> float:
        """The flux in Wb through a boundary or a section.

        Args:
            where: A boundary's name or number, several, or a `Section`.
            direction: A vector that points to the side towards which flux counts. By default that
                is outwards on the outer boundary, and the section's own normal.
        """
        if not isinstance(where, Section):
            return boundary_flux(self.problem, self._space, self._data.b, where, direction)
        return self._post_processor.sections.flux(where, self._data.position, self._b_of, direction)

    def _senses(self, name: str) -> np.ndarray:
        if isinstance(self.problem.coils.get(name), AppliedField):
            raise InputError(f"{name!r} is an AppliedField, which has no turns to link flux.")
        return coil_senses(self.problem, name)

    def flux_linkage(self, coil: str) -> float:
        """The flux linkage in Wb of a coil, or of the coils of a circuit: ∂coenergy/∂current."""
        senses = self._senses(coil)
        members = np.flatnonzero(senses)  # another coil's linkage may be NaN
        linkage = float(senses[members] @ self._data.linkages[members])
        if np.isnan(linkage):
            raise InputError(
                f"The flux of an applied field through {coil!r} is unknown: the wires of a "
                "SourceField or ThreadedCoil are not in the mesh."
            )
        return linkage

    @cached_property
    def _inductances(self) -> np.ndarray:
        data = self._data
        return self._post_processor.inductances.matrix(
            data.h, data.memories, data.dt, data.position
        )

    def inductance(self, coil: str, other: str | None = None) -> float:
        """The incremental inductance in H of a coil or circuit, or the mutual one with `other`.

        With hysteresis it is the slope for going on in the direction of this step.
        """
        return float(self.inductance_matrix([coil, coil if other is None else other])[0, 1])

    def inductance_matrix(self, coils: Sequence[str] | None = None) -> np.ndarray:
        """The incremental inductances in H between coils or circuits; by default all coils."""
        names = winding_names(self.problem) if coils is None else coils
        senses = np.reshape(
            [self._senses(name) for name in names], (len(names), len(self.problem.coils))
        )
        return senses @ self._inductances @ senses.T

    def force(self, region: Group) -> np.ndarray:
        """The force in N on a region or several. It warns if `force_error` is above 5 % of it.

        Where the body touches another, or ideal iron, this is the force as a gap between them
        closes. Where planes of symmetry cut it, the components across them are zero. In a periodic
        sector it is the force on the meshed part, with zeros across the axis for a closed ring.
        """
        body = self._post_processor.body(region)
        estimate = body.force(self._view.field_state, self._data.position)
        body.report("force", estimate)
        return estimate.value

    def force_error(self, region: Group) -> float:
        """An estimate in N of how far the mesh puts `force` off. It is no bound."""
        return (
            self._post_processor.body(region)
            .force(self._view.field_state, self._data.position)
            .error
        )

    def torque(
        self, region: Group, centre: ArrayLike | None = None, axis: ArrayLike = (0, 0, 1)
    ) -> float:
        """The torque in N m on regions, about an axis through `centre` or the origin.

        It warns if `torque_error` is above 5 % of it. In a periodic sector it is the sum over the
        regions and all their copies.
        """
        body = self._post_processor.body(region)
        estimate = body.torque(self._view.field_state, centre, axis, self._data.position)
        body.report("torque", estimate)
        return float(estimate.value[0])

    def torque_error(
        self, region: Group, centre: ArrayLike | None = None, axis: ArrayLike = (0, 0, 1)
    ) -> float:
        """An estimate in N m of how far the mesh puts `torque` off. It is no bound."""
        body = self._post_processor.body(region)
        return body.torque(self._view.field_state, centre, axis, self._data.position).error

    def _losses(self, since: Since) -> Losses:
        if since is None:
            return self._data.losses.since(self._data.earlier_losses)
        if isinstance(since, Solution):
            earlier: Solution = since
            if earlier._post_processor is self._post_processor:
                return self._data.losses.since(earlier._data.losses)
        if since != "start":
            raise InputError('since must be an earlier solution of the same solver, or "start".')
        return self._data.losses

    def hysteresis_loss(self, region: Group | None = None, *, since: Since = None) -> float:
        """The work in J that pinning dissipated, Σ wχ|J − Jp|.

        Args:
            region: Where; by default everywhere.
            since: An earlier solution, such as that of a period ago, or `"start"`. By default the
                loss is that of this step.
        """
        return self._formulation.integral(self._losses(since).hysteresis, region)

    def eddy_loss(self, region: Group | None = None, *, since: Since = None) -> float:
        """The work in J that currents in solid parts and sheets dissipated, as for hysteresis."""
        return self._formulation.integral(self._losses(since).eddy, region)

    def excess_loss(self, region: Group | None = None, *, since: Since = None) -> float:
        """The excess loss of sheets in J, as for hysteresis. It is no part of `eddy_loss`."""
        return self._formulation.integral(self._losses(since).excess, region)

    def specific_loss(
        self, region: Group | None = None, *, since: "Solution", density: float | None = None
    ) -> SpecificLoss[float]:
        """The mean `hysteresis`, `classical`, `excess` and `total` loss in W/kg.

        Args:
            region: Where; by default in all materials that have a density.
            since: An earlier step of the run, such as that of a period ago.
            density: That of the steel in kg/m³, if its material has none.
        """
        start = since.time if isinstance(since, Solution) else None
        if start is None or self.time is None or start >= self.time:
            raise InputError("A power needs a time span: since must be an earlier step of a run.")
        losses, duration = self._losses(since), self.time - start
        return specific_loss(self._formulation, losses, duration, region, density)

    def hysteresis_loss_density(self, *, since: Since = None) -> fem.Function:
        """`hysteresis_loss` as a field in J/m³."""
        return self._post_processor.field("hysteresis_loss", self._losses(since).hysteresis)

    def eddy_loss_density(self, *, since: Since = None) -> fem.Function:
        """`eddy_loss` as a field in J/m³."""
        return self._post_processor.field("eddy_loss", self._losses(since).eddy)

    def excess_loss_density(self, *, since: Since = None) -> fem.Function:
        """`excess_loss` as a field in J/m³."""
        return self._post_processor.field("excess_loss", self._losses(since).excess)

    def demagnetisation(self, region: Group | None = None) -> float:
        """The share of the remanence that is lost for good, as a mean over the `Magnet`s' volume.

        It is 0 for whole magnets, and 2 for fully reversed ones. What heat takes only while it
        lasts does not count.

        Args:
            region: The regions whose magnets count; by default all.
        """
        return self._view.mean_demagnetisation(region)

    def __repr__(self) -> str:
        words = ["static" if self.time is None else f"t = {self.time:g} s"]
        if self.problem.rotor is not None:
            words.append(f"at {self._data.position:g} {'m' if self._travels else 'rad'}")
        words += [f"{self.iterations} iterations", f"co-energy {self.coenergy:.6g} J"]
        words += [f"{name}: {amperes:.6g} A" for name, amperes in self.currents.items()]
        return f"Solution({', '.join(words)})"


class HasView(Protocol):
    """A `Solution`, or a `HarmonicSolution`, which shows its instant ωt = 0."""

    problem: Problem

    @property
    def _view(self) -> SolutionView: ...


def view_of(solution: HasView) -> SolutionView:
    """A solution's point data. It is no member of `Solution`, whose members stay for good."""
    return solution._view  # noqa: SLF001
