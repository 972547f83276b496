"""Domains from DOLFINx and Gmsh: splitting, refining, checks, and any number of ranks."""

import warnings
from contextlib import nullcontext

from mpi4py import MPI

import dolfinx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dolfinx_qn import Domain, InputError, InputWarning, read_mesh
from dolfinx_qn.mesh.checks.coincidence import repeated_points
from dolfinx_qn.mesh.topology import hole_count
from dolfinx_qn.model.domain import require_connected
from support.meshes import (
    SQUARE,
    WORLD,
    area,
    assert_halves,
    assert_named_halves,
    count,
    draw_halves,
    gmsh_session,
    msh_text,
    save_halves,
    tagged_halves,
    volume,
    written,
)

CELL_TYPES = ["triangle", "quadrilateral", "tetrahedron", "hexahedron"]


def outer_area(domain):
    """The size of the whole surface, to which a split that does not conform would add."""
    mesh, dim = domain.mesh, domain.dim
    mesh.topology.create_connectivity(dim - 1, dim)
    outer = dolfinx.mesh.exterior_facet_indices(mesh.topology)
    return area(Domain(mesh, None, dolfinx.mesh.meshtags(mesh, dim - 1, outer, 1)), 1)


def sorted_centres(domain):
    geometry = domain.mesh.geometry
    centres = geometry.x[geometry.dofmaps[0][domain.cells(domain.regions)]].mean(axis=1)
    centres = np.vstack(domain.comm.allgather(centres))
    return centres[np.argsort(centres @ [1, np.e, np.pi])]


def voxels(folder, filled):
    """A domain of the unit cubes that are set in a 3-D mask."""
    shape = np.add(filled.shape, 1)
    ring = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = np.argwhere(filled)[:, None] + [(*xy, z) for z in (0, 1) for xy in ring]
    cells = np.ravel_multi_index(tuple(np.moveaxis(corners, 2, 0)), shape)
    return read_mesh(written(folder / "a.msh", msh_text(np.ndindex(*shape), cells, 5)))


@pytest.mark.parallel
@pytest.mark.parametrize("cell_type", CELL_TYPES)
def test_a_dolfinx_mesh_is_split_and_refined_with_its_tags(cell_type):
    mesh, *tags = tagged_halves(cell_type)
    coarse = Domain(mesh, *tags)
    assert (coarse.mesh is mesh) == (cell_type in ("triangle", "tetrahedron"))
    fine = coarse.refine(2)
    assert fine.num_cells == coarse.num_cells * 4**coarse.dim
    for domain in coarse, fine:
        assert_halves(domain)
        assert outer_area(domain) == pytest.approx(2 * domain.dim)
        require_connected(domain)


@pytest.mark.parallel
def test_a_unit_leaves_the_users_mesh_alone():
    mesh, *tags = tagged_halves("triangle")
    before = mesh.geometry.x.copy()
    assert volume(Domain(mesh, *tags, unit="in"), [1, 2]) == pytest.approx(0.0254**2)
    assert np.array_equal(mesh.geometry.x, before)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("dim", "options"),
    [
        (2, {}),
        (2, {"RecombineAll": 1, "RecombinationAlgorithm": 0}),
        (2, {"RecombineAll": 1, "ElementOrder": 3}),
        (3, {"ElementOrder": 2}),
        (3, {"SubdivisionAlgorithm": 2, "ElementOrder": 2, "SecondOrderIncomplete": 1}),
    ],
)
def test_a_live_gmsh_model_with_any_cells(dim, options):
    with gmsh_session(**options) as gmsh:
        draw_halves(gmsh, dim)
        domain = Domain(gmsh.model if WORLD.rank == 0 else None)
    assert domain.regions == ("iron", "air")
    assert_halves(domain)
    assert outer_area(domain) == pytest.approx(2 * dim)


@pytest.mark.parallel
@pytest.mark.parametrize("recombine", [0, 1])
def test_curved_prisms_and_hexahedra_fill_a_cylinder(recombine):
    with gmsh_session(ElementOrder=2, MeshSizeMax=0.4, RecombineAll=recombine) as gmsh:
        occ = gmsh.model.occ
        occ.extrude([(2, occ.addDisk(0, 0, 0, 1, 1))], 0, 0, 2, [2], recombine=True)
        occ.synchronize()
        gmsh.model.addPhysicalGroup(3, [1], 1)
        domain = Domain(gmsh.model)
    assert volume(domain, 1) == pytest.approx(2 * np.pi, rel=1e-4)
    require_connected(domain)


