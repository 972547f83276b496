"""Source fields that the user gives as functions, and the currents that they hold."""

from functools import partial

from mpi4py import MPI

import basix
import numpy as np

from dolfinx_qn.chunks import chunks
from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.cell_maps import hat_slopes, inverse, straight_jacobians
from dolfinx_qn.fem.coupling.coupling import Coupling
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.boundaries import Boundaries
from dolfinx_qn.formulation.sources.coil_fields import CurrentElements
from dolfinx_qn.formulation.sources.edge_fields import from_function
from dolfinx_qn.formulation.sources.net_current import split_net_current
from dolfinx_qn.formulation.sources.tied.potentials import TiedPotentials
from dolfinx_qn.formulation.sources.wall_potentials import HalfCirculations, WallPotentials
from dolfinx_qn.materials.material import vectors_at
from dolfinx_qn.mesh.surfaces.motions import in_space
from dolfinx_qn.mesh.topology import hole_count
from dolfinx_qn.model.coils import GivenField, SourceField
from dolfinx_qn.model.motion.geometry import require_one_side
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.parallel.reductions import anywhere

# A circulation round a cell below this fraction of those along its edges is an error of quadrature.
_NO_CURRENT = 1e-5
_SAME_FIELD = 1e-3


def given_field(
    space: Space, boundaries: Boundaries, tied: TiedPotentials | None, name: str, coil: GivenField
) -> tuple[np.ndarray, np.ndarray, float]:
    """The field at the points less a gradient ∇u, u, and a net current in open space. Collective.

    For a winding, u makes the field normal to flux-normal and open boundaries. A field from outside
    keeps its tangential part there. For both, u makes it fit the ties.
    """
    with together(space.comm, f"The field of {name!r}"):
        field = from_function(space, f"The field of {name!r}", coil.field)
    potential = np.zeros(space.dofs.size)
    circulations: HalfCirculations = partial(_half_circulations, space, name, coil)
    coupling, net_current = boundaries.coupling, 0.0
    if not boundaries.any_source_free and coupling is None:
        return field, potential, net_current
    is_winding = _is_winding(space, name, coil)
    if is_winding:
        net_current, circulations = split_net_current(space, boundaries.open_boundary, circulations)
    elif isinstance(coil, SourceField) and boundaries.open_boundary is not None:
        raise InputError(
            f"The SourceField {name!r} has no current in the mesh. In open space, give the field "
            "of a coil outside the mesh as an AppliedField."
        )
    mean_strength = space.mean(np.linalg.norm(field, axis=1))
    amperes = mean_strength * np.ptp(space.domain.bounds, axis=0).max()
    if boundaries.any_source_free and is_winding:
        potential = WallPotentials(space, boundaries).for_given_field(name, circulations, amperes)
    if tied is not None and coupling is not None:
        repeats = _repeats(space, coupling, name, coil, mean_strength)
        if is_winding:
            potential = tied.for_winding(name, circulations, potential, amperes, repeats=repeats)
        else:
            _check_outside_field(space, boundaries, coupling, name, repeats)
            potential = tied.for_outside_field(circulations)
    return field - space.gradient(potential), potential, net_current


def _repeats(space: Space, coupling: Coupling, name: str, coil: GivenField, size: float) -> bool:
    """Whether the field, whose strength is about `size`, is the same on periodic boundaries."""
    misfits = [0.0]
    with together(space.comm, f"The field of {name!r}"):
        for pair in coupling.pairs:
            here, there = (
                vectors_at(f"The field of {name!r}", coil.field, facets.centres)
                for facets in (pair.master.facets, pair.placed)
            )
            copy = pair.repeat.sign * pair.repeat.motion.turned(here, pair.repeat.pitch)
            misfits.append(np.abs(there - copy).max())
    return max(misfits) <= _SAME_FIELD * size


def _check_outside_field(
    space: Space, boundaries: Boundaries, coupling: Coupling, name: str, repeats: bool
) -> None:
    if not repeats:
        raise InputError(f"The field of {name!r} does not repeat as the periodic boundaries do.")
    if coupling.interface is None:
        return
    on_rotor = space.moves[space.facet_sides(boundaries.flux_normal)[0]]
    if coupling.repeats or anywhere(space.comm, on_rotor):
        raise InputError(
            f"{name!r} is a field from outside. With a rotor that needs the whole machine in the "
            "mesh, with no periodic boundary, and no flux-normal one on the rotor."
        )


def _is_winding(space: Space, name: str, coil: GivenField) -> bool:
    """Whether the field may have a current in the mesh, or through a hole."""
    if not (isinstance(coil, SourceField) and callable(coil.field)):
        return False
    cells = given_currents(space, name, coil).cells
    if space.rotor_cells is not None:
        require_one_side(space.domain, space.rotor_cells, name, cells)
    return space.comm.allreduce(len(cells) > 0, op=MPI.LOR) or hole_count(space.domain.mesh) > 0


def _half_circulations(space: Space, name: str, coil: GivenField, cells: np.ndarray) -> np.ndarray:
    """The circulations of the field's edge interpolant along both halves of each edge."""
    nodes, weights = np.polynomial.legendre.leggauss(4)  # as in the interpolation
    start, end = basix.geometry(space.maps.cell_type)[space.maps.local_entities(1).T]
    steps = np.repeat(end - start, len(nodes), axis=0)
    fractions = (nodes[:, None] + 1) / 2
    reference = (start[:, None] + fractions * (end - start)[:, None]).reshape(steps.shape)
    # The interpolant keeps the linear part of the field along an edge.
    to_halves = weights[:, None] * (2 + np.outer(nodes, [-3, 3])) / 8
    halves = np.empty((len(cells), len(start), 2))
    with together(space.comm, f"The field of {name!r}"):
        for chunk in chunks(len(cells)):
            x, jacobians = space.maps.at(cells[chunk], reference)
            values = vectors_at(f"The field of {name!r}", coil.field, x.reshape(-1, space.dim))
            along = np.einsum("csi,csij,sj->cs", values.reshape(x.shape), jacobians, steps)
            halves[chunk] = along.reshape(-1, len(start), len(nodes)) @ to_halves
    return halves


def given_currents(space: Space, name: str, coil: GivenField) -> CurrentElements:
    """The curl of the field, integrated over each cell that has any. Collective."""
    dim, edges = space.dim, space.maps.local_entities(1)
    along = _half_circulations(space, name, coil, space.cells).sum(axis=2)
    # The curl of an edge's basis function is twice the cross product of its ends' slopes.
    slopes = in_space(hat_slopes(dim))
    curls = along @ (2 * np.cross(slopes[edges[:, 0]], slopes[edges[:, 1]]))
    carries = np.abs(curls).max(axis=1) > _NO_CURRENT * np.abs(along).sum(axis=1)
    cells, curls = space.cells[carries], curls[carries]
    jacobians = straight_jacobians(space.maps.corners(cells))
    orientation = np.sign(inverse(jacobians)[1])
    if dim == 2:
        return CurrentElements(cells, space.current_along_z * orientation * curls[:, 2] / 2)
    moments = np.einsum("cij,cj->ci", jacobians, curls) * orientation[:, None] / 6
    return CurrentElements(cells, moments)
