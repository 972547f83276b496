"""Between the whole device, with its rotor moved, and the mesh as it is drawn."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.model.motion.periodic import Repeat


class Images(NamedTuple):
    """Places in the mesh that may stand for places in the device.

    Attributes:
        origin: The index of the place in the device.
        x: The place in the mesh.
        moves: Whether it counts only in a cell of the rotor, or else only in one of the stator.
        maps: The matrix that takes b or h from there to the device.
        signs: The part of that which is no rotation.
    """

    origin: np.ndarray
    x: np.ndarray
    moves: np.ndarray
    maps: np.ndarray
    signs: np.ndarray


class Placement:
    """The copies and motions of one problem's mesh. Nothing here communicates."""

    def __init__(self, formulation: Formulation) -> None:
        self._interface, self._coupling = formulation.interface, formulation.boundaries.coupling
        self._repeats = formulation.repeats

    def points(self, x: np.ndarray, moves: np.ndarray, position: float) -> np.ndarray:
        """Places in the mesh, with those in the mask `moves` taken along by the rotor."""
        if self._interface is None:
            return x
        return np.where(moves[:, None], self._interface.motion.moved(x, position), x)

    def vectors(self, vectors: np.ndarray, moves: np.ndarray, position: float) -> np.ndarray:
        """Likewise for vectors."""
        if self._interface is None:
            return vectors
        return np.where(moves[:, None], self._interface.motion.turned(vectors, position), vectors)

    def periods_ahead(self, position: float) -> tuple[Repeat | None, int]:
        """The repeat along the rotor's way, or else any, and by how many the rotor has gone on."""
        if self._interface is None or self._interface.repeat is None:
            return next(iter(self._repeats), None), 0
        return self._interface.repeat, round(position / self._interface.signed_pitch)

    def images(self, x: np.ndarray, position: float) -> Images:
        """All candidates for these places of the device."""
        count, dim = x.shape
        same = np.broadcast_to(np.eye(dim), (count, dim, dim))
        images = Images(np.arange(count), x, np.zeros(count, bool), same, np.ones(count))
        if self._interface is not None:
            motion = self._interface.motion
            turned = motion.rotation(position, dim) @ same
            on_rotor = images._replace(
                x=motion.moved(x, -position), moves=~images.moves, maps=turned
            )
            images = _joined([images, on_rotor])
        for repeat in self._repeats if count else []:
            images = _joined(list(self._in_first_copy(images, repeat)))
        return images

    def _in_first_copy(self, images: Images, repeat: Repeat) -> Iterator[Images]:
        assert self._coupling is not None
        motion, dim = repeat.motion, images.x.shape[1]
        pairs = [pair for pair in self._coupling.pairs if pair.repeat is repeat]
        boundary = np.vstack([pair.master.facets.points for pair in pairs])
        # The outermost place is off the axis. A slanted boundary lies before it or behind it.
        mark = boundary[motion.profile(boundary)[:, 0].argmax()]
        nearest = np.floor(motion.advance(mark, images.x) / repeat.pitch).astype(int)
        for copy in np.unique(nearest + np.array([[-1], [0], [1]])):
            near = np.abs(nearest - copy) <= 1
            turn = repeat.signs(copy) * motion.rotation(copy * repeat.pitch, dim)
            x = motion.moved(images.x[near], -copy * repeat.pitch)
            maps, signs = images.maps[near] @ turn, images.signs[near] * repeat.signs(copy)
            yield Images(images.origin[near], x, images.moves[near], maps, signs)


def _joined(parts: list[Images]) -> Images:
    return Images(*map(np.concatenate, zip(*parts, strict=True)))
