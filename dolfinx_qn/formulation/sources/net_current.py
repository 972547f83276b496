"""The net current of a coil in a plane problem, whose field reaches out through open space."""

import basix
import numpy as np

from dolfinx_qn.fem.facets import facet_rule
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.sources.wall_potentials import HalfCirculations
from dolfinx_qn.mesh.topology import boundary_pieces
from dolfinx_qn.model.open_boundary import OpenBoundary


def split_net_current(
    space: Space, boundary: OpenBoundary | None, circulations: HalfCirculations
) -> tuple[float, HalfCirculations]:
    """The current along +z within the mesh's outline, and the circulations without its share.

    That share is the field of a wire at the centre, on the open facets alone. What is left has a
    potential along them, as along a flux-normal wall. Collective.
    """
    is_planar = space.dim == 2 and not space.axisymmetric
    if boundary is None or not is_planar or not boundary.may_enclose_current:
        return 0.0, circulations
    facets, piece, _ = boundary_pieces(space.domain.mesh)
    outline = max(space.comm.allgather(piece[np.isin(facets, boundary.facets)].max(initial=-1)))
    rule = facet_rule(space, facets[piece == outline])
    cells, each = space.cells[rule.cells], np.arange(len(rule.cells))

    ends = basix.geometry(space.maps.cell_type)[space.maps.local_entities(1)]
    nodes = np.stack([ends[:, 0], ends.mean(axis=1), ends[:, 1]], axis=1).reshape(-1, 2)
    x = space.maps.at(cells, nodes)[0].reshape(-1, 3, 3, 2)[each, rule.local]
    arms, normals = (x - boundary.centre) @ [1, 1j], rule.areas.sum(axis=1) @ [1, 1j]
    counterclockwise = np.sign(((arms[:, 2] - arms[:, 0]) / normals).imag)
    along = circulations(cells)[each, rule.local].sum(axis=1)
    amperes = float(space.total(counterclockwise @ along)[0])

    is_open = np.isin(rule.facets, boundary.facets)
    angles = np.angle(arms[is_open, 1:] / arms[is_open, :-1])
    shares = np.zeros((len(space.cells), 3, 2))
    shares[cells[is_open], rule.local[is_open]] = angles / space.total(np.abs(angles).sum())[0]
    return amperes, lambda cells: circulations(cells) - amperes * shares[cells]
