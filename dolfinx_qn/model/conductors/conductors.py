"""The conducting cells of a problem, checked against its coils and materials."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.materials.laminated import Laminated
from dolfinx_qn.materials.material import Material
from dolfinx_qn.materials.stacked import Stacked
from dolfinx_qn.model.coils import Coil
from dolfinx_qn.model.conductors.conductivity import Conductivity, by_cell, is_zero
from dolfinx_qn.model.conductors.solid import SolidConductor
from dolfinx_qn.model.domain import Domain, Group


class Conductors(NamedTuple):
    """Arrays have one entry for each owned cell, in the order of the mesh.

    Attributes:
        regions: Those that conduct.
        conductivity: In S/m, and zero in the other cells.
        contact: Touching cells conduct into each other if this is the same. It is zero in the
            cells that do not conduct.
        insulated_regions: Those with a number of their own there.
        insulating_facets: The local facets that no current crosses, whatever lies beside them.
    """

    regions: list[Group]
    conductivity: np.ndarray
    contact: np.ndarray
    insulated_regions: list[Group]
    insulating_facets: np.ndarray


def insulated_groups(insulated: Any) -> tuple[Group, ...]:
    """The user's argument as a tuple."""
    return tuple(insulated) if isinstance(insulated, list | tuple) else (insulated,)


def solid_conductors(coils: Mapping[str, Coil]) -> dict[str, SolidConductor]:
    """Those among the coils."""
    return {name: coil for name, coil in coils.items() if isinstance(coil, SolidConductor)}


def find_conductors(
    domain: Domain,
    conductivity: Mapping[Any, Conductivity],
    insulated: Sequence[Group],
    materials: Mapping[Any, Material],
    coils: Mapping[str, Coil],
) -> Conductors | None:
    """The conductors, if there are any. It does not communicate."""
    values = np.nan_to_num(by_cell(domain, conductivity))
    regions = [region for region, value in conductivity.items() if not is_zero(value)]
    for region in regions:
        _refuse_finely_divided(domain, region, materials, coils)
    _check_solid_conductors(domain, solid_conductors(coils), values > 0)

    # A name that is no region's may be a boundary's. A number is always a region's.
    surfaces = [
        name
        for name in insulated
        if isinstance(name, str) and name in domain.boundaries and name not in domain.regions
    ]
    contact = (values > 0).astype(int)
    apart = [region for region in insulated if region not in surfaces]
    for number, region in enumerate(apart, 2):
        cells = domain.cells(region)
        if (contact[cells] != 1).any():
            raise InputError(
                f"insulated lists {region!r}, which has no conductivity, or shares cells with an "
                "earlier entry."
            )
        contact[cells] = number
    return Conductors(regions, values, contact, apart, domain.facets(surfaces)) if regions else None


def _refuse_finely_divided(
    domain: Domain, region: Group, materials: Mapping[Any, Material], coils: Mapping[str, Coil]
) -> None:
    cells = domain.cells(region)
    for name, coil in coils.items():
        is_stranded = not isinstance(coil, SolidConductor)
        if is_stranded and np.isin(domain.cells(coil.regions), cells).any():
            raise InputError(
                f"The region {region!r} has a conductivity, but has cells of the stranded coil "
                f"{name!r}. Make that a SolidConductor, or else give it a resistance, and the "
                "material Strands for the eddy currents in its wires."
            )
    for other, material in materials.items():
        if isinstance(material, Laminated | Stacked) and np.isin(domain.cells(other), cells).any():
            raise InputError(
                f"The region {region!r} has a conductivity, but is laminated: {material!r}. The "
                "conductivity of sheets belongs in Laminated(...) alone."
            )


def _check_solid_conductors(
    domain: Domain, solids: Mapping[str, SolidConductor], conducts: np.ndarray
) -> None:
    for name, solid in solids.items():
        if not conducts[domain.cells(solid.regions)].all():
            raise InputError(
                f"The SolidConductor {name!r} needs a conductivity in all of its regions: "
                f"Problem(..., conductivity={{{solid.positive!r}: 5.8e7}}), say."
            )
        if domain.dim == 2 and solid.terminals is not None:
            raise InputError(f"Coil {name!r}: on a 2-D mesh a SolidConductor has no terminals.")
        if domain.dim == 3:
            if solid.terminals is None or solid.negative is not None or solid.in_series:
                raise InputError(
                    f"Coil {name!r}: in 3-D write SolidConductor(regions, terminals=(in, out))."
                )
            domain.facets(solid.terminals)
    for first, second in combinations(solids, 2):
        cells = [domain.cells(solids[name].regions) for name in (first, second)]
        if np.isin(cells[0], cells[1]).any():
            raise InputError(f"The solid conductors {first!r} and {second!r} share cells.")
