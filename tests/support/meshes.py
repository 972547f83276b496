"""Small meshes in every format, and measures of a domain that need no compiled form."""

import warnings
from contextlib import contextmanager
from math import factorial

from mpi4py import MPI

import basix
import dolfinx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dolfinx_qn import InputError, InputWarning, read_mesh
from dolfinx_qn.parallel.failures import on_root

WORLD = MPI.COMM_WORLD

# A unit square of four triangles round node 5; the lower one is iron.
SQUARE = """\
$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "floor"
2 1 "iron"
2 2 "äußere Luft"
$EndPhysicalNames
$Nodes
5
1 0 0 0
2 1 0 0
3 1 1 0
4 0 1 0
5 0.5 0.25 0
$EndNodes
$Elements
5
1 1 2 1 1 1 2
2 2 2 1 1 1 2 5
3 2 2 2 2 2 3 5
4 2 2 2 2 3 4 5
5 2 2 2 2 4 1 5
$EndElements
"""


def once(function):
    """Call a function on rank 0 while the others wait."""
    return on_root(WORLD, "Preparing the test", function)


def written(path, content):
    once(lambda: path.write_bytes(content.encode() if isinstance(content, str) else content))
    return path


def msh_text(points, cells, element_type=2):
    """A file of format 2.2 with all cells, given by nodes from 0, in group 1."""
    nodes = [" ".join(map(str, [k, *x, 0][:4])) for k, x in enumerate(points, 1)]
    rows = [
        f"{k} {element_type} 2 1 1 " + " ".join(str(node + 1) for node in cell)
        for k, cell in enumerate(cells, 1)
    ]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(nodes), *nodes, "$EndNodes"]
    return "\n".join(map(str, [*lines, "$Elements", len(rows), *rows, "$EndElements"]))


@contextmanager
def gmsh_session(**options):
    gmsh = pytest.importorskip("gmsh")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    try:
        yield gmsh
    finally:
        gmsh.finalize()


def draw_halves(gmsh, dim):
    """A unit square or cube: "iron" (1) for x < 1/4, "air" (2), and "wall" (7) at x = 1."""
    occ, model = gmsh.model.occ, gmsh.model
    add, sides = (occ.addRectangle, (1,)) if dim == 2 else (occ.addBox, (1, 1))
    occ.fragment([(dim, add(0, 0, 0, 0.25, *sides))], [(dim, add(0.25, 0, 0, 0.75, *sides))])
    occ.synchronize()
    model.addPhysicalGroup(dim, [1], 1, "iron")
    model.addPhysicalGroup(dim, [2], 2, "air")
    ((_, wall),) = model.getEntitiesInBoundingBox(0.9, -1, -1, 2, 2, 2, dim - 1)
    model.addPhysicalGroup(dim - 1, [wall], 7, "wall")
    model.mesh.setSize(model.getEntities(0), 0.5)


def save_halves(path, dim, partitions=0, **options):
    """Save the mesh of `draw_halves` with Gmsh's `Mesh` options."""
    pytest.importorskip("gmsh")

    def save():
        with gmsh_session(**options) as gmsh:
            draw_halves(gmsh, dim)
            gmsh.model.mesh.generate(dim)
            if partitions:
                gmsh.model.mesh.partition(partitions)
            gmsh.write(str(path))

    once(save)
    return path


def tagged_halves(cell_type, comm=WORLD, n=4):
    """The device of `draw_halves` as a DOLFINx mesh, cell tags and facet tags."""
    kind = dolfinx.mesh.CellType[cell_type]
    if cell_type in ("triangle", "quadrilateral"):
        mesh = dolfinx.mesh.create_unit_square(comm, n, n, kind)
    else:
        mesh = dolfinx.mesh.create_unit_cube(comm, n, n // 2, n // 2, kind)
    dim = mesh.topology.dim
    cells = dolfinx.mesh.locate_entities(mesh, dim, lambda x: x[0] > -1)
    middle = dolfinx.mesh.compute_midpoints(mesh, dim, cells)[:, 0]
    wall = dolfinx.mesh.locate_entities_boundary(mesh, dim - 1, lambda x: x[0] > 0.999)
    mesh.topology.create_connectivity(dim - 1, dim)
    cell_tags = dolfinx.mesh.meshtags(mesh, dim, cells, 1 + (middle > 0.25).astype(np.int32))
    facet_tags = dolfinx.mesh.meshtags(mesh, dim - 1, np.sort(wall), 7)
    cell_tags.name, facet_tags.name = "regions", "boundaries"
    return mesh, cell_tags, facet_tags


def count(domain, region):
    return domain.comm.allreduce(len(domain.cells(region)))


def volume(domain, region):
    """The area or volume of a region, with curved cells as they are."""
    geometry, cell = domain.mesh.geometry, domain.mesh.basix_cell()
    element = basix.create_element(basix.ElementFamily.P, cell, geometry.cmaps[0].degree)
    points, weights = basix.make_quadrature(cell, 3)
    x = geometry.x[geometry.dofmaps[0][domain.cells(region)], : domain.dim]
    jacobians = np.einsum("dqn,cne->cqde", element.tabulate(1, points)[1:, :, :, 0], x)
    return domain.comm.allreduce((abs(np.linalg.det(jacobians)) @ weights).sum())


def facet_corners(domain, boundary):
    """The corners of the owned facets of a boundary."""
    mesh, dim, facets = domain.mesh, domain.dim, domain.facets(boundary)
    mesh.topology.create_connectivity(dim - 1, dim)
    owned = facets[facets < mesh.topology.index_map(dim - 1).size_local]
    return mesh.geometry.x[dolfinx.mesh.entities_to_geometry(mesh, dim - 1, owned)[:, :dim]]


def area(domain, boundary):
    """The length or area of a boundary, with its facets taken as flat."""
    x = facet_corners(domain, boundary)
    edges = x[:, 1:] - x[:, :1]
    sizes = np.sqrt(np.linalg.det(edges @ edges.swapaxes(1, 2))) / factorial(domain.dim - 1)
    return domain.comm.allreduce(sizes.sum())


def assert_halves(domain, iron=1, air=2, wall=7):
    sizes = [volume(domain, iron), volume(domain, air), area(domain, wall)]
    assert sizes == pytest.approx([0.25, 0.75, 1], rel=1e-10)
    assert np.allclose(facet_corners(domain, wall)[..., 0], 1)


def assert_named_halves(domain):
    assert (set(domain.regions), domain.boundaries) == ({"iron", "air"}, ("wall",))
    assert_halves(domain, "iron", "air", "wall")


def assert_damage_is_read_or_refused_in_plain_words(path):
    data = path.read_bytes()
    damage = st.sampled_from([b"", b"-1 ", b"99999999999", b"\xff" * 8, b"\0\0\0\x7f" * 2, b"\n"])

    @given(st.integers(0, len(data)), st.sampled_from([0, 1, 8, len(data)]), damage)
    def check(start, length, insert):
        written(path, data[:start] + insert + data[start + length :])
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            try:
                assert read_mesh(path).num_cells > 0
            except InputError as error:
                assert error.__cause__ is None

    check()