@pytest.mark.parametrize("order", [1, 2])
def test_pyramids_among_tetrahedra(order):
    with gmsh_session(RecombineAll=1, ElementOrder=order, MeshSizeMin=0.4) as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(3, [1], 1)
        domain = Domain(gmsh.model)
        assert len(gmsh.model.mesh.getElementTypes(3)) == 2
    assert [volume(domain, 1), outer_area(domain)] == pytest.approx([1, 6])


def test_cells_of_a_live_model_without_a_group_are_kept_and_reported():
    with gmsh_session() as gmsh:
        draw_halves(gmsh, 2)
        gmsh.model.removePhysicalGroups([(2, 2)])
        with pytest.warns(InputWarning, match="in no physical group"):
            assert volume(Domain(gmsh.model), 0) == pytest.approx(0.75)
    with pytest.raises(InputError, match=r"before gmsh\.finalize"):
        Domain(gmsh.model)


@pytest.mark.parallel
def test_a_live_model_that_grew_after_meshing_is_meshed_again():
    with gmsh_session() as gmsh:
        draw_halves(gmsh, 2)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.clear([(2, 2)])
        with pytest.warns(InputWarning, match="meshed again") if WORLD.rank == 0 else nullcontext():
            assert_named_halves(Domain(gmsh.model))


@given(st.integers(0, 2**32 - 1))
def test_the_split_of_distorted_hexahedra_conforms(seed):
    mesh = dolfinx.mesh.create_unit_cube(MPI.COMM_SELF, 3, 3, 3, dolfinx.mesh.CellType.hexahedron)
    x = mesh.geometry.x
    x += np.random.default_rng(seed).uniform(-0.05, 0.05, x.shape) * (abs(x - 0.5) < 0.4)
    domain = Domain(mesh)
    assert [volume(domain, 0), outer_area(domain)] == pytest.approx([1, 6])


@pytest.mark.parallel
@pytest.mark.parametrize("options", [{}, {"SubdivisionAlgorithm": 2}])
def test_sub_communicators_get_the_same_cells(folder, options):
    path = save_halves(folder / "a.msh", 3, **options)
    part = WORLD.Split(WORLD.rank % 2)
    whole, apart = (read_mesh(path, comm=comm).refine() for comm in (WORLD, part))
    assert apart.comm.size == part.size
    assert np.allclose(sorted_centres(whole), sorted_centres(apart), rtol=0, atol=1e-14)
    part.Free()


@pytest.mark.parallel
@pytest.mark.parametrize("dim", [2, 3])
def test_one_cell_leaves_ranks_empty(folder, dim):
    text = msh_text(np.vstack([np.zeros(dim), np.eye(dim)]), [range(dim + 1)], 2 * dim - 2)
    domain = read_mesh(written(folder / "a.msh", text)).refine()
    require_connected(domain)
    assert count(Domain(domain.mesh, domain.cell_tags), 1) == 2**dim
    assert volume(domain, 1) == pytest.approx(1 / 2 if dim == 2 else 1 / 6)


@pytest.mark.parallel
def test_communicators_are_given_back():
    mesh, *tags = tagged_halves("quadrilateral")
    numbers = []
    for _ in range(12):
        Domain(mesh, *tags).refine()
        probe = WORLD.Dup()
        numbers.append(probe.py2f())  # MPI hands out the handles that are free
        probe.Free()
    assert len(set(numbers)) < 8


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        ([(2, 0)], [(0, 1, 3)], r"1 degenerate.*\(1, 0\)"),
        ([(0.2, 0.2)], [(0, 1, 3)], "overlap a neighbour"),
        ([(1, 0), (0, 1), (1, 1)], [(3, 5, 4)], "2 pair.*not merged.*BooleanFragments"),
    ],
)
def test_flawed_cells_are_refused_with_their_place(folder, points, cells, message):
    text = msh_text([(0, 0), (1, 0), (0, 1), *points], [(0, 1, 2), *cells])
    with pytest.raises(InputError, match=message):
        read_mesh(written(folder / "a.msh", text))


@pytest.mark.parallel
def test_an_unmerged_interface_is_found_in_spite_of_round_off(folder):
    points = [(0, 0), (1, 0), (0, 1), (1.000001, 0), (1, 1), (0, 0.999999)]
    with pytest.raises(InputError, match=r"2 pair.*not merged"):
        read_mesh(written(folder / "a.msh", msh_text(points, [(0, 1, 2), (3, 4, 5)])))


@pytest.mark.parallel
def test_the_two_sides_of_a_thin_layer_are_not_coincident(folder):
    points = [(0, 0), (1, 0), (1, 1e-7), (0, 1e-7), (1, 1), (0, 1)]
    path = written(folder / "a.msh", msh_text(points, [(0, 1, 2, 3), (3, 2, 4, 5)], 3))
    assert volume(read_mesh(path), 1) == pytest.approx(1)


