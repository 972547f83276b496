"""Chooses the cells to refine by Dörfler's rule: the fewest that hold a share of the error."""

from mpi4py import MPI

import numpy as np

from dolfinx_qn.parallel.reductions import global_sums

_BULK = 0.5  # of the squared error
_LEAST_BULK = 0.1
_GAIN = 0.5  # refining a cell removes at least about this share of its squared error
# Errors are sorted into classes, so that the solver's tolerance seldom changes the choice.
_CLASSES_PER_OCTAVE, _OCTAVES = 4, 50


def marked_cells(comm: MPI.Comm, squares: np.ndarray, excess: float) -> np.ndarray:
    """A mask of this rank's cells. Collective.

    Args:
        comm: The ranks.
        squares: The squared error in each cell.
        excess: The share of their sum that is still to be removed, at most one.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        octaves = np.log2(global_sums(comm, squares.sum())[0] / squares)
    counts = octaves < _OCTAVES
    classes = (_CLASSES_PER_OCTAVE * np.where(counts, octaves, 0)).astype(int)
    by_class = np.bincount(classes, squares * counts, _CLASSES_PER_OCTAVE * _OCTAVES)
    held = np.cumsum(global_sums(comm, by_class)[0])
    bulk = np.clip(excess / _GAIN, _LEAST_BULK, _BULK)
    return counts & (classes <= np.searchsorted(held, bulk * held[-1]))
