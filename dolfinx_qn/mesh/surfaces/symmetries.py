"""Mirrors and turns about one point, and the group that they make."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_LARGEST_GROUP = 1440  # sectors of half a degree, and one mirror
_SAME_MATRIX = 2e-3


class Symmetry(NamedTuple):
    """A field with h(matrix @ x) = sign · matrix @ h(x), where x counts from the centre."""

    matrix: np.ndarray
    sign: int


def reflection(normal: np.ndarray, sign: int) -> Symmetry:
    """The mirror across the plane with this normal."""
    return Symmetry(np.eye(len(normal)) - 2 * np.outer(normal, normal) / (normal @ normal), sign)


def generated_by(generators: Sequence[Symmetry], dim: int) -> list[Symmetry] | None:
    """All their products, the identity first; `None` if these never end or clash in sign."""
    group = [Symmetry(np.eye(dim), 1)]
    matrices = np.eye(dim)[None]
    for member in group:  # it grows as new products are found
        for generator in generators:
            product = Symmetry(generator.matrix @ member.matrix, generator.sign * member.sign)
            distances = np.abs(matrices - product.matrix).max(axis=(1, 2))
            if distances.min() > _SAME_MATRIX:
                group.append(product)
                matrices = np.vstack([matrices, product.matrix[None]])
            elif group[distances.argmin()].sign != product.sign:
                return None
        if len(group) > _LARGEST_GROUP:
            return None
    return group
