"""Which two coordinates of a flat mesh in space become x and y."""

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.precision import geometric_tolerance

# The axes keep their alphabetical order, so that an axis along z stays the axis of an axisymmetric
# problem. The xz-plane is thus seen from −y.
COLUMNS = {"xyz": slice(0, 3), "xy": slice(0, 2), "xz": slice(0, 3, 2), "yz": slice(1, 3)}


def kept_axes(bounds: np.ndarray, dim: int) -> str:
    """The axes along which a mesh of dimension `dim` with this bounding box extends."""
    extent = np.ptp(bounds, axis=0)
    if not dim <= len(extent) <= 3:
        raise InputError(f"The mesh has {dim}-D cells, but {len(extent)} coordinate(s) per node.")
    if dim == 3:
        return "xyz"
    if len(extent) == 2:
        if extent.min() == 0:
            raise InputError(
                "All cells are degenerate: their nodes are on one line. If the mesh was drawn in "
                "the xz- or yz-plane, the file has lost z, as FreeCAD's XDMF does. Export it as "
                ".med or .unv."
            )
        return "xy"
    thickness = {"xy": extent[2], "xz": extent[1], "yz": extent[0]}
    plane = min(thickness, key=thickness.__getitem__)
    if thickness[plane] > geometric_tolerance(bounds):
        raise InputError(
            "The mesh has only surface cells, and they are not in a plane of constant x, y or z. "
            "Turn a 2-D device into such a plane. For a 3-D device, mesh the volumes (gmsh -3) "
            "and put each in a group (Physical Volume)."
        )
    return plane
