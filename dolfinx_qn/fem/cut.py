"""Lagrange elements that may jump between a rotor and the rest of the mesh."""

import numpy as np
from dolfinx import cpp, fem
from dolfinx.common import IndexMap
from dolfinx.mesh import Mesh

from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.rows import row_starts

_MESSAGE_TAG = 7301  # any that no other exchange is using


def lagrange_space(mesh: Mesh, degree: int, rotor_cells: np.ndarray | None) -> fem.FunctionSpace:
    """The space, in which a rotor has its own copy of each node on its interface. Collective."""
    whole = fem.functionspace(mesh, ("Lagrange", degree))
    if rotor_cells is None:
        return whole
    comm, cell_dofs, index_map = mesh.comm, whole.dofmap.list, whole.dofmap.index_map
    dofs = GhostExchange(index_map, comm)
    moves = GhostExchange(mesh.topology.index_map(mesh.topology.dim), comm).mark(rotor_cells)
    is_shared = dofs.mark(cell_dofs[moves]) & dofs.mark(cell_dofs[~moves])

    # A copy comes straight after its original, which keeps the owners and the order.
    counts = 1 + is_shared
    originals = np.cumsum(counts) - counts
    owned = int(counts[: dofs.owned].sum())
    numbers = dofs.from_owners(row_starts(comm, owned)[comm.rank] + originals[: dofs.owned])
    new_numbers = np.empty(counts.sum(), np.int64)
    new_numbers[originals] = numbers
    new_numbers[originals[is_shared] + 1] = numbers[is_shared] + 1
    owners = np.repeat(index_map.owners, counts[dofs.owned :])
    cut_map = IndexMap(comm, owned, new_numbers[owned:], owners, _MESSAGE_TAG)

    cut_dofs = originals[cell_dofs] + (is_shared[cell_dofs] & moves[:, None])
    table = cpp.graph.AdjacencyList_int32(cut_dofs.astype(np.int32))
    dofmap = cpp.fem.DofMap(whole.dofmap.dof_layout, cut_map, 1, table, 1)
    cut = cpp.fem.FunctionSpace_float64(mesh._cpp_object, whole.element._cpp_object, dofmap)  # noqa: SLF001
    return fem.FunctionSpace(mesh, whole.ufl_element(), cut)
