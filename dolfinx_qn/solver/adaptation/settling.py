"""Whether a user's quantity has stopped changing as the mesh grows."""

import numpy as np

# Even at degree 1 in 3-D, this many times the cells halve the error of an energy or a force. So the
# change over that span is no less than what is left.
_SPAN = 3
_OF_THE_LARGEST = 0.1  # a value near zero is judged against this share of the other loads'


class Settling:
    """The values of a quantity on each mesh so far, with a row for each load."""

    def __init__(self) -> None:
        self._cell_counts: list[int] = []
        self._values: list[np.ndarray] = []

    def add(self, cell_count: int, values: np.ndarray) -> None:
        self._cell_counts.append(cell_count)
        self._values.append(values)

    @property
    def change(self) -> float:
        """The largest relative change since a mesh with a third of the cells; at first infinite."""
        first = np.searchsorted(self._cell_counts, self._cell_counts[-1] / _SPAN, "right") - 1
        if first < 0:
            return np.inf
        latest = self._values[-1]
        sizes = np.linalg.norm(latest, axis=1)
        sizes = np.maximum(sizes, _OF_THE_LARGEST * sizes.max())
        changes = np.linalg.norm(np.array(self._values[first:]) - latest, axis=2)
        with np.errstate(divide="ignore"):
            return float(np.divide(changes, sizes, out=changes, where=changes > 0).max())
