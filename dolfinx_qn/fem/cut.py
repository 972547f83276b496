"""Lagrange elements with copies of some nodes: on a rotor's interface, and on an open boundary."""

from typing import NamedTuple

import numpy as np
from dolfinx import cpp, fem
from dolfinx.common import IndexMap
from dolfinx.mesh import Mesh

from dolfinx_qn.mesh.topology import facet_sides
from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.rows import row_starts

_MESSAGE_TAG = 7301  # any that no other exchange is using


class Tails(NamedTuple):
    """Each node on these facets has so many more degrees of freedom, which lie in no cell."""

    facets: np.ndarray
    per_node: int


def lagrange_space(
    mesh: Mesh, degree: int, rotor_cells: np.ndarray | None, tails: Tails | None = None
) -> fem.FunctionSpace:
    """The space, in which a rotor has its own copy of each node on its interface. Collective."""
    whole = fem.functionspace(mesh, ("Lagrange", degree))
    if rotor_cells is None and tails is None:
        return whole
    comm, cell_dofs, index_map = mesh.comm, whole.dofmap.list, whole.dofmap.index_map
    dofs, dim = GhostExchange(index_map, comm), mesh.topology.dim
    moves = np.zeros(len(cell_dofs), bool)
    if rotor_cells is not None:
        moves = GhostExchange(mesh.topology.index_map(dim), comm).mark(rotor_cells)
    is_shared = dofs.mark(cell_dofs[moves]) & dofs.mark(cell_dofs[~moves])
    counts = 1 + is_shared
    if tails is not None:
        cells, sides = facet_sides(mesh, tails.facets)
        closure = np.array(whole.element.basix_element.entity_closure_dofs[dim - 1])
        counts += tails.per_node * dofs.mark(cell_dofs[cells[:, None], closure[sides]])

    # Copies come straight after their original, which keeps the owners and the order.
    originals = np.cumsum(counts) - counts
    owned = int(counts[: dofs.owned].sum())
    numbers = dofs.from_owners(row_starts(comm, owned)[comm.rank] + originals[: dofs.owned])
    new_numbers = np.repeat(numbers.astype(np.int64) - originals, counts) + np.arange(counts.sum())
    owners = np.repeat(index_map.owners, counts[dofs.owned :])
    cut_map = IndexMap(comm, owned, new_numbers[owned:], owners, _MESSAGE_TAG)

    cut_dofs = originals[cell_dofs] + (is_shared[cell_dofs] & moves[:, None])
    table = cpp.graph.AdjacencyList_int32(cut_dofs.astype(np.int32))
    dofmap = cpp.fem.DofMap(whole.dofmap.dof_layout, cut_map, 1, table, 1)
    cut = cpp.fem.FunctionSpace_float64(mesh._cpp_object, whole.element._cpp_object, dofmap)  # noqa: SLF001
    return fem.FunctionSpace(mesh, whole.ufl_element(), cut)
