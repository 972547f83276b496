"""Which vertices, edges and faces are periodic copies of each other. All is collective."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.space import heights
from dolfinx_qn.fem.topology import OrientedTopology, sub_entities
from dolfinx_qn.mesh.precision import geometric_tolerance
from dolfinx_qn.mesh.surfaces.facets import signed_pieces
from dolfinx_qn.model.motion.periodic import Repeat
from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.reductions import gathered


class Copies(NamedTuple):
    """For each local entity of one dimension, the one among its copies that stands for all.

    Attributes:
        original: Its global number.
        sign: The factor on a field from there to here; zero where the field is its own negative.
        height: Its height along a direction in which no two vertices of a regular mesh agree.
    """

    original: np.ndarray
    sign: np.ndarray
    height: np.ndarray


def entities_of(topology: OrientedTopology, dim: int) -> tuple[GhostExchange, np.ndarray]:
    """The entities of one dimension, and the vertices of each."""
    vertices = np.arange(topology.vertices.size)[:, None]
    return [
        (topology.vertices, vertices),
        (topology.edges, topology.edge_vertices),
        (topology.faces, topology.face_vertices),
    ][dim]


def find_copies(
    topology: OrientedTopology, dim: int, repeats: Sequence[Repeat], is_crossed: np.ndarray
) -> Copies:
    """The copies among the entities of the periodic faces in the mask `is_crossed`."""
    entities, vertices = entities_of(topology, dim)
    x = topology.x[vertices].mean(axis=1)
    copies = Copies(entities.global_index.copy(), np.ones(entities.size), heights(x))
    if not repeats or topology.dim == 2:
        return copies

    def on(boundaries: Sequence) -> np.ndarray:
        faces = topology.domain.facets(boundaries)
        faces = faces[is_crossed[faces]]
        return entities.mark(faces if dim == 2 else sub_entities(topology.domain, 2, dim)[faces])

    sides = [(on(repeat.first), on(repeat.second)) for repeat in repeats]
    listed = np.flatnonzero(np.any(sides, axis=(0, 1)))
    owned = listed[listed < entities.owned]
    numbers, places = (gathered(topology.comm, v[owned]) for v in (entities.global_index, x))
    if not len(numbers):
        return copies
    links, signs = [], []
    for repeat, masks in zip(repeats, sides, strict=True):
        first, second = (np.flatnonzero(gathered(topology.comm, mask[owned])) for mask in masks)
        twins = _twins(topology, repeat, places[first], places[second])
        links.append(np.column_stack([first, second[twins]]))
        signs.append(np.full(len(first), repeat.sign))
    piece, sense = signed_pieces(np.vstack(links), np.concatenate(signs), len(numbers))

    order = np.argsort(heights(places))
    lowest = order[np.unique(piece[order], return_index=True)[1]][piece]
    row = np.searchsorted(numbers, entities.global_index[listed])
    copies.original[listed] = numbers[lowest[row]]
    copies.sign[listed] = (sense * sense[lowest])[row]
    copies.height[listed] = heights(places)[lowest[row]]
    return copies


def _twins(
    topology: OrientedTopology, repeat: Repeat, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    distances, twins = scipy.spatial.KDTree(second).query(repeat.motion.moved(first, repeat.pitch))
    tolerance = 3 * geometric_tolerance(topology.domain.bounds)
    if len(first) != len(second) or (distances > tolerance).any():
        raise InputError(
            f"A conductor crosses the periodic boundaries {repeat.first} and {repeat.second}, "
            "whose meshes do not match there. In 3-D they must: use Periodic Surface in Gmsh."
        )
    return twins
