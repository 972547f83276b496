"""A mesh with regions and boundaries."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh, MeshTags, meshtags

from dolfinx_qn.errors import InputError, one_of, whole_number
from dolfinx_qn.mesh.building import build_mesh
from dolfinx_qn.mesh.checks.cells import check_cells, check_size
from dolfinx_qn.mesh.checks.connectivity import topological_flaw
from dolfinx_qn.mesh.converters.from_dolfinx import raw_from_dolfinx
from dolfinx_qn.mesh.converters.live_model import raw_from_model
from dolfinx_qn.mesh.groups import Groups, label_cells, label_facets
from dolfinx_qn.mesh.raw import SIMPLEX, RawMesh, check_count, scatter_mesh
from dolfinx_qn.mesh.refinement import (
    Children,
    as_simplices,
    inherit_facet_labels,
    node_places,
    uniform_children,
)
from dolfinx_qn.mesh.splitting import bounding_box, split_cells, split_facets
from dolfinx_qn.mesh.topology import cell_entities
from dolfinx_qn.parallel.failures import together, warn_of_each
from dolfinx_qn.parallel.ghosts import GhostExchange
from dolfinx_qn.parallel.reductions import anywhere
from dolfinx_qn.parallel.rows import fetch_rows

type Group = str | int | Sequence[Group]
type Names = Mapping[str, int | Sequence[int]]

_METRES_PER_UNIT = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254}


def metres_per(unit: str) -> float:
    """The length of a unit."""
    return _METRES_PER_UNIT[one_of("unit", unit, _METRES_PER_UNIT)]


def check_communicator(comm: Any) -> None:
    """Refuse what is no communicator of this rank."""
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise InputError(
            f"comm must be an MPI communicator with this rank in it, not {comm!r:.80}."
        )


def _raw_mesh(comm: MPI.Comm, mesh: Any, cell_tags: Any, facet_tags: Any) -> RawMesh:
    if isinstance(mesh, RawMesh):
        return mesh
    if isinstance(mesh, Mesh):
        if comm.Compare(mesh.comm) not in (MPI.IDENT, MPI.CONGRUENT):
            raise InputError("comm is not that of the DOLFINx mesh. Leave it out.")
        return raw_from_dolfinx(mesh, cell_tags, facet_tags)
    with together(comm, "Taking the mesh from Gmsh"):
        whole = raw_from_model(mesh) if comm.rank == 0 else None
        if cell_tags is not None or facet_tags is not None:
            raise InputError("A Gmsh model takes no cell_tags or facet_tags: use physical groups.")
    return scatter_mesh(comm, whole)


def _usable_as_it_is(mesh: Any) -> bool:
    return (
        isinstance(mesh, Mesh)
        and mesh.topology.cell_name() == SIMPLEX.get(mesh.geometry.dim)
        and mesh.geometry.x.dtype == np.float64
        and mesh.geometry.cmaps[0].degree <= 2
        and mesh.ufl_domain() is not None
    )


class Domain:
    """A mesh of triangles or tetrahedra in metres, with regions and boundaries.

    Other cells are split into simplices, and curved cells are kept at second order. A flat mesh
    in the xz- or yz-plane keeps those two coordinates, in that order, as x and y. Making a domain
    is collective.

    Args:
        mesh: A DOLFINx mesh, which is never changed, or `gmsh.model`. The model is needed on
            rank 0 only, and is meshed unless all its groups have a mesh.
        cell_tags: The regions of a DOLFINx mesh. Cells without a tag are in region 0.
        facet_tags: The boundaries of a DOLFINx mesh, exterior or interior.
        names: Names for regions, each for one number or several.
        boundary_names: Names for boundaries, likewise.
        unit: The unit of the coordinates: "m", "cm", "mm", "um" or "in".
        comm: The ranks that share a Gmsh model's mesh; all by default.

    Attributes:
        mesh: The DOLFINx mesh. It is the one given, unless that had to be split or converted.
        comm: The communicator.
        dim: 2 or 3.
        cell_tags: The region number of each cell. Where regions overlap, that of the smallest.
        facet_tags: The boundary number of each facet that has one, likewise.
        bounds: The lowest and the highest coordinates in metres, of shape (2, dim).
        num_cells: The number of cells on all ranks together.

    Raises:
        InputError: If the mesh has degenerate, inverted or overlapping cells or unmerged
            interfaces, or if a Gmsh model has no physical groups.

    Examples:
        >>> from mpi4py import MPI
        >>> from dolfinx.mesh import create_unit_square
        >>> domain = qn.Domain(create_unit_square(MPI.COMM_WORLD, 4, 4), unit="cm")
        >>> domain.bounds.tolist()
        [[0.0, 0.0], [0.01, 0.01]]
        >>> domain.num_cells, domain.refine().num_cells
        (32, 128)
    """

    def __init__(
        self,
        mesh: Any,
        cell_tags: MeshTags | None = None,
        facet_tags: MeshTags | None = None,
        *,
        names: Names | None = None,
        boundary_names: Names | None = None,
        unit: str = "m",
        comm: MPI.Comm | None = None,
    ) -> None:
        scale = metres_per(unit)
        if comm is None:
            comm = mesh.comm if isinstance(mesh, Mesh) else MPI.COMM_WORLD
        check_communicator(comm)
        raw = _raw_mesh(comm, mesh, cell_tags, facet_tags)
        cells, tags, self._source_axes = split_cells(comm, raw, scale)
        first_copy, labels, sets = label_cells(comm, cells.corners, tags)
        cells = cells.select(first_copy)
        check_cells(comm, cells)
        facets = split_facets(raw, cells.points.shape[1])
        facet_labels, facet_sets = label_facets(comm, cells.corners, *facets)

        self._regions = Groups(comm, "region", labels, sets)
        self._boundaries = Groups(comm, "boundary", facet_labels, facet_sets)
        with together(comm, "Naming the groups"):
            self._regions.name(raw.names, names, "names")
            self._boundaries.name(raw.boundary_names, boundary_names, "boundary_names")

        has_repeated_cells = anywhere(comm, ~first_copy)
        if scale != 1 or has_repeated_cells or not _usable_as_it_is(mesh):
            mesh = build_mesh(comm, cells, labels, partition=True)
            origin = mesh.topology.original_cell_index
            labels = fetch_rows(comm, labels, origin)
            facet_labels = fetch_rows(comm, facet_labels, origin)
        self._adopt(mesh, labels, facet_labels)
        warn_of_each(comm, raw.remarks)
        check_size(comm, self.bounds, unit)

    def _adopt(self, mesh: Mesh, labels: np.ndarray, facet_labels: np.ndarray | None) -> None:
        """Take a mesh, with the labels of its owned cells and of their facets."""
        self.mesh: Mesh = mesh
        self.comm: MPI.Comm = mesh.comm
        self.dim: int = mesh.topology.dim
        self.bounds: np.ndarray = bounding_box(self.comm, mesh.geometry.x[:, : self.dim])
        cell_map = mesh.topology.index_map(self.dim)
        self.num_cells: int = cell_map.size_global

        self._cell_labels = labels
        if self.comm.allreduce(cell_map.num_ghosts):
            labels = GhostExchange(cell_map, self.comm).from_owners(labels).astype(np.int32)
        every = np.arange(len(labels), dtype=np.int32)
        self.cell_tags: MeshTags = meshtags(mesh, self.dim, every, self._regions.tags[labels])
        # XDMF files keep tags under their names, and need the facets even if none has a tag.
        self.cell_tags.name = "cell_tags"
        mesh.topology.create_connectivity(self.dim - 1, self.dim)

        of_facets = np.zeros(0, np.int32)
        if facet_labels is not None and self.boundaries:
            facets = cell_entities(mesh, self.dim - 1)
            shared = GhostExchange(mesh.topology.index_map(self.dim - 1), self.comm)
            of_facets = np.zeros(shared.size, np.int32)
            of_facets[facets] = facet_labels
            of_facets = shared.max(of_facets).astype(np.int32)
        self._facets = np.flatnonzero(of_facets).astype(np.int32)
        self._facet_labels = of_facets[self._facets]
        self.facet_tags: MeshTags = meshtags(
            mesh, self.dim - 1, self._facets, self._boundaries.tags[self._facet_labels]
        )
        self.facet_tags.name = "facet_tags"

    @property
    def regions(self) -> tuple[str | int, ...]:
        """The name of each region, or its number where it has no name."""
        return self._regions.listed

    @property
    def boundaries(self) -> tuple[str | int, ...]:
        """The name of each boundary, or its number where it has no name."""
        return self._boundaries.listed

    def cells(self, region: Group) -> np.ndarray:
        """The sorted local indices of the owned cells in a region, or in any of several."""
        return np.flatnonzero(self._regions.select(region)[self._cell_labels]).astype(np.int32)

    def facets(self, boundary: Group) -> np.ndarray:
        """The sorted local indices of the owned and ghost facets of one boundary or several."""
        return self._facets[self._boundaries.select(boundary)[self._facet_labels]]

    def refine(self, times: int = 1) -> "Domain":
        """A new domain with each triangle split in 4, or each tetrahedron in 8. Collective.

        The result is the same on any number of ranks. Curved cells stay curved, but new nodes
        lie on the old cells: the geometry comes no closer to the drawing.

        Args:
            times: How often to refine.
        """
        times = whole_number("times", times, least=0)
        if times > 30:
            raise InputError(f"Refining {times} times is beyond the limit on the number of cells.")
        check_count(
            self.num_cells * 2 ** (self.dim * times), self.comm.size, "cells after refinement"
        )
        fine: Domain = copy.copy(self)
        # Refining changes no flaw, and the coarse mesh is the cheapest to search.
        fine._topological_flaw = self._topological_flaw
        for _ in range(times):
            x = node_places(fine.mesh)
            fine._split_in_place(x, uniform_children(x), partition=False)
        return fine

    def _split_in_place(self, x: np.ndarray, children: Children, *, partition: bool) -> None:
        cells, labels = as_simplices(self.mesh, x, children), self._cell_labels[children.parents]
        mesh = build_mesh(self.comm, cells, labels, partition=partition)
        origin = mesh.topology.original_cell_index
        facet_labels = None
        if self.boundaries:
            facet_map = self.mesh.topology.index_map(self.dim - 1)
            of_facets = np.zeros(facet_map.size_local + facet_map.num_ghosts, np.int32)
            of_facets[self._facets] = self._facet_labels
            of_parents = of_facets[cell_entities(self.mesh, self.dim - 1)]
            facet_labels = fetch_rows(self.comm, inherit_facet_labels(of_parents, children), origin)
        self._adopt(mesh, fetch_rows(self.comm, labels, origin), facet_labels)

    @cached_property
    def _topological_flaw(self) -> str:
        return topological_flaw(self.mesh)

    def __repr__(self) -> str:
        shape = "triangles" if self.dim == 2 else "tetrahedra"
        if self.mesh.geometry.cmaps[0].degree > 1:
            shape = f"curved {shape}"
        size = " x ".join(f"{length:.4g}" for length in np.ptp(self.bounds, axis=0))
        plane = f" from the {self._source_axes}-plane" if self._source_axes in ("xz", "yz") else ""
        return (
            f"Domain({self.dim}-D{plane}, {self.num_cells} {shape}, {size} m, "
            f"regions={list(self.regions)}, boundaries={list(self.boundaries)})"
        )


def require_connected(domain: Domain) -> None:
    """Refuse a mesh in parts, or with cracks. Holes, tunnels and cavities pass."""
    flaw = domain._topological_flaw  # noqa: SLF001
    if flaw:
        raise InputError(flaw)


def split_domain(domain: Domain, x: np.ndarray, children: Children) -> Domain:
    """The domain of these children of cells with nodes at `x`, partitioned anew. Collective."""
    fine = domain.refine(0)
    fine._split_in_place(x, children, partition=True)  # noqa: SLF001
    return fine


def groups_of(domain: Domain) -> tuple[Groups, Groups]:
    """Its regions and its boundaries."""
    return domain._regions, domain._boundaries  # noqa: SLF001
