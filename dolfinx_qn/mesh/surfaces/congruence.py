"""Finds the turn or shift that carries one boundary onto another."""

from collections.abc import Iterator

import numpy as np

from dolfinx_qn.mesh.surfaces.facets import Facets, closest
from dolfinx_qn.mesh.surfaces.motions import Motion, in_space

# Two meshes of one curved boundary differ by their sagittas, which are below these shares.
_OF_A_FACET, _OF_THE_AREA = 0.1, 0.03
_LEAST_TURN = 1e-3
_SNAP = 2e-3  # a direction or an angle this close to a round one is that


def _centre(facets: Facets) -> np.ndarray:
    """A point in space that moves with a boundary, and depends little on its mesh."""
    if facets.corners.shape[1] == 2:
        vertices, counts = np.unique(facets.points, axis=0, return_counts=True)
        if (counts == 1).any():
            return in_space(vertices[counts == 1].mean(axis=0))  # between the ends of the line
    return in_space(np.average(facets.centres, axis=0, weights=facets.sizes))


def _rounded_direction(vector: np.ndarray) -> np.ndarray:
    """The unit vector, with its largest component positive."""
    unit = vector / np.linalg.norm(vector)
    unit[np.abs(unit) < _SNAP] = 0
    return unit / np.linalg.norm(unit) * np.sign(unit[np.abs(unit).argmax()])


def _candidates(first: Facets, second: Facets, likely: Motion) -> Iterator[tuple[Motion, float]]:
    """Motions that turn the one's vector area against the other's, the likeliest first."""
    start, end = _centre(first), _centre(second)
    before, after = in_space(first.sizes @ first.normals), -in_space(second.sizes @ second.normals)
    if (end != start).any():
        shifts = [likely.axis, _rounded_direction(end - start)]
        shifts.append((end - start) / np.linalg.norm(end - start))
        yield from ((Motion(axis), float((end - start) @ axis)) for axis in shifts)

    axes = [likely.axis, np.eye(3)[2]]
    if first.corners.shape[1] == 3:
        hinge = np.cross(before, after)
        axes += [*np.eye(3)[:2], *([_rounded_direction(hinge)] if hinge.any() else [])]
    for axis in axes:
        angle = float(Motion(axis, np.zeros(3)).advance(before, after))
        if abs(angle) < _LEAST_TURN:
            continue
        whole_share = 2 * np.pi / round(2 * np.pi / angle)
        if abs(angle - whole_share) < _SNAP * abs(angle):
            angle = whole_share
        chord = end - start
        centre = (start + end) / 2 + np.cross(axis, chord) / (2 * np.tan(angle / 2))
        centre -= (centre @ axis) * axis
        for point in (likely.centre, np.zeros(3), centre):
            if point is not None:
                yield Motion(axis, point), angle


def _misfit(first: Facets, second: Facets) -> float:
    """The largest distance from a corner of one to the other, in widths of the facet there."""
    misfit = 0.0
    for facets, other in (first, second), (second, first):
        place = closest(facets, other.points)
        misfit = max(misfit, float((place.distance / facets.widths[place.facet]).max()))
    return misfit


def find_motion(first: Facets, second: Facets, likely: Motion) -> tuple[Motion, float] | None:
    """The motion and its amount after which `first` faces `second`, if there is one.

    Args:
        first: A part of the outer boundary.
        second: Another.
        likely: A motion to try first, because a half turn does not reveal its axis.
    """
    before, after = first.sizes @ first.normals, -second.sizes @ second.normals
    # In 2-D the vector area depends on the ends of a line alone.
    allowed = (_SNAP if len(before) == 2 else _OF_THE_AREA) * first.sizes.sum()
    best, least = None, _OF_A_FACET
    for motion, amount in _candidates(first, second, likely):
        if not amount or np.linalg.norm(motion.turned(before, amount) - after) > allowed:
            continue
        misfit = _misfit(first.copies(motion, [amount]), second)
        if misfit < least:
            # A later candidate has less round numbers, so it must be clearly better.
            best, least = (motion, amount), misfit / 2 - _SNAP
    return best
