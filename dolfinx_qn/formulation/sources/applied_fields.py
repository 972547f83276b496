"""Fields from outside the mesh: their flux density, and their flux through the coils.

In open air the solver finds only what the device adds to an applied field, so coarse cells there do
no harm. But the field's interpolant has a slight divergence, which would outweigh the field in a
shield. So it is removed within the box round all magnetic materials.
"""

from collections.abc import Mapping
from functools import partial

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.facets import facet_rule
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.boundaries import Boundaries
from dolfinx_qn.formulation.forms import Forms
from dolfinx_qn.formulation.sources.coil_fields import CurrentElements
from dolfinx_qn.formulation.system import laplacian
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.materials.material import MU0, vectors_at
from dolfinx_qn.mesh.precision import geometric_tolerance
from dolfinx_qn.mesh.splitting import bounding_box
from dolfinx_qn.model.coils import VectorField
from dolfinx_qn.parallel.failures import together, warn
from dolfinx_qn.parallel.reductions import anywhere

_ROUND_OFF = 1e-13
_TANGENTIAL = 1e-3  # the part of a field that may be normal to a wall which it runs along
_FLAW = 0.2  # the part of a field's gradient that may be divergence or curl, as in a measured map
_UNIFORM = 1e-3  # a field that changes by less than this across the device


def _check_maxwell(space: Space, field: VectorField, corners: np.ndarray, extent: float) -> None:
    """Warn of divergence or curl in the cells with these corners, which span `extent`."""
    x, steps = corners.mean(axis=1), np.ptp(corners, axis=1).min(axis=1, keepdims=True) / 20
    with together(space.comm, "The applied field"):
        at = partial(vectors_at, "applied field", field)
        h = at(x)
        slopes = [(at(x + steps * e) - at(x - steps * e)) / (2 * steps) for e in np.eye(space.dim)]
    gradient = np.stack(slopes, axis=1)
    divergence = np.trace(gradient, axis1=1, axis2=2)
    if space.axisymmetric:
        divergence += h[:, 0] / x[:, 0]
    curl = np.linalg.norm(gradient - gradient.swapaxes(1, 2), axis=(1, 2)) / np.sqrt(2)
    sizes = np.linalg.norm(h, axis=1), np.linalg.norm(gradient, axis=(1, 2)), abs(divergence), curl
    strength, change, *flaws = space.total(*(size.sum() for size in sizes))
    for name, flaw in zip(("divergence", "curl"), flaws, strict=True):
        if flaw > _FLAW * change and flaw * extent > _UNIFORM * strength:
            warn(
                space.comm,
                f"The applied field has a {name}, so nothing outside the device can make it, and "
                "results are unreliable. Give all its components: a gradient needs two or more.",
            )


