"""Numbered nodes and elements of any dimension, as files list them, sorted into a raw mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.groups import clean_name
from dolfinx_qn.mesh.raw import Block, RawMesh, block_from_file, check_count, dimension


class ElementKind(NamedTuple):
    """A type of element, whose nodes are its corners and then those on `edges`, as in "01 12"."""

    shape: str
    degree: int
    edges: str


def have_conflicts(node_tags: np.ndarray, points: np.ndarray) -> bool:
    """Whether one number is given to different places. Partitions do repeat their shared nodes."""
    _, first, which = np.unique(node_tags, return_index=True, return_inverse=True)
    return not np.array_equal(points[first[which]], points, equal_nan=True)


def ungrouped_remark(count: int) -> str:
    """The warning for cells that a file puts in no group."""
    return (
        f"{count} cells are in no group. They form region 0, which is air unless it gets a "
        "material. Put the cells of each region in a group."
    )


@dataclass
class NumberedMesh:
    """Collects a whole mesh on one rank.

    Attributes:
        node_tags: The number by which elements refer to each node.
        points: The coordinates of each node.
        names: The name of each (dimension, group number).
    """

    node_tags: np.ndarray
    points: np.ndarray
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    _runs: dict[ElementKind, list[tuple[np.ndarray, np.ndarray]]] = field(default_factory=dict)

    def add(self, kind: ElementKind, nodes: np.ndarray, groups: np.ndarray | int) -> None:
        """Add rows of node tags, each in a group or, with 0, in none."""
        if len(nodes):
            self._runs.setdefault(kind, []).append((nodes, np.broadcast_to(groups, len(nodes))))

    @property
    def dim(self) -> int:
        """The highest dimension of any element."""
        return max((dimension(kind.shape) for kind in self._runs), default=0)

    def groups(self, dim: int) -> np.ndarray:
        """The group of each row that was added with this dimension."""
        groups = [np.zeros(0, int)]
        for kind, runs in self._runs.items():
            if dimension(kind.shape) == dim:
                groups.extend(tags for _, tags in runs)
        return np.concatenate(groups)

    def _blocks(self, dim: int, keep_ungrouped: bool) -> list[Block]:
        order = np.argsort(self.node_tags, kind="stable")
        known = self.node_tags[order]
        blocks = []
        for kind, runs in self._runs.items():
            if dimension(kind.shape) != dim:
                continue
            nodes, tags = (np.concatenate(column) for column in zip(*runs, strict=True))
            if not keep_ungrouped:
                nodes, tags = nodes[tags != 0], tags[tags != 0]
            place = np.searchsorted(known, nodes).clip(max=len(known) - 1)
            absent = nodes[known[place] != nodes]
            if absent.size:
                raise InputError(f"An element has node {absent[0]}, which is not among the nodes.")
            blocks.append(block_from_file(*kind, order[place], tags))
        return blocks

    def _numbers_by_name(self, dim: int) -> dict[str, tuple[int, ...]]:
        numbers: dict[str, tuple[int, ...]] = {}
        for (its_dim, number), padded in self.names.items():
            if its_dim == dim and (name := clean_name(padded)):
                numbers[name] = (*numbers.get(name, ()), number)
        return numbers

    def raw(self, remarks: Sequence[str] = ()) -> RawMesh:
        """The cells, and the facets that are in a group. `remarks` are to be warned of."""
        dim = self.dim
        if dim < 2 or not len(self.points):
            raise InputError("The mesh has no 2-D or 3-D cells. Compute it before saving it.")
        if have_conflicts(self.node_tags, self.points):
            raise InputError("Two nodes of the mesh have the same number.")
        cells = self._blocks(dim, keep_ungrouped=True)
        check_count(sum(len(block.tags) for block in cells), 1, "cells")
        return RawMesh(
            self.points,
            cells,
            self._blocks(dim - 1, keep_ungrouped=False),
            self._numbers_by_name(dim),
            self._numbers_by_name(dim - 1),
            tuple(remarks),
        )

    def remarks_on_groups(self) -> list[str]:
        """A warning if any cell is in no group."""
        count = np.count_nonzero(self.groups(self.dim) == 0)
        return [ungrouped_remark(int(count))] if count else []
