"""Anderson's acceleration of a fixed-point iteration x ← g(x)."""

from collections import deque

from mpi4py import MPI

import numpy as np

from dolfinx_qn.parallel.reductions import global_sums

_ALIKE = 1e-10  # changes of the residual that differ by less, in their squares, count as one


class Anderson:
    """Mixes the latest values of g so that the same mixture of their residuals is least.

    Args:
        comm: The ranks that share the residuals.
        depth: How many earlier values to use.
    """

    def __init__(self, comm: MPI.Comm, depth: int) -> None:
        self._comm = comm
        self._values: deque[np.ndarray] = deque(maxlen=depth + 1)
        self._residuals: deque[np.ndarray] = deque(maxlen=depth + 1)

    def next(self, x: np.ndarray, value: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The next x, from this rank's part of the last one and of its g. Collective.

        Args:
            x: The last iterate.
            value: Its g.
            weights: Those of the entries in the square of the residual's norm.
        """
        self._values.append(value)
        self._residuals.append(value - x)
        if len(self._values) == 1:
            return value
        changes = np.diff(self._residuals, axis=0)
        rows = np.vstack([changes, self._residuals[-1]])
        products = global_sums(self._comm, (changes * weights) @ rows.T)[0]
        scale = 1 / np.sqrt(np.maximum(products.diagonal(), 1e-300))
        normal = products[:, :-1] * np.outer(scale, scale)
        shares = scale * np.linalg.lstsq(normal, scale * products[:, -1], _ALIKE)[0]
        return value - shares @ np.diff(self._values, axis=0)
