"""Writes Gmsh's binary format 2.2, in which each rank's nodes and elements are one run."""

from pathlib import Path

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.mesh.groups import Groups, clean_name
from dolfinx_qn.mesh.raw import SIMPLEX, entities
from dolfinx_qn.mesh.surfaces.motions import in_space
from dolfinx_qn.mesh.topology import cell_entities, global_nodes
from dolfinx_qn.model.domain import Domain, groups_of
from dolfinx_qn.parallel.files import write_together
from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.rows import row_starts

# Gmsh's types by dimension and order, and the edges in the order of its nodes.
_TYPES = {(1, 1): 1, (2, 1): 2, (3, 1): 4, (1, 2): 8, (2, 2): 9, (3, 2): 11}
_EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (2, 3), (1, 3)]
_NODE = np.dtype([("tag", "<i4"), ("x", "<f8", 3)])


def write_msh(path: Path, domain: Domain) -> None:
    """Write the mesh in metres. An element comes once for each group that it is in. Collective."""
    comm, dim, geometry = domain.comm, domain.dim, domain.mesh.geometry
    regions, boundaries = (_in_file(groups) for groups in groups_of(domain))
    names = [
        f'{its_dim} {tag} "{name}"\n'
        for its_dim, groups in ((dim - 1, boundaries), (dim, regions))
        for tag, (name, _) in groups.items()
        if name is not None
    ]

    owned = geometry.index_map().size_local
    nodes = np.empty(owned, _NODE)
    nodes["tag"], nodes["x"] = global_nodes(domain.mesh)[:owned] + 1, in_space(geometry.x[:owned])
    runs = {dim - 1: _facet_rows(domain, boundaries), dim: _cell_rows(domain, regions)}
    counts = row_starts(comm, sum(map(len, runs.values())))
    first, elements = counts[comm.rank] + 1, b""
    for its_dim, rows in runs.items():
        if len(rows):
            heading = [_TYPES[its_dim, geometry.cmaps[0].degree], len(rows), 2]
            table = np.column_stack([first + np.arange(len(rows)), rows])
            elements += np.append(heading, table).astype("<i4").tobytes()
            first += len(rows)

    opening = (
        "$MeshFormat\n2.2 1 8\n\x01\0\0\0\n$EndMeshFormat\n"
        f"$PhysicalNames\n{len(names)}\n{''.join(names)}$EndPhysicalNames\n"
        f"$Nodes\n{geometry.index_map().size_global}\n"
    )
    middle, closing = f"\n$EndNodes\n$Elements\n{counts[-1]}\n", "\n$EndElements\n"
    pieces, offset = [], 0
    for text, data in (opening, nodes.tobytes()), (middle, elements), (closing, b""):
        own = (text.encode() if comm.rank == 0 else b"") + data
        starts = row_starts(comm, len(own))
        pieces.append((offset + starts[comm.rank], own))
        offset += starts[-1]
    write_together(comm, path, pieces)


def _in_file(groups: Groups) -> dict[int, tuple[str | None, int]]:
    """The name and the present number of each of the file's groups.

    Gmsh gives a number one name, and has none below 1. Other groups get the next free numbers.
    """
    entries = [
        (group if isinstance(group, str) else None, number)
        for group in groups.listed
        for number in groups.numbers(group)
    ]
    found: dict[int, tuple[str | None, int]] = {}
    free = max([0, *(number for _, number in entries)]) + 1
    for name, number in entries:
        if name is not None and (name != clean_name(name) or '"' in name or not name.isprintable()):
            raise InputError(f"A .msh file cannot hold the name {name!r}. Rename that group.")
        keeps_its_number = number > 0 and number not in found
        found[number if keeps_its_number else free] = name, number
        free += not keeps_its_number
    return found


def _element_nodes(domain: Domain, cells: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Gmsh's nodes of the simplices that have these corners within their cells."""
    geometry, count = domain.mesh.geometry, corners.shape[1]
    columns = [corners]
    if geometry.cmaps[0].degree == 2:
        middle = np.zeros((domain.dim + 1,) * 2, int)
        for node, (a, b) in enumerate(entities(SIMPLEX[domain.dim])[1], domain.dim + 1):
            middle[a, b] = middle[b, a] = node
        columns += [middle[corners[:, a], corners[:, b]] for a, b in _EDGES if b < count]
    local = geometry.dofmaps[0][cells[:, None], np.column_stack(columns)]
    return global_nodes(domain.mesh)[local] + 1


def _tagged(tag: int, nodes: np.ndarray) -> np.ndarray:
    """Rows that start with the physical group and the entity, which is the same."""
    return np.column_stack([np.full((len(nodes), 2), tag), nodes])


def _cell_rows(domain: Domain, regions: dict[int, tuple[str | None, int]]) -> np.ndarray:
    rows = []
    for tag, (_, number) in regions.items():
        cells = domain.cells(number)
        corners = np.tile(np.arange(domain.dim + 1), (len(cells), 1))
        rows.append(_tagged(tag, _element_nodes(domain, cells, corners)))
    return np.vstack(rows)


def _facet_rows(domain: Domain, boundaries: dict[int, tuple[str | None, int]]) -> np.ndarray:
    """Each facet is written from its first cell on the lowest rank that has one."""
    mesh, comm = domain.mesh, domain.comm
    facets, first = np.unique(cell_entities(mesh, domain.dim - 1), return_index=True)
    shared = GhostExchange(mesh.topology.index_map(domain.dim - 1), comm)
    ranks = np.full(shared.size, np.inf)
    ranks[facets] = comm.rank
    is_mine = shared.min(ranks)[facets] == comm.rank
    rows = []
    for tag, (_, number) in boundaries.items():
        chosen = first[is_mine & np.isin(facets, domain.facets(number))]
        cells, sides = np.divmod(chosen, domain.dim + 1)
        corners = np.array(entities(SIMPLEX[domain.dim])[domain.dim - 1])[sides]
        rows.append(_tagged(tag, _element_nodes(domain, cells, corners)))
    return np.vstack(rows) if rows else np.empty((0, 0), int)
