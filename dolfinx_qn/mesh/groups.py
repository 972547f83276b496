"""Groups of cells or facets, which may overlap.

Each cell or facet has one label, which stands for the set of all groups that it is in. Label 0 is
the empty set.
"""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.raw import SIMPLEX, entities
from dolfinx_qn.parallel.keys import Rendezvous, hash_rows

type Sets = list[tuple[int, ...]]


def corner_keys(corners: np.ndarray) -> np.ndarray:
    """A key for each row of node numbers, whatever their order."""
    return hash_rows(np.sort(corners, axis=1))


def facet_keys(corners: np.ndarray) -> np.ndarray:
    """The key of each facet of each simplex, flat."""
    facets = entities(SIMPLEX[corners.shape[1] - 1])[-2]
    return np.column_stack([corner_keys(corners[:, facet]) for facet in facets]).ravel()


def _label_tag_sets(comm: MPI.Comm, keys: np.ndarray, tags: np.ndarray) -> tuple[np.ndarray, Sets]:
    """For each distinct key in ascending order, the label of the set of its tags."""
    order = np.lexsort((tags, keys))
    keys, tags = keys[order], tags[order]
    new = np.ones(len(keys), bool)
    new[1:] = (keys[1:] != keys[:-1]) | (tags[1:] != tags[:-1])
    keys, tags = keys[new], tags[new]
    _, starts, sizes = np.unique(keys, return_index=True, return_counts=True)
    # The sum of the hashes of a key's tags identifies the set of those tags.
    digests = np.add.reduceat(hash_rows(tags[:, None]), starts)
    _, examples, kind = np.unique(digests, return_index=True, return_inverse=True)
    here = [tuple(tags[starts[k] : starts[k] + sizes[k]].tolist()) for k in examples]
    sets = sorted({()}.union(*comm.allgather(here)))
    label = {members: k for k, members in enumerate(sets)}
    return np.array([label[members] for members in here], np.int32)[kind], sets


def label_cells(
    comm: MPI.Comm, corners: np.ndarray, tags: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Sets]:
    """A mask of the first copy of each cell, those copies' labels, and the sets. Collective."""
    keys = corner_keys(corners)
    post = Rendezvous(comm, keys)
    keys = post.send(keys)
    labels, sets = _label_tag_sets(comm, keys, post.send(tags))
    answers = np.zeros(len(keys), np.int32)
    answers[np.unique(keys, return_index=True)[1]] = labels
    answers = post.reply(answers)
    return answers > 0, answers[answers > 0], sets


def label_facets(
    comm: MPI.Comm, corners: np.ndarray, facets: np.ndarray, tags: np.ndarray
) -> tuple[np.ndarray, Sets]:
    """The label of each facet of each cell, and the sets. Collective."""
    if not comm.allreduce(len(tags)):
        return np.zeros(corners.shape, np.int32), [()]
    keys = corner_keys(facets)
    post = Rendezvous(comm, keys)
    keys = post.send(keys)
    labels, sets = _label_tag_sets(comm, keys, post.send(tags))
    # A sentinel with label 0 keeps the search in range for keys above all the known ones.
    known = np.append(np.unique(keys), np.iinfo(np.uint64).max)
    asked = facet_keys(corners)
    post = Rendezvous(comm, asked)
    asked = post.send(asked)
    place = np.searchsorted(known, asked)
    answers = np.where(known[place] == asked, np.append(labels, np.int32(0))[place], 0)
    return post.reply(answers).reshape(corners.shape), sets


def _is_number(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return list(value) if isinstance(value, list | tuple | set | frozenset | range) else [value]


class Groups:
    """The regions or the boundaries of a mesh, the same on all ranks. Making them is collective.

    Attributes:
        tags: For each label, the number of its smallest group.
    """

    def __init__(self, comm: MPI.Comm, kind: str, labels: np.ndarray, sets: Sets) -> None:
        self._kind = kind
        counts = comm.allreduce(np.bincount(labels.ravel(), minlength=len(sets)))
        self._labels: dict[int, list[int]] = {}
        for label in np.flatnonzero(counts).tolist():
            for number in sets[label]:
                self._labels.setdefault(number, []).append(label)
        sizes = {number: counts[labels].sum() for number, labels in self._labels.items()}
        tags = [min(s, key=lambda number: sizes.get(number, 0), default=0) for s in sets]
        if any(abs(number) >= 2**31 for number in [*tags, *sizes]):
            raise InputError(f"The number of a {kind} must be below 2**31.")
        self.tags = np.array(tags, np.int32)
        self._names: dict[str, tuple[int, ...]] = {}

    def name(self, from_file: Mapping[str, tuple[int, ...]], given: Any, argument: str) -> None:
        """Name the groups: first as the file does, skipping empty ones, then as the user does."""
        for name, numbers in from_file.items():
            present = tuple(number for number in numbers if number in self._labels)
            if present:
                self._names[name] = present
        if not isinstance(given, Mapping | None):
            raise InputError(f"{argument} must map names to numbers, not {given!r:.80}.")
        for name, value in (given or {}).items():
            wanted = _as_list(value)
            if not (isinstance(name, str) and wanted and all(map(_is_number, wanted))):
                raise InputError(
                    f"{argument} must map a name to one number or several, "
                    f"not {name!r} to {value!r:.80}."
                )
            absent = [number for number in wanted if number not in self._labels]
            if absent:
                raise InputError(
                    f"{argument} gives {name!r} the number {absent[0]}, but the mesh has no such "
                    f"{self._kind}. Its numbers are: {sorted(self._labels) or 'none'}."
                )
            self._names[name] = tuple(map(int, wanted))

    @property
    def listed(self) -> tuple[str | int, ...]:
        """Each group's name, or its number where it has none, in the order of the numbers."""
        named = {number for numbers in self._names.values() for number in numbers}
        first: dict[str | int, int] = {name: min(n) for name, n in self._names.items()}
        first |= {number: number for number in self._labels if number not in named}
        return tuple(sorted(first, key=first.__getitem__))

    def numbers(self, group: str | int) -> tuple[int, ...]:
        """The numbers behind one of the `listed` groups."""
        return self._names[group] if isinstance(group, str) else (group,)

    def select(self, groups: Any) -> np.ndarray:
        """A mask of the labels in any of the groups, given by name or number."""
        mask = np.zeros(len(self.tags), bool)
        for group in _as_list(groups):
            if isinstance(group, str) and group not in self._names:
                group = clean_name(group)  # as a file spells it, with padding
            if isinstance(group, str) and group in self._names:
                for number in self._names[group]:
                    mask[self._labels[number]] = True
            elif _is_number(group) and group in self._labels:
                mask[self._labels[group]] = True
            elif isinstance(group, list | tuple):
                mask |= self.select(group)
            else:
                choices = ", ".join(map(self._with_numbers, self.listed)) or "none"
                raise InputError(f"Unknown {self._kind} {group!r:.80}. The choices are: {choices}.")
        return mask

    def _with_numbers(self, group: str | int) -> str:
        if isinstance(group, int):
            return str(group)
        return f"{group!r} ({', '.join(map(str, self._names[group]))})"


def clean_name(name: str) -> str:
    """A group's name without the padding and the quotes that some formats put round it."""
    name = name.partition("\0")[0].strip()
    while len(name) > 1 and name[0] == name[-1] and name[0] in "\"'":
        name = name[1:-1].strip()
    return name
