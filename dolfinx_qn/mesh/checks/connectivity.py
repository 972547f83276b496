"""Finds the gaps and cracks in a mesh that no flux can cross."""

from dolfinx.mesh import Mesh

from dolfinx_qn.mesh.checks.cracks import points_in_cracks
from dolfinx_qn.mesh.checks.messages import HOW_TO_MERGE, lowest_place
from dolfinx_qn.mesh.topology import cell_entities
from dolfinx_qn.parallel.ghosts import GhostExchange


def topological_flaw(mesh: Mesh) -> str:
    """Why flux cannot pass through the whole mesh, or an empty string if it can. Collective."""
    topology, dim = mesh.topology, mesh.topology.dim
    facets = cell_entities(mesh, dim - 1)
    _, parts = GhostExchange(topology.index_map(dim - 1), mesh.comm).components(facets)
    if parts > 1:
        return (
            f"The mesh is disconnected: it has {parts} parts that share no facet, so no flux can "
            f"pass between them. Mesh the air between them, and put it in a physical group. "
            f"Do the parts touch or overlap? {HOW_TO_MERGE}"
        )
    cracks = points_in_cracks(mesh)
    if mesh.comm.allreduce(len(cracks)):
        return (
            f"The mesh has an unmerged interface near {lowest_place(mesh.comm, cracks)}: cells "
            f"touch or overlap there without sharing their nodes, so no flux can cross. "
            f"{HOW_TO_MERGE}"
        )
    return ""