@pytest.mark.parallel
@pytest.mark.parametrize("dim", [2, 3])
def test_every_repeated_node_is_found_once_wherever_it_lies(dim):
    random = np.random.default_rng(0)
    x = random.permuted(np.tile(np.linspace(0, 1, 3000), (dim, 1)), axis=1).T
    x = np.vstack([x, x[:2000] + random.uniform(-5e-6, 5e-6, (2000, dim))])
    nodes = np.tile(np.arange(len(x)), 2)[WORLD.rank :: WORLD.size]
    found = repeated_points(WORLD, nodes, x[nodes], np.ones(len(nodes)))
    found = np.concatenate(WORLD.allgather(found))
    assert np.array_equal(np.sort(found[:, 0]), np.sort(x[3000:, 0]))


@pytest.mark.parallel
def test_an_inverted_curved_cell_is_refused(folder):
    points = [(0, 0), (1, 0), (0, 1), (0.5, 0.6), (0.5, 0.5), (0, 0.5)]
    with pytest.raises(InputError, match="partly inverted"):
        read_mesh(written(folder / "a.msh", msh_text(points, [range(6)], 9)))


@pytest.mark.parallel
def test_a_part_meshed_on_top_of_another_is_refused():
    with gmsh_session(MeshSizeMax=0.3) as gmsh:
        occ = gmsh.model.occ
        parts = occ.addRectangle(0, 0, 0, 1, 1), occ.addDisk(0.5, 0.5, 0, 0.2, 0.2)
        occ.synchronize()
        gmsh.model.addPhysicalGroup(2, parts, 1)
        with pytest.raises(InputError, match=r"2 parts.*BooleanFragments"):
            require_connected(Domain(gmsh.model))


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("points", "cells"),
    [
        (
            [(0, 0), (1, 0), (0, 1), (0, -1), (0.5, 0), (-1, 0)],
            [(0, 1, 2), (0, 4, 3), (4, 1, 3), (5, 0, 2), (5, 0, 3)],
        ),
        (
            [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, -1), (0.3, 0.3, 0), (-1, 0, 0)],
            [(0, 1, 2, 3), (0, 1, 5, 4), (1, 2, 5, 4), (2, 0, 5, 4), (6, 0, 2, 3), (6, 0, 2, 4)],
        ),
    ],
)
def test_a_crack_whose_sides_have_different_nodes_is_refused(folder, points, cells):
    path = written(folder / "a.msh", msh_text(points, cells, 2 * len(points[0]) - 2))
    with pytest.raises(InputError, match=r"unmerged interface near \(0\.\d"):
        require_connected(read_mesh(path))


@pytest.mark.parallel
def test_holes_and_tunnels_are_counted_but_cavities_are_not(folder):
    filled = np.ones((3, 3, 3), bool)
    filled[1, 1, 1] = False
    assert hole_count(voxels(folder, filled).mesh) == 0
    filled[1, 1] = False
    assert hole_count(voxels(folder, filled).refine().mesh) == 1
    points = [(0, 0), (3, 0), (3, 3), (0, 3), (1, 1), (2, 1), (2, 2), (1, 2)]
    frame = msh_text(points, [(k, (k + 1) % 4, 4 + (k + 1) % 4, 4 + k) for k in range(4)], 3)
    assert hole_count(read_mesh(written(folder / "a.msh", frame)).mesh) == 1


@pytest.mark.parallel
def test_an_implausible_size_suggests_the_unit(folder):
    path = written(folder / "a.msh", msh_text([(0, 0), (200, 0), (0, 200)], [(0, 1, 2)]))
    with warnings.catch_warnings(action="error", category=InputWarning):
        read_mesh(path, "mm")
        with pytest.raises(InputError, match=r'200 m across.*unit="mm"'):
            read_mesh(path)


@pytest.mark.parallel
def test_bad_arguments(folder):
    domain = read_mesh(written(folder / "a.msh", SQUARE))
    mesh, cells, facets = tagged_halves("triangle")
    for call, message in [
        (lambda: domain.cells("Iron"), r"Unknown region 'Iron'.*'iron' \(1\)"),
        (lambda: domain.facets(2), "Unknown boundary 2"),
        (lambda: domain.refine(-1), "whole number"),
        (lambda: domain.refine(15), "too many"),
        (lambda: domain.refine(10**12), "limit"),
        (lambda: Domain("a.msh"), "use read_mesh"),
        (lambda: Domain(mesh, facets, cells), "cell_tags must tag entities of dimension 2"),
        (lambda: Domain(mesh, domain.cell_tags), "another mesh"),
        (lambda: Domain(dolfinx.mesh.create_unit_interval(WORLD, 9)), "2-D or 3-D"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
