"""A user's conductivities as one checked value per cell. Nothing here communicates."""

from collections.abc import Callable, Mapping
from typing import Any

import basix
import numpy as np
from dolfinx import fem
from dolfinx.mesh import compute_midpoints
from numpy.typing import ArrayLike

from dolfinx_qn.errors import InputError, finite_array, positive_number
from dolfinx_qn.model.domain import Domain, Group

type Conductivity = ArrayLike | fem.Function | Callable[[np.ndarray], Any]


def is_zero(value: Conductivity) -> bool:
    """Whether this is the plain number zero, which makes a region an insulator."""
    return not callable(value) and np.ndim(value) == 0 and bool(value == 0)


def by_cell(domain: Domain, conductivity: Mapping[Any, Conductivity]) -> np.ndarray:
    """The conductivity of each owned cell in S/m; NaN in the regions that are not listed."""
    values = np.full(domain.mesh.topology.index_map(domain.dim).size_local, np.nan)
    for region, value in conductivity.items():
        cells = domain.cells(region)
        new, old = _in_region(domain, region, value), values[cells]
        if ((old != new) & ~np.isnan(old)).any():
            raise InputError(
                f"The region {region!r} shares cells with another that has another conductivity."
            )
        values[cells] = new
    return values


def _in_region(domain: Domain, region: Group, value: Conductivity) -> np.ndarray:
    label, cells = f"conductivity[{region!r}]", domain.cells(region)
    if isinstance(value, fem.Function):
        value = _at_centres(domain, label, value, cells)
    elif callable(value):
        value = value(compute_midpoints(domain.mesh, domain.dim, cells).T) if len(cells) else []
    elif np.ndim(value) == 0:
        return np.full(len(cells), positive_number(label, value, or_zero=True))
    values = finite_array(label, value)
    if values.shape not in ((), cells.shape):
        raise InputError(
            f"{label} must be one number, or one for each of the {len(cells)} cells in "
            f"domain.cells({region!r}), but it has the shape {values.shape}."
        )
    if (values <= 0).any():
        raise InputError(
            f"{label} must be positive in every cell, but it falls to {values.min():g} S/m. Make "
            "a region of its own of what does not conduct."
        )
    return np.broadcast_to(values, cells.shape)


def _at_centres(
    domain: Domain, label: str, function: fem.Function, cells: np.ndarray
) -> np.ndarray:
    space = function.function_space
    if space.mesh.topology is not domain.mesh.topology or function.ufl_shape:
        raise InputError(f"{label} must be a scalar function on domain.mesh.")
    centre = basix.geometry(domain.mesh.basix_cell()).mean(axis=0, keepdims=True)
    basis = space.element.basix_element.tabulate(0, centre)[0, 0, :, 0]
    return function.x.array[space.dofmap.list[cells]] @ basis