class AppliedFields:
    """The applied fields of a problem. Collective.

    Args:
        space: The space.
        forms: The weak form on it.
        boundaries: Its boundaries.
        magnetic: A mask of the cells whose material could shield.
        functions: Each field as the user gave it, by the index of its source.

    Attributes:
        open_air: The cells outside the box, by their index in the mesh.
        crossed_walls: The outer facets that any field passes through.
    """

    def __init__(
        self,
        space: Space,
        forms: Forms,
        boundaries: Boundaries,
        magnetic: np.ndarray,
        functions: Mapping[int, VectorField],
    ) -> None:
        self._space, self._forms, self._functions = space, forms, functions
        corners, margin = space.maps.corners(space.cells), geometric_tolerance(space.domain.bounds)
        low, high = bounding_box(space.comm, corners[magnetic])
        is_outside = ((corners < low - margin) | (corners > high + margin)).any(axis=(1, 2))
        self.open_air = space.cells[is_outside]
        for function in functions.values():
            if callable(function):
                _check_maxwell(space, function, corners[magnetic], float(np.max(high - low)))

        rule = facet_rule(space, np.r_[boundaries.walls, boundaries.periodic])
        crossed = np.zeros(len(rule.facets), bool)
        with together(space.comm, "The applied field"):
            for function in functions.values():
                h = vectors_at("applied field", function, rule.x.reshape(-1, space.dim))
                h = h.reshape(rule.x.shape)
                most = np.linalg.norm(h, axis=2) * np.linalg.norm(rule.areas, axis=2)
                crossed |= (np.abs((h * rule.areas).sum(axis=2)) > _TANGENTIAL * most).any(axis=1)
        self.crossed_walls = rule.facets[crossed]
        self._keeps_divergence = space.dofs.mark(space.cell_dofs[is_outside])
        self._keeps_divergence |= space.facet_dofs(self.crossed_walls)
        self._coupling = boundaries.coupling
        if self._coupling is not None:
            self._keeps_divergence |= self._coupling.interface_dofs
        if anywhere(space.comm, crossed & space.moves[rule.cells]):
            raise InputError(
                "An applied field crosses the mesh's boundary at the rotor. Mesh the rotor's bore, "
                "and enclose the rotor in air that stands still."
            )

    def flux_density(self, h: np.ndarray) -> np.ndarray:
        """μ0 h, less the gradient that frees it of divergence within the box."""
        space, keeps, b = self._space, self._keeps_divergence, MU0 * h
        divergence = np.abs(self._forms.residual(b))
        in_box, elsewhere = (
            space.comm.allreduce(divergence[dofs].max(initial=0), op=MPI.MAX)
            for dofs in (~keeps, keeps)
        )
        if in_box <= _ROUND_OFF * elsewhere or not elsewhere:
            return b
        return b - space.gradient(laplacian(space, self._forms, keeps).solve(b, Tolerance(1e-12)))

    def round_the_rotor(self, b: np.ndarray) -> np.ndarray:
        """A flux density that crosses the walls as `b` does, and stays out of the rotor.

        Only its flux through the walls matters to the solution. Unlike `b`, it fits every angle.
        """
        assert self._coupling is not None
        space, sliding = self._space, self._coupling.interface_dofs
        on_rotor = space.dofs.mark(space.cell_dofs[space.moves])
        system = laplacian(space, self._forms, on_rotor | space.lowest_dof(~on_rotor & ~sliding))
        potential = system.solve_for(self._forms.residual(b) * sliding, Tolerance(1e-12))
        return (b - space.gradient(potential)) * ~space.at_points(space.moves)[:, None]

    def linkage(self, index: int, elements: CurrentElements) -> float:
        """This rank's part of the flux of one field through a coil's current elements.

        The vector potential is the integral of b along the ray from the origin, or from the axis.
        It has a part along a plane of symmetry that misses the origin, which the leads make up for.
        """
        space, linkage = self._space, 0.0
        x, moments = space.maps.corners(elements.cells).mean(axis=1), elements.moments
        nodes, weights = np.polynomial.legendre.leggauss(8)
        if elements.leads is not None:
            (starts, ends), amperes = elements.leads.ends.swapaxes(0, 1), elements.leads.currents
            x = np.vstack([x, *(starts + (node + 1) / 2 * (ends - starts) for node in nodes)])
            whole = amperes[:, None] * (ends - starts)
            moments = np.vstack([moments, *(weight / 2 * whole for weight in weights)])
        for fraction, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
            on_ray = x * ([fraction, 1] if space.axisymmetric else fraction)
            with together(space.comm, "The applied field"):
                b = MU0 * vectors_at("applied field", self._functions[index], on_ray)
            if space.dim == 3:
                potential = fraction * np.cross(b, x)
            elif space.axisymmetric:
                potential = 2 * np.pi * fraction * x[:, 0] ** 2 * b[:, 1]
            else:
                potential = b[:, 0] * x[:, 1] - b[:, 1] * x[:, 0]
            linkage += weight * float((potential * moments).sum())
        return space.scale * linkage
