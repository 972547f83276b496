"""What identifies a problem's points and materials, on any number of ranks.

The keys and the test path are part of the checkpoint format: keep them.
"""

from mpi4py import MPI

import numpy as np

from dolfinx_qn.formulation.cell_maps import barycentric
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
        dof_keys: One for each owned or ghost degree of freedom.
        point_keys: One for each point.
        mesh: A digest of the whole mesh.
        parts: Per part, a digest of its points.
        behaviours: Per part, the integrals of b along a test path of h.
    """

    def __init__(self, formulation: Formulation) -> None:
        space = formulation.space
        resolution = 2.0 ** np.floor(np.log2(np.abs(space.domain.bounds).max()) + 0.123 - 30)
        corners = space.maps.corners(space.cells).reshape(-1, space.dim)
        vertices = position_keys(corners, resolution).reshape(-1, space.dim + 1)
        self.dof_keys = np.zeros(space.dofs.size, np.uint64)
        self.dof_keys[space.cell_dofs] = vertices[:, space.maps.node_ends(space.degree)].sum(axis=2)

        cells = hash_rows(vertices.sum(axis=1, keepdims=True))
        self.mesh = key_sum(space.comm, cells)
        self.point_keys = cells
        if space.degree > 1:
            nearest = barycentric(space.reference_points).argmax(axis=1)
            self.point_keys = (cells[:, None] + vertices[:, nearest]).ravel()
        self.parts = [key_sum(space.comm, self.point_keys[p.points]) for p in formulation.parts]
        self.behaviours = [_behaviour(formulation, part) for part in formulation.parts]


def _behaviour(formulation: Formulation, part: Part) -> np.ndarray:
    space = formulation.space
    integrals = []
    with together(space.comm, f"The material of {part.name}"):
        law = part.placed.over_time_step(_TEST_STEP)
        memory = law.initial_memory(part.count, space.dim)
        for h in _TEST_PATH[:, : space.dim]:
            response = respond(law, np.tile(h, (part.count, 1)), memory)
            memory = memory if response.memory is None else response.memory
            integrals.append(space.weights[part.points] @ response.b)
    return space.total(*integrals) / space.scale
