"""No answer depends on how cells and nodes are numbered, or on the number of ranks."""

from functools import cache
from itertools import combinations

from mpi4py import MPI

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dolfinx_qn as qn
from dolfinx_qn.fem.cotree import peel
from dolfinx_qn.fem.topology import OrientedTopology
from support.devices import SOFT, STEEL, from_arrays, toroid, voxel_arrays

pytestmark = pytest.mark.parallel

IRON, UP, DOWN, MAGNET, AIR = 1, 2, 3, 4, 5
WEST, EAST, SOUTH, NORTH = 1, 2, 3, 4
COIL = qn.PlanarCoil(UP, DOWN, 30, resistance=1)


def plane(holes=False):
    cells = np.full((10, 8), AIR)
    cells[4:6], cells[3, 2:6], cells[6, 2:6], cells[7:9, :2] = IRON, UP, DOWN, MAGNET
    if holes:
        cells[1, 2:4] = cells[8, 5] = 0
    return cells


def space(winding, tunnel=False):
    cells = np.full((9, 9, 5), AIR)
    cells[8, 1:3, 1:3] = MAGNET
    if winding == "toroid":
        cells[1:8, 1:8, 1:4] = UP
        cells[2:7, 2:7, 2] = IRON
        cells[3:6, 3:6, 1:4] = UP
        cells[4, 4] = AIR
    else:
        cells[3:6, 3:6] = IRON
    if winding == "loop":
        cells[2:7, 2:7, 2] = UP
        cells[3:6, 3:6] = IRON
    if winding == "bar":
        cells[1, 2] = UP
    if tunnel:
        cells[4, 4] = 0
    return cells


def wire(x):
    u, v = x[0] - 0.25, x[1] - 0.4
    return 50 * np.array([-v, u]) / np.maximum(u * u + v * v, 0.1**2)


RACETRACK = qn.RacetrackCoil(UP, 30, straight=(0.3, 0.3), centre=(0.45, 0.45, 0))
MODELS = {
    "flux-parallel": (plane(), COIL, {}),
    "one potential on two pieces": (plane(), COIL, {"potentials": {(SOUTH, NORTH): 0}}),
    "two potentials": (plane(), COIL, {"potentials": {SOUTH: 9, NORTH: 0}, "degree": 2}),
    "floating": (plane(), COIL, {"boundaries": {(SOUTH, NORTH): "flux-normal"}}),
    "axisymmetric": (
        plane(),
        qn.PlanarCoil(UP),
        {"potentials": {(SOUTH, NORTH): 0}, "axisymmetric": True},
    ),
    "holes": (plane(holes=True), qn.PlanarCoil(UP, turns=30), {"degree": 2}),
    "holes and potentials": (plane(holes=True), COIL, {"potentials": {(SOUTH, NORTH): 0}}),
    "threaded": (plane(holes=True), qn.ThreadedCoil((0.15, 0.3), (0.85, 0.55), 30), {}),
    "source field": (
        plane(),
        qn.SourceField(wire),
        {"boundaries": {SOUTH: "flux-normal"}, "degree": 2},
    ),
    "applied field": (plane(), COIL, {"applied_field": lambda x: (90 * x[1], 90 * x[0])}),
    "racetrack": (space("loop"), RACETRACK, {"potentials": {(SOUTH, NORTH): 0}}),
    "loop round a tunnel": (space("loop", True), qn.Winding(UP, 30, axis=(0, 0, 1)), {}),
    "bar beside a tunnel": (space("bar", True), qn.Winding(UP, 30, direction=(0, 0, 1)), {}),
    "toroid": (space("toroid", True), qn.ToroidalCoil(UP, 30, centre=(0.45, 0.45, 0)), {}),
}


def renumbered(regions, seed, comm):
    """The same cells with their nodes, their order and their own corners shuffled."""
    x, cells, numbers = voxel_arrays(regions)
    dim, random = regions.ndim, np.random.default_rng(seed)
    facets = np.vstack([cells[:, corners] for corners in combinations(range(dim + 1), dim)])
    sides = [
        np.isclose(x[facets, axis], end * regions.shape[axis] / 10).all(axis=1)
        for axis in (0, 1)
        for end in (0, 1)
    ]
    walls = np.select(sides, [WEST, EAST, SOUTH, NORTH])
    nodes, order = random.permutation(len(x)), random.permutation(len(cells))
    cells = random.permuted(nodes[cells[order]], axis=1)
    return from_arrays(
        x[np.argsort(nodes)],
        cells,
        numbers[order],
        nodes[facets[walls > 0]],
        walls[walls > 0],
        comm,
    )


