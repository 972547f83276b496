"""Local refinement of any cells, and meshes that are saved."""

from mpi4py import MPI

import gmsh
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dolfinx_qn as qn
from dolfinx_qn.fem.facets import facet_rule
from dolfinx_qn.fem.space import Space
from dolfinx_qn.mesh.bisection import local_children
from dolfinx_qn.mesh.checks.connectivity import topological_flaw
from dolfinx_qn.mesh.refinement import node_places
from dolfinx_qn.model.domain import split_domain
from support.cores import c_core
from support.devices import at, drawn, from_arrays, tagged_box, voxel_arrays, within
from support.open_space import ball, box, in_air

pytestmark = pytest.mark.parallel


def refined_near(domain, point, radius=0.0):
    """Refine the cell whose centre is nearest to a point, and those within a radius more."""
    x = node_places(domain.mesh)
    distances = np.linalg.norm(x.mean(axis=1) - point, axis=1)
    nearest = domain.comm.allreduce(distances.min(initial=np.inf), op=MPI.MIN)
    cells = np.flatnonzero(distances <= nearest + radius)
    return split_domain(domain, x, local_children(domain.mesh, x, cells, None))


def measures(domain):
    """The volume and first moment of each region, and the area of each boundary."""
    space = Space(domain, 2, np.arange(len(node_places(domain.mesh))))
    found = {}
    for region in domain.regions:
        weights = space.weights * space.at_points(np.isin(space.cells, domain.cells(region)))
        found[region] = space.total(weights.sum(), weights @ space.x[:, 0])
    for boundary in domain.boundaries:
        areas = facet_rule(space, domain.facets(boundary)).areas
        found["on", boundary] = space.total(np.linalg.norm(areas, axis=2).sum())
    return found


def assert_alike(domain, other):
    found, expected = measures(domain), measures(other)
    assert found.keys() == expected.keys()
    for name, values in found.items():
        assert values == pytest.approx(expected[name], rel=1e-11, abs=1e-14)


@settings(max_examples=10)
@given(dim=st.sampled_from([2, 3]), seed=st.integers(0, 1000))
def test_any_refinement_is_conforming_and_keeps_the_groups(dim, seed):
    sides = {"left": at(0, 0), "middle": at(1, 0.5)}
    coarse = tagged_box((2,) * dim, {"all": within((0, 1)), "part": within((0, 0.5))}, sides)
    fine, random = coarse, np.random.default_rng(seed)
    for _ in range(4):
        fine = refined_near(fine, random.random(dim), 0.2 * random.random())
    assert fine.num_cells > coarse.num_cells
    assert not topological_flaw(fine.mesh)
    assert_alike(fine, coarse)


@pytest.mark.parametrize("dim", [2, 3])
def test_shapes_stay_good_and_a_deep_refinement_is_read_back(dim, folder):
    def worst(domain):
        x = node_places(domain.mesh)[:, : dim + 1]
        quality = (1 / np.linalg.cond(x[:, 1:] - x[:, :1])).min(initial=1)
        return domain.comm.allreduce(quality, op=MPI.MIN)

    coarse = fine = c_core(dim).domain
    for _ in range(22):
        fine = refined_near(fine, [0.02, 0.0, 0.0][:dim])
    assert worst(fine) > worst(coarse) / 4
    qn.write_mesh(fine, folder / "deep.msh")
    again = qn.read_mesh(folder / "deep.msh")
    assert_alike(again, coarse)
    qn.Problem(again, {})


@pytest.mark.parametrize("dim", [2, 3])
def test_a_saved_mesh_goes_on_from_a_checkpoint_of_the_first(dim, folder):
    domain = in_air(dim, {"Kern ü": ball([0] * dim, 1)}, box([-1.5] * dim, [1.5] * dim), 0.5, "xy")
    domain = refined_near(domain, np.eye(dim)[0], 0.3)
    qn.write_mesh(domain, folder / "curved.MSH")
    again = qn.read_mesh(folder / "curved.MSH")
    assert repr(again) == repr(domain)
    assert_alike(again, domain)
    first, second = (qn.Solver(qn.Problem(d, {"Kern ü": qn.Linear(9)})) for d in (domain, again))
    first.solve()
    first.save(folder / "state.qn")
    second.load(folder / "state.qn")
    assert second.steps == 1


@pytest.mark.serial
def test_overlapping_and_unusual_groups_are_saved_and_gmsh_reads_them(tmp_path):
    script = """
        Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1}; Coherence;
        Physical Surface("both", 7) = {1, 2}; Physical Surface(3) = 2;
        Physical Curve("rim") = {1:7};
    """
    domain = drawn(script, order=2)
    qn.write_mesh(domain, tmp_path / "a.msh")
    named = qn.read_mesh(tmp_path / "a.msh", names={"alias": 7, "pair": (3, 7)})
    qn.write_mesh(named, tmp_path / "b.msh")
    again = qn.read_mesh(tmp_path / "b.msh")
    assert_alike(again, named)
    assert len(again.cells(3)) == len(domain.cells(3))
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Verbosity", 1)
        gmsh.open(str(tmp_path / "a.msh"))
        assert_alike(qn.Domain(gmsh.model), domain)
    finally:
        gmsh.finalize()

    x, cells, regions = voxel_arrays(np.array([[1, 2]]))
    qn.write_mesh(from_arrays(x, cells, regions - 2), tmp_path / "c.msh")
    assert qn.read_mesh(tmp_path / "c.msh").regions == (1, 2)


def test_what_cannot_be_saved_is_refused(folder):
    domain = tagged_box((2, 2), {'a "b"\n$End': within((0, 1))})
    with pytest.raises(qn.InputError, match="cannot hold the name"):
        qn.write_mesh(domain, folder / "a.msh")
    with pytest.raises(qn.InputError, match=r"format \.msh"):
        qn.write_mesh(domain, folder / "a.xdmf")
    with pytest.raises(qn.InputError, match=r"as problem\.domain is"):
        qn.write_mesh(c_core(), folder / "a.msh")
    assert not list(folder.iterdir())
