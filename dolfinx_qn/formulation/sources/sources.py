"""Everything that drives the field: h = Σ amplitude · source − ∇ψ."""

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.boundaries import Boundaries
from dolfinx_qn.formulation.forms import Forms
from dolfinx_qn.formulation.sources.applied_fields import AppliedFields
from dolfinx_qn.formulation.sources.coil_fields import CoilFields, CurrentElements
from dolfinx_qn.formulation.sources.face_currents import NetCurrents
from dolfinx_qn.formulation.sources.given_fields import given_field
from dolfinx_qn.formulation.sources.tied.potentials import TiedPotentials
from dolfinx_qn.formulation.system import System
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.model.coils import AppliedField, Coil, GivenField, VectorField
from dolfinx_qn.model.problem import Problem, winding_names

_TOLERANCE = 1e-4
_LOOP = "(a loop in the conductors)"


class Sources:
    """In order: the coils, an applied field, the conductors' loops, and the potentials.

    Each source is stored as the field that it causes in the linear device with permeability μ̄.
    So ψ = 0 is a fair first guess, and h in iron is not a small difference of large numbers.
    A rotor's interface counts as ideal iron in that device, so that the field fits every angle.
    Beyond an open boundary, applied fields are left out of h: it is the device's own field there.

    Args:
        problem: The problem.
        forms: The weak form.
        boundaries: The problem's boundaries.
        system: The linear problem with μ̄.
        magnetic: A mask of the cells whose material is not nearly air, or that conduct.
        net_currents: Those of the conductors, if there are any.

    Attributes:
        fields: Shape (sources, points of the whole space, dim).
        offsets: For each source, the potential u with: stored field = user's field − ∇u.
        steady: The amplitudes with no current in any coil.
        floating: The indices of the floating potentials.
        loops: Those of the conductors' loops.
        conducting: The circulations along the edges of each solid conductor and loop, by index.
        crossed_walls: The local walls that an applied field passes through.
        applied_fields: Each applied field as the user gave it, by index.
        backgrounds: The flux density of each.
        currents: The current elements of each stranded coil, by index.
        applied_linkages: The flux of each applied field (column) through each coil (row).
    """

    def __init__(
        self,
        problem: Problem,
        forms: Forms,
        boundaries: Boundaries,
        system: System,
        magnetic: np.ndarray,
        net_currents: NetCurrents | None = None,
    ) -> None:
        space, self._whole = system.space, system.whole
        whole = self._whole
        coils = dict(problem.coils)
        if problem.applied_field:
            coils["(applied_field)"] = problem.applied_field
        # A lift is a potential with given values on the boundary. Its gradient acts as a source.
        lifts = list(boundaries.floating)
        if problem.potentials:
            lifts.insert(0, boundaries.prescribed)
        fed, closed = net_currents or NetCurrents({}, [])
        self.loops = list(range(len(coils), len(coils) + len(closed)))
        with_current = len(coils) + len(closed)
        count = with_current + len(lifts)
        self.floating = list(range(count - len(boundaries.floating), count))
        self.steady = np.zeros(count)
        self.steady[len(problem.coils) : count - len(self.floating)] = 1
        self.steady[self.loops] = 0
        self.conducting: dict[int, np.ndarray] = {}
        self.crossed_walls = np.empty(0, np.int32)
        self.fields = np.zeros((count, len(whole.weights), space.dim))
        self.offsets = np.zeros((count, space.dofs.size))
        self.applied_fields: dict[int, VectorField] = {}
        self.backgrounds: dict[int, np.ndarray] = {}
        self.currents: dict[int, CurrentElements] = {}
        self.applied_linkages = np.zeros((count, count))

        tied = None
        if with_current:
            tied = _tied_potentials(problem, space, boundaries, magnetic, bool(closed))
        wound: dict[int, tuple[str, Coil | np.ndarray]] = {}
        for index, (name, coil) in enumerate(coils.items()):
            if isinstance(coil, GivenField):
                field, self.offsets[index], amperes = given_field(
                    space, boundaries, tied, name, coil
                )
                self._set_field(index, field, amperes)
            else:
                wound[index] = name, fed.get(name, coil)
            if isinstance(coil, AppliedField):
                self.applied_fields[index] = coil.field
        wound |= {index: (_LOOP, loop) for index, loop in zip(self.loops, closed, strict=True)}
        applied, functions = None, self.applied_fields
        if functions:
            applied = AppliedFields(space, forms, boundaries, magnetic, functions)
            self.crossed_walls = np.intersect1d(applied.crossed_walls, boundaries.walls)
            for index in functions:
                as_given = self.fields[index, whole.in_mesh] + space.gradient(self.offsets[index])
                self.backgrounds[index] = applied.flux_density(as_given)
            self.applied_linkages[:with_current, list(functions)] = np.nan  # until wires are known
        if wound:
            self._add_coils(CoilFields(problem, space, boundaries, tied), wound, applied)
        for index, lift in enumerate(lifts, with_current):
            self.fields[index], self.offsets[index] = -whole.gradient(lift), lift
        if applied is not None and problem.rotor is not None:
            self._lead_backgrounds_round_the_rotor(applied, with_current)
        self.backgrounds = {index: whole.padded(b) for index, b in self.backgrounds.items()}
        self._project_out_gradients(system)
        if self.floating:
            self._balance_floating_potentials(system)
        self.offsets[list(wound)] = 0  # the tree's gauge means nothing to the user

    def _set_field(self, index: int, in_mesh: np.ndarray, net_current: float) -> None:
        whole = self._whole
        self.fields[index, whole.in_mesh] = in_mesh
        if whole.exterior is not None and net_current:
            self.fields[index, whole.outside] = net_current * whole.exterior.circling_field()

    def _add_coils(
        self,
        builder: CoilFields,
        coils: dict[int, tuple[str, Coil | np.ndarray]],
        applied: AppliedFields | None,
    ) -> None:
        for index, (name, coil) in coils.items():
            field = builder.build(name, coil)
            self._set_field(index, field.values, field.net_current)
            if field.elements is None:
                continue
            if isinstance(coil, np.ndarray):
                self.conducting[index] = field.circulations
            else:
                self.currents[index] = field.elements
            if applied is None:
                continue
            # In a shield the device's own flux all but cancels the applied one, so both must be
            # summed by the same rule.
            confined = builder.confined(field, applied.open_air, applied.crossed_walls)
            for column, b in self.backgrounds.items():
                if confined is None:
                    linkage = applied.linkage(column, field.elements)
                else:
                    linkage = self._whole.space.local_inner(confined, b)
                self.applied_linkages[index, column] = self._whole.total(linkage)[0]

    def _lead_backgrounds_round_the_rotor(self, applied: AppliedFields, coil_count: int) -> None:
        for index, b in self.backgrounds.items():
            self.backgrounds[index] = applied.round_the_rotor(b)
            difference = self._whole.padded(self.backgrounds[index] - b)
            change = self._whole.total(self._local_products(difference))[0]
            self.applied_linkages[:coil_count, index] += change[:coil_count]

    def _project_out_gradients(self, system: System) -> None:
        whole, fields = self._whole, self.fields
        for index in range(len(fields)):
            if index in self.backgrounds:
                flux = system.flux(fields[index]) - self.backgrounds[index]
                potential = system.solve(flux, Tolerance(_TOLERANCE / 1000))
                fields[index] -= whole.gradient(potential)
            else:
                fields[index], potential = system.project_out_gradient(fields[index], _TOLERANCE)
            self.offsets[index] += potential

    def _balance_floating_potentials(self, system: System) -> None:
        """Add to each source the floating potentials with which no net flux crosses their walls."""
        local_fluxes = []
        for index, field in enumerate(self.fields):
            b = system.flux(field) - self.backgrounds.get(index, 0)
            local_fluxes.append(self._local_products(b)[self.floating])
        wall_fluxes = self._whole.total(*local_fluxes)
        first = self.floating[0]
        weights = np.linalg.solve(wall_fluxes[first:], wall_fluxes[:first].T).T
        self.fields[:first] -= np.tensordot(weights, self.fields[first:], 1)
        self.offsets[:first] -= weights @ self.offsets[first:]

    def _local_products(self, b: np.ndarray) -> np.ndarray:
        """This rank's part of ∫ b · field, for each source."""
        return np.tensordot(self.fields, self._whole.weights[:, None] * b, 2)

    def field(self, amplitudes: np.ndarray) -> np.ndarray:
        """The total source field at the points."""
        return np.tensordot(amplitudes, self.fields, 1)

    def background(self, amplitudes: np.ndarray) -> np.ndarray | None:
        """The flux density that applied fields send through the boundary, if there are any."""
        terms = [amplitudes[index] * flux for index, flux in self.backgrounds.items()]
        return np.sum(terms, axis=0) if terms else None

    def outside_linkages(self, amplitudes: np.ndarray) -> np.ndarray:
        """The flux of the applied fields through each source; NaN where it cannot be known."""
        used = amplitudes != 0
        return self.applied_linkages[:, used] @ amplitudes[used]

    def applied_drive(self, amplitudes: np.ndarray, coupling: np.ndarray) -> np.ndarray:
        """The flux of the applied fields through each free value of a load."""
        is_coupled = coupling.any(axis=1)
        linkages = self.outside_linkages(amplitudes)[is_coupled]
        if np.isnan(linkages).any():
            raise InputError(
                "In an applied field, a SourceField or ThreadedCoil can only be fed by a current."
            )
        return linkages @ coupling[is_coupled]

    def linkages(self, amplitudes: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The flux linkage of each source: the derivative of the co-energy. Collective."""
        background = self.background(amplitudes)
        own = self._local_products(b if background is None else b - background)
        return self._whole.total(own)[0] + self.outside_linkages(amplitudes)


def _tied_potentials(
    problem: Problem, space: Space, boundaries: Boundaries, magnetic: np.ndarray, has_loops: bool
) -> TiedPotentials | None:
    if boundaries.coupling is None:
        return None
    has_currents = has_loops or winding_names(problem)
    if problem.periodic and problem.potentials and has_currents:
        raise InputError(
            "A problem with periodic boundaries can have potentials or windings, not both. "
            "A conductor that carries a net current counts as a winding."
        )
    # Where two meshes cannot agree, a misfit of h does the least harm in a coil and most in iron.
    in_coils = problem.domain.cells([coil.regions for coil in problem.coils.values()])
    weights = np.where(np.isin(space.cells, in_coils), 1e-3, np.where(magnetic, 1e3, 1.0))
    return TiedPotentials(space, boundaries, weights)
