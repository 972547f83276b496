"""What local refinement must keep of periodic boundaries and of a rotor's interface."""

import numpy as np
import scipy

from dolfinx_qn.mesh.bisection import Twins
from dolfinx_qn.mesh.raw import SIMPLEX, entities
from dolfinx_qn.mesh.refinement import Bend, node_places
from dolfinx_qn.mesh.surfaces.motions import in_space
from dolfinx_qn.mesh.topology import cell_entities
from dolfinx_qn.model.domain import Domain
from dolfinx_qn.model.motion.interface import Interface
from dolfinx_qn.model.motion.periodic import Repeat, periodic_facets
from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.reductions import gathered

_NEAR = 0.05  # of an edge's length
_WIDEST_ARC = np.radians(40)


def _lie_on(domain: Domain, facets: np.ndarray) -> np.ndarray:
    """A mask of the edges of each owned cell that lie on some facets. Collective."""
    mesh, dim = domain.mesh, domain.dim
    cell_edges, topology = cell_entities(mesh, 1), entities(SIMPLEX[dim])
    is_on_side = np.array(
        [[set(e) <= set(side) for e in topology[1]] for side in topology[dim - 1]]
    )
    on_facets = np.isin(cell_entities(mesh, dim - 1), facets) @ is_on_side
    edges = GhostExchange(mesh.topology.index_map(1), domain.comm)
    return edges.mark(cell_edges[on_facets])[cell_edges]


def periodic_twins(domain: Domain, repeats: list[Repeat]) -> Twins | None:
    """Splits each edge on a periodic boundary with its copy, so that matching meshes stay so."""
    if not repeats:
        return None
    cells, local = np.nonzero(_lie_on(domain, periodic_facets(domain, repeats)))
    edges = cell_entities(domain.mesh, 1)[cells, local]
    corners = np.array(entities(SIMPLEX[domain.dim])[1])[local]
    ends = node_places(domain.mesh)[cells[:, None], corners]
    middles, lengths = ends.mean(axis=1), np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)

    def twins(marks: np.ndarray) -> np.ndarray:
        marked = gathered(domain.comm, middles[marks[edges]])
        copies = [r.motion.moved(marked, way * r.pitch) for r in repeats for way in (1, -1)]
        distances, _ = scipy.spatial.KDTree(np.vstack(copies)).query(middles)
        found = np.zeros_like(marks)
        found[edges[distances < _NEAR * lengths]] = True
        return found

    return twins


def round_the_axis(domain: Domain, interface: Interface | None) -> Bend | None:
    """Puts new nodes of straight cells on a turning rotor's circle, where they can slide."""
    if interface is None or not interface.motion.is_turn:
        return None
    slides, motion = _lie_on(domain, interface.facets), interface.motion

    def bend(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        middles = (first + second) / 2
        start, end, middle = first[slides], second[slides], middles[slides]
        radii = [motion.profile(x)[:, 0] for x in (start, end, middle)]
        # Edges that pass close to the axis, on the end of a rotor in 3-D, stay straight.
        is_arc = (np.abs(motion.advance(start, end)) < _WIDEST_ARC) & (radii[2] > 0)
        stretch = np.divide(radii[0] + radii[1], 2 * radii[2], out=np.ones(len(end)), where=is_arc)
        outward = np.cross(in_space(motion.velocity(middle)), motion.axis)[:, : domain.dim]
        middles[slides] = middle + (stretch[:, None] - 1) * outward
        return middles

    return bend
