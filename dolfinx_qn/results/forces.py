"""Force and torque by virtual work: the body moves, and the air round it stretches."""

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space

from dolfinx_qn.errors import InputError, finite_array, unit_vector
from dolfinx_qn.formulation.facets import facet_rule
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.krylov import Tolerance
from dolfinx_qn.formulation.skeleton import outer_facets, parts
from dolfinx_qn.formulation.system import laplacian
from dolfinx_qn.materials.linear import Linear
from dolfinx_qn.materials.material import MU0, Material
from dolfinx_qn.model.domain import Group
from dolfinx_qn.parallel.failures import warn

# The air stretches between these levels of a harmonic function that is one on the body. That
# keeps the layer away from corners, where the field is singular.
_STILL, _MOVING = 0.4, 0.9
_MOST_PLANES = 6


def _is_air(material: Material) -> bool:
    return (
        isinstance(material, Linear)
        and material.remanence is None
        and np.allclose(material.permeability_range(2), MU0, rtol=1e-5, atol=0)
    )


class Body:
    """Regions that move as one, with the layer of air that takes up the motion. Collective."""

    def __init__(self, formulation: Formulation, region: Group) -> None:
        self._space, self._region = formulation.space, region
        self._axisymmetric = formulation.problem.axisymmetric
        space, cells = formulation.space, formulation.cells_of(region)
        moving = space.dofs.mark(space.cell_dofs[cells])
        still = self._other_bodies(formulation, cells, moving)
        self._mirrors, walls = self._mirrors_and_walls(moving)
        still |= space.facet_dofs(walls)

        level = moving.astype(float)
        system = laplacian(space, formulation.forms, moving | still)
        level -= system.solve(space.gradient(level), Tolerance(1e-9))
        slope = space.gradient(np.clip((level - _STILL) / (_MOVING - _STILL), 0, 1))
        self._points = np.flatnonzero(slope.any(axis=1) & ~space.at_points(cells))
        volumes = space.weights[self._points] / formulation.problem.symmetry
        self._slopes = slope[self._points] * volumes[:, None]

    def _other_bodies(
        self, formulation: Formulation, cells: np.ndarray, moving: np.ndarray
    ) -> np.ndarray:
        """A mask of the degrees of freedom in all other materials and coils."""
        problem, space = formulation.problem, self._space
        regions = [name for name, material in problem.materials.items() if not _is_air(material)]
        regions += [side for coil in problem.coils.values() for side in coil.regions]
        active = any((formulation.cells_of(name) & cells).any() for name in regions)
        if not space.comm.allreduce(active, op=MPI.LOR):
            warn(space.comm, f"The region {self._region!r} is only air. Is its material missing?")
        still = np.zeros_like(moving)
        for other in regions:
            dofs = space.dofs.mark(space.cell_dofs[formulation.cells_of(other) & ~cells])
            if space.comm.allreduce(bool((dofs & moving).any()), op=MPI.LOR):
                raise InputError(
                    f"The region {self._region!r} touches {other!r}, so it cannot move alone. Ask "
                    "for the force on both together, or mesh a thin gap of air between them."
                )
            still |= dofs
        return still

    def _mirrors_and_walls(self, moving: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The normals of the outer planes that cut the body, and all other outer facets."""
        space, domain = self._space, self._space.domain
        outer = np.flatnonzero(outer_facets(domain))
        rule = facet_rule(space, outer)
        normals = rule.areas.sum(axis=1)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        offsets = (normals * rule.x[:, 0]).sum(axis=1) / np.abs(domain.bounds).max()
        planes = np.column_stack([normals, offsets])
        touching = moving[space.dofs_of_facets(outer)].all(axis=1)
        if self._axisymmetric:
            touching |= np.abs(planes - [-1, 0, 0]).max(axis=1) < 1e-6

        mirrors, on_mirror = [], np.zeros(len(planes), bool)
        while found := space.comm.allreduce(planes[touching & ~on_mirror][:1].tolist()):
            mirrors.append(found[0][:-1])
            on_mirror |= np.abs(planes - found[0]).max(axis=1) < 1e-6
            if len(mirrors) > _MOST_PLANES:
                break
        walls = ~on_mirror
        if found or space.comm.allreduce(
            bool(moving[space.dofs_of_facets(outer)[walls]].any()), op=MPI.LOR
        ):
            raise InputError(
                f"The region {self._region!r} touches the outer boundary where that is no plane of "
                "symmetry, so it cannot move. Mesh air round it."
            )
        mirrors += [[1, 0]] * self._axisymmetric
        facets = parts(domain, space.dim, space.dim - 1)[space.cells[rule.cells], rule.local]
        return np.reshape(mirrors, (-1, space.dim)), facets[walls]

    def _pulls(self, h: np.ndarray) -> np.ndarray:
        """Each point's share of the change of co-energy per unit of motion."""
        h = h[self._points]
        along = (h * self._slopes).sum(axis=1, keepdims=True)
        return MU0 * ((h * h).sum(axis=1, keepdims=True) / 2 * self._slopes - along * h)

    def force(self, h: np.ndarray) -> np.ndarray:
        """The force, without the components that the body's mirror images cancel."""
        force = self._space.total(self._pulls(h).sum(axis=0))[0]
        if not len(self._mirrors):
            return force
        free = null_space(self._mirrors.round(9), rcond=1e-6)
        return free @ (free.T @ force)

    def torque(self, h: np.ndarray, centre: ArrayLike | None, axis: ArrayLike) -> float:
        """The torque about an axis through `centre`."""
        dim, along = self._space.dim, unit_vector("axis", axis, 3)
        origin = np.zeros(dim) if centre is None else finite_array("centre", centre)
        if origin.shape != (dim,):
            raise InputError(f"centre must have {dim} coordinates, not {centre!r:.80}.")
        if dim == 2 and along[:2].any():
            raise InputError("In a plane problem the axis of a torque is z.")
        arms, pulls, mirrors = (
            np.pad(vectors, [(0, 0), (0, 3 - dim)])
            for vectors in (self._space.x[self._points] - origin, self._pulls(h), self._mirrors)
        )
        if np.abs(np.cross(mirrors, along)).max(initial=0) > 1e-6:
            raise InputError(
                f"The region {self._region!r} cannot turn about this axis without breaking the "
                "symmetry of the model. Mesh the whole body."
            )
        return float(self._space.total(np.cross(arms, pulls).sum(axis=0) @ along)[0])
