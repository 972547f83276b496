"""What changed between the versions of the checkpoint format.

In version 1, the memory of a `Laminated` ended with a column that held the dimension.
"""

import numpy as np


def memory_columns(version: int, saved: np.ndarray, present: np.ndarray, dim: int) -> list[int]:
    """The columns of a stored memory that the material has today.

    A user's own material may hold a `Laminated` anywhere in its memory. So the dropped columns
    are found from the signatures, in which they are equal to `dim` all along the test path.

    Args:
        version: The version of the file.
        saved: The signature of the memory in the file, shape (fields of the path, columns).
        present: The signature of the material's memory today.
        dim: The dimension of the mesh.
    """
    if version > 1:
        return list(range(saved.shape[1]))
    kept: list[int] = []
    for column, means in enumerate(saved.T):
        # A user's law may have a column of its own with that value, which is then still there.
        is_still_there = len(kept) < present.shape[1] and np.allclose(present[:, len(kept)], dim)
        if is_still_there or not np.allclose(means, dim):
            kept.append(column)
    return kept
