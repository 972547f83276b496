"""Which of the planes that a body touches cut it, and which it merely rests on."""

from typing import NamedTuple

import numpy as np

from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.mesh.precision import geometric_tolerance
from dolfinx_qn.results.forces.planes import Plane, copies


class Mirrors(NamedTuple):
    """The planes of symmetry that cut a body.

    Attributes:
        planes: All of them.
        doubtful: Those that might be walls after all.
    """

    planes: list[Plane]
    doubtful: list[Plane]


class _Contact(NamedTuple):
    """What lies on a plane."""

    plane: Plane
    is_flux_normal: bool
    touches_body: bool
    is_all_body: bool
    is_likely_mirror: bool


def _contact(
    formulation: Formulation, plane: Plane, body: np.ndarray, others: np.ndarray
) -> _Contact | None:
    """`None` for a plane that cannot be one of symmetry."""
    space = formulation.space
    cells, _ = space.facet_sides(plane.facets)
    flux_normal = np.isin(plane.facets, formulation.boundaries.flux_normal).sum()
    count, flux_normal, in_body, in_others = space.total(
        len(cells), flux_normal, body[cells].sum(), others[cells].sum()
    )
    if 0 < flux_normal < count or (space.axisymmetric and plane.normal[0]):
        return None
    through_origin = abs(plane.offset) <= geometric_tolerance(space.domain.bounds)
    is_likely = through_origin or in_others > 0
    return _Contact(plane, flux_normal > 0, in_body > 0, in_body == count, is_likely)


def find_mirrors(
    formulation: Formulation, planes: list[Plane], body: np.ndarray, others: np.ndarray
) -> Mirrors:
    """The mirrors among the mesh's flat faces. Collective.

    A flux-parallel plane through the body and the air is one. A flux-normal plane is ideal iron,
    and one that the body covers is the end of the mesh, unless `symmetry` needs them as mirrors.

    Args:
        formulation: The problem.
        planes: The flat faces.
        body: A mask of the body's cells.
        others: A mask of the cells of other materials and coils.
    """
    symmetry = formulation.problem.symmetry
    for repeat in formulation.repeats:  # its copies need no mirror, and a strip's may be any number
        symmetry /= repeat.sectors if repeat.motion.is_turn else symmetry
    contacts = [c for plane in planes if (c := _contact(formulation, plane, body, others))]
    touching = [c for c in contacts if c.touches_body]
    mirrors = [c for c in touching if not (c.is_flux_normal or c.is_all_body)]
    if symmetry > copies([c.plane for c in mirrors]):
        mirrors = touching
    # A symmetry that takes every possible plane leaves no doubt.
    if symmetry >= copies([c.plane for c in contacts if c.touches_body or c.is_likely_mirror]):
        return Mirrors([c.plane for c in mirrors], [])
    doubtful = [c for c in mirrors if c.is_flux_normal or c.is_all_body or not c.is_likely_mirror]
    return Mirrors([c.plane for c in mirrors], [c.plane for c in doubtful])
