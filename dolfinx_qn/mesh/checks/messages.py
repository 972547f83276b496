"""What the messages about flaws of a mesh share."""

from mpi4py import MPI

import numpy as np

HOW_TO_MERGE = (
    "In Gmsh, join the parts before meshing, with BooleanFragments or Coherence "
    "(gmsh.model.occ.fragment in Python)."
)


def lowest_place(comm: MPI.Comm, places: np.ndarray) -> str:
    """The lexicographically first of all ranks' places, formatted for a message."""
    lowest = places[np.lexsort(places.T[::-1])[:1]].tolist()
    place = min(point for points in comm.allgather(lowest) for point in points)
    # Round-off in a coordinate that should be zero would only distract.
    rounded = (value if abs(value) > 1e-12 * max(map(abs, place)) else 0 for value in place)
    return f"({', '.join(f'{value:.6g}' for value in rounded)}) m"