def answers(model, seed, comm):
    regions, coil, options = MODELS[model]
    dim = regions.ndim
    magnet = qn.Linear(1.05, np.array([1e-4, 3e-4, 2e-4])[:dim])
    materials = {IRON: STEEL if dim == 2 else SOFT, MAGNET: magnet}
    problem = qn.Problem(renumbered(regions, seed, comm), materials, {"c": coil}, **options)
    solver = qn.Solver(problem, "newton", tol=1e-9)
    solver.solve({"c": 3})
    solution = solver.solve({"c": -1})
    points = np.array([(0.43, 0.21, 0.26), (0.21, 0.72, 0.13), (0.77, 0.08, 0.41)])[:, :dim]
    return {
        "b": solution.b_at(points),
        "h": solution.h_at(points),
        "linkage": np.nan_to_num(solution._data.linkages[0]),
        "inductance": solution.inductance("c"),
        "force": solution.force(MAGNET),
        "error of the force": solution.force_error(MAGNET),
    }


@settings(max_examples=8)
@given(seed=st.integers(0, 2**32))
def test_the_loop_of_a_thin_unstructured_winding_is_found_under_any_numbering(seed):
    """Here peeling gets stuck, under about half of all numberings, at edges that close no loop."""
    x, cells, regions = thin_tube()
    random = np.random.default_rng(seed)
    nodes, order = random.permutation(len(x)), random.permutation(len(cells))
    domain = from_arrays(x[np.argsort(nodes)], nodes[cells[order]], regions[order])
    problem = qn.Problem(domain, {IRON: qn.Linear(1000)}, {"c": qn.ToroidalCoil(UP, 100)})
    henry = 2e-7 * 1000 * 100**2 * 0.008 * np.log(22 / 14)
    assert qn.Solver(problem).solve({"c": 1}).flux_linkage("c") == pytest.approx(henry, rel=0.04)


def test_peeling_is_linear_even_where_ranks_disagree_about_an_edge():
    """Loops are found by combining trials whose faces contradict each other, as these curls do."""
    topology = OrientedTopology(renumbered(space("loop"), 0, MPI.COMM_WORLD))
    start = np.where(topology.edges.global_index % 8 == 0, np.nan, 0.0)
    first, second = topology.faces.global_index % 5 - 2.0, topology.faces.global_index % 7 - 3.0
    apart = peel(topology, first, start) - peel(topology, second, start)
    together = peel(topology, first - second, start)
    assert topology.comm.allreduce(np.count_nonzero(together)) > 100
    assert topology.comm.allreduce(np.count_nonzero(together != apart)) == 0


@cache
def thin_tube():
    """The arrays of a ring core and of a winding on most of it, whole on every rank."""
    domain = toroid(covered=300, air=False)
    geometry = domain.mesh.geometry
    owned = domain.mesh.topology.index_map(3).size_local
    regions = np.where(np.isin(np.arange(owned), domain.cells("core")), IRON, UP)
    here = geometry.x[geometry.dofmaps[0][:owned]].reshape(-1, 3), regions
    corners, regions = map(np.concatenate, zip(*domain.comm.allgather(here), strict=True))
    x, nodes = np.unique(corners, axis=0, return_inverse=True)
    return x, nodes.reshape(-1, 4), regions


@cache
def first_answers(model):
    return answers(model, 0, MPI.COMM_SELF)


@pytest.mark.filterwarnings("ignore:The (force|mesh has a hole):dolfinx_qn.InputWarning")
@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=3)
@given(seed=st.integers(1, 2**32))
def test_the_answers_do_not_depend_on_the_numbering(model, seed):
    found = answers(model, seed, MPI.COMM_WORLD)
    for name, expected in first_answers(model).items():
        size = np.abs(expected).max()
        assert size > 0, name
        assert found[name] == pytest.approx(expected, abs=1e-5 * size), name
