"""What identifies a problem's points and materials, on any number of ranks.

The keys and the test path are part of the checkpoint format: keep them.
"""

from mpi4py import MPI

import numpy as np

from dolfinx_qn.fem.cell_maps import barycentric
from dolfinx_qn.fem.space import Space
from dolfinx_qn.formulation.formulation import Formulation, Part
from dolfinx_qn.formulation.objective import respond
from dolfinx_qn.parallel.failures import together
from dolfinx_qn.parallel.keys import hash_rows, position_keys

_TEST_PATH = np.array(
    [[7, 2, 1], [60, 25, -10], [300, -400, 200], [-90, 20, 30], [9e3, 5e3, 7e3], [-3e5, 2e5, 1e5]],
    float,
)
_TEST_STEP = 1e-4  # s


def key_sum(comm: MPI.Comm, keys: np.ndarray) -> str:
    """A digest of all ranks' keys that does not depend on their order. Collective."""
    return f"{comm.allreduce(int(keys.sum())) % 2**64:016x}"


class Fingerprint:
    """Keys that follow from the positions of the vertices alone. Collective.

    Attributes:
        dof_keys: One for each owned degree of freedom.
        point_keys: One for each point.
        mesh: A digest of the whole mesh.
        parts: Per part, a digest of its points.
        behaviours: Per part, the means of `"b"` and of the `"memory"` along a test path of h.
        source_order: The sources in an order that does not depend on the partition.
    """

    def __init__(self, formulation: Formulation) -> None:
        space, comm = formulation.space, formulation.comm
        resolution = 2.0 ** np.floor(np.log2(np.abs(space.domain.bounds).max()) + 0.123 - 30)
        corners = space.maps.corners(space.cells).reshape(-1, space.dim)
        vertices = position_keys(corners, resolution).reshape(-1, space.dim + 1)
        self.dof_keys = _dof_keys(space, vertices)

        cells = hash_rows(vertices.sum(axis=1, keepdims=True))
        self.mesh = key_sum(comm, cells)
        self.point_keys = cells
        if space.degree > 1:
            nearest = barycentric(space.reference_points).argmax(axis=1)
            self.point_keys = (cells[:, None] + vertices[:, nearest]).ravel()
        self.parts = [key_sum(comm, self.point_keys[p.points]) for p in formulation.parts]
        self.behaviours = [_behaviour(space, p, self.point_keys) for p in formulation.parts]

        lifts, floating = formulation.boundaries.floating, formulation.sources.floating
        pieces = [key_sum(comm, self.dof_keys[lift[: space.dofs.owned] > 0]) for lift in lifts]
        self.source_order = np.arange(len(formulation.sources.steady))
        self.source_order[floating] = [n for _, n in sorted(zip(pieces, floating, strict=True))]


def _dof_keys(space: Space, vertices: np.ndarray) -> np.ndarray:
    sums = np.zeros(space.dofs.size, np.uint64)
    sums[space.cell_dofs] = vertices[:, space.maps.node_ends(space.degree)].sum(axis=2)
    # A rank may own a degree of freedom and none of its cells. Halves of a key fit in floats.
    half = np.uint64(2**32)
    high, low = (space.dofs.max(part).astype(np.uint64) for part in np.divmod(sums, half))
    return hash_rows((high * half + low)[: space.dofs.owned, None])


def _behaviour(space: Space, part: Part, point_keys: np.ndarray) -> dict[str, np.ndarray]:
    """Uneven weights keep a field that varies in space, as in a ring magnet, from cancelling."""
    weights, means = point_keys[part.points] / 2.0**64, {}
    # The memory is taken from static steps, in which no local solve leaves its traces.
    for name, dt in ("b", _TEST_STEP), ("memory", np.inf):
        sums = []
        with together(space.comm, f"The material of {part.name}"):
            law = part.placed.over_time_step(dt)
            memory = law.initial_memory(part.count, space.dim)
            for h in _TEST_PATH[:, : space.dim]:
                response = respond(law, np.tile(h, (part.count, 1)), memory)
                memory = memory if response.memory is None else response.memory
                sums.append(weights @ np.nan_to_num(getattr(response, name), posinf=0, neginf=0))
        means[name] = space.total(*sums) / (space.total(weights.sum())[0] or 1)
    return means
