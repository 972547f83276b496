"""The pieces in which the facets of two surfaces overlap."""

from typing import NamedTuple

import numpy as np

from dolfinx_qn.mesh.surfaces.facets import Facets, near_pairs

_FACING = -0.5  # the cosine between the normals of facets that lie on each other
_LARGEST_GAP = 0.2  # of their widths: the chords of one curve come closer than this
_SLIVER = 1e-13


class Overlaps(NamedTuple):
    """Simplices that each lie in one facet of the first surface, and one of the second.

    Attributes:
        first: The facet of the first surface.
        second: That of the second.
        in_first: The barycentric coordinates of the corners, shape (pieces, dim, dim).
        in_second: Likewise, in the second facet.
        sizes: The length or area of each.
    """

    first: np.ndarray
    second: np.ndarray
    in_first: np.ndarray
    in_second: np.ndarray
    sizes: np.ndarray


def _clipped(pieces: np.ndarray, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The parts of simplices in which one of their corners' values is positive.

    Returns:
        The new simplices, with all values interpolated, and the old one that each is part of.
    """
    order = np.argsort(-pieces[..., column], axis=1)
    pieces = np.take_along_axis(pieces, order[..., None], axis=1)
    inside, dim = (pieces[..., column] > 0).sum(axis=1), pieces.shape[1]

    def cut(kept: np.ndarray, lost: np.ndarray) -> np.ndarray:
        return kept + (lost - kept) * (kept[:, [column]] / (kept - lost)[:, [column]])

    whole, tip = np.flatnonzero(inside == dim), np.flatnonzero(inside == 1)
    apex, *base = pieces[tip].swapaxes(0, 1)
    parts = [pieces[whole], np.stack([apex, *(cut(apex, corner) for corner in base)], axis=1)]
    origins = [whole, tip]
    if dim == 3:  # two corners inside leave a quadrilateral
        stump = np.flatnonzero(inside == 2)
        a, b, lost = pieces[stump].swapaxes(0, 1)
        parts.append(np.stack([a, b, cut(a, lost)], axis=1))
        parts.append(np.stack([b, cut(b, lost), cut(a, lost)], axis=1))
        origins += [stump, stump]
    return np.concatenate(parts), np.concatenate(origins)


def overlaps(first: Facets, second: Facets) -> Overlaps:
    """Project the second surface's facets onto those of the first that they face, and clip them."""
    dim = first.corners.shape[1]
    i, j = near_pairs(first.corners, second.corners)
    is_facing = (first.normals[i] * second.normals[j]).sum(axis=1) < _FACING
    i, j = i[is_facing], j[is_facing]
    in_first = first.barycentric(i, second.corners[j])
    pieces = np.concatenate([in_first, np.broadcast_to(np.eye(dim), in_first.shape)], axis=2)
    for column in range(dim):
        pieces, origin = _clipped(pieces, column)
        i, j = i[origin], j[origin]

    in_first, in_second = pieces[..., :dim], pieces[..., dim:]
    shares = np.abs(np.linalg.det(in_first))
    gaps = (in_first @ first.corners[i] - in_second @ second.corners[j]).mean(axis=1)
    widths = np.maximum(first.widths[i], second.widths[j])
    kept = (shares > _SLIVER) & (np.linalg.norm(gaps, axis=1) < _LARGEST_GAP * widths)
    sizes = shares * first.sizes[i]
    return Overlaps(i[kept], j[kept], in_first[kept], in_second[kept], sizes[kept])
