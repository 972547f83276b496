"""The source field of a meshed coil: an edge field whose curl is its current, to round-off."""

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.formulation.cotree import complete, peel, spanning_tree
from dolfinx_qn.formulation.edge_fields import from_circulations
from dolfinx_qn.formulation.skeleton import Skeleton, outer_facets
from dolfinx_qn.formulation.space import Space
from dolfinx_qn.formulation.windings import WindingMesh
from dolfinx_qn.materials.material import MU0, vectors_at
from dolfinx_qn.model.coils import Coil, PlanarCoil, SolidCoil, VectorField


class CoilFields:
    """Builds source fields with no tangential part on the flux-normal facets. Collective."""

    def __init__(self, space: Space, flux_normal: np.ndarray) -> None:
        self._space = space
        self.skeleton = Skeleton(space.domain)
        self._open = outer_facets(space.domain)
        self._open[flux_normal] = False
        clamped = self.skeleton.facet_edges(flux_normal)
        self._tree = spanning_tree(self.skeleton, np.ones_like(clamped), clamped)

    def currents(self, name: str, coil: Coil) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Per ampere: the current through each face, and the coil as current elements.

        Returns:
            The face currents, the elements' positions, and the elements: ∫ j dV in 3-D, and the
            current in 2-D.
        """
        if isinstance(coil, SolidCoil):
            winding = WindingMesh(name, coil, self.skeleton, self._open)
            currents = winding.face_currents()
            return currents, winding.centres, winding.moments(currents)
        assert isinstance(coil, PlanarCoil)
        space, faces = self._space, self.skeleton.faces
        areas, along_z = np.zeros(faces.owned), np.zeros(faces.owned)
        areas[space.cells] = space.cell_sizes
        for sign, side in (1, coil.positive), (-1, coil.negative):
            if side is not None:
                cells = space.domain.cells(side)
                along_z[cells] = sign * coil.turns * areas[cells] / space.total(areas[cells].sum())
        cells = np.flatnonzero(along_z)
        currents = np.zeros(faces.owned)
        currents[cells] = along_z[cells] * np.sign(self.skeleton.face_normals(cells)[:, 2])
        # With x the radius and y the axis, the right-handed angle runs along −z.
        currents *= -1 if space.axisymmetric else 1
        return faces.from_owners(currents), space.maps.corners(cells).mean(axis=1), along_z[cells]

    def circulations(self, name: str, currents: np.ndarray) -> np.ndarray:
        """Circulations along the edges that obey Ampère's law on every face."""
        skeleton, comm = self.skeleton, self._space.comm
        values = peel(skeleton, currents, np.where(self._tree, 0.0, np.nan))
        values = complete(skeleton, currents, values)
        misfit, size = (
            comm.allreduce(float(np.abs(array).max(initial=0)), op=MPI.MAX)
            for array in (skeleton.curl(values) - currents, values)
        )
        if misfit > 1e-8 * size:
            raise InputError(
                f"Flux-normal boundaries enclose the net current of the coil {name!r}, so no field "
                "obeys Ampère's law. Mesh its return side, or make a part of them flux-parallel."
            )
        return values

    def field(self, name: str, currents: np.ndarray) -> np.ndarray:
        """A source field at the points. It is rough, and wants relaxing."""
        return from_circulations(self._space, self.skeleton, self.circulations(name, currents))


def applied_linkage(space: Space, x: np.ndarray, elements: np.ndarray, field: VectorField) -> float:
    """This rank's part of the flux of an applied field through a coil's current elements.

    The vector potential is the integral of b along the ray from the origin, or from the axis.
    """
    nodes, weights = np.polynomial.legendre.leggauss(8)
    linkage = 0.0
    for share, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
        b = MU0 * vectors_at(
            "applied field", field, x * ([share, 1] if space.axisymmetric else share)
        )
        if space.dim == 3:
            potential = share * np.cross(b, x)
        elif space.axisymmetric:
            potential = 2 * np.pi * share * x[:, 0] ** 2 * b[:, 1]
        else:
            potential = b[:, 0] * x[:, 1] - b[:, 1] * x[:, 0]
        linkage += weight * float((potential * elements).sum())
    return space.scale * linkage
