"""What the tests of checkpoints, restarts and failures share. It needs no Gmsh.

tests/data/checkpoint_v1.qn belongs to `block()` and `SUPPLY`: never change them.
"""

import faulthandler
import resource
import sys
from contextlib import contextmanager

from mpi4py import MPI

import numpy as np
from dolfinx import mesh

import dolfinx_qn as qn

WORLD = MPI.COMM_WORLD
IS_LAST = WORLD.rank == WORLD.size - 1
CURVE = qn.Arctan(js=1.5, a=100)
IRON = qn.Hysteretic(CURVE, chi=[0, 40, 110], weights=[0.2, 0.5, 0.3])
TIMES = 0.25 * np.arange(8)
SUPPLY = {"voltages": {"coil": lambda t: 4 * np.sin(4 * t)}}
POINTS = [(0.43, 0.31), (0.57, 0.77), (0.9, 0.13)]


def block_domain(comm=WORLD, cells=(4, 4), **options):
    """The unit square or cube: iron from bottom to top, with a conductor on each side."""
    create = mesh.create_unit_square if len(cells) == 2 else mesh.create_unit_cube
    box, dim = create(comm, *cells, **options), len(cells)
    box.topology.create_entities(dim - 1)
    box.topology.create_connectivity(dim - 1, dim)

    def tags(dim, number):
        index_map = box.topology.index_map(dim)
        entities = np.arange(index_map.size_local + index_map.num_ghosts, dtype=np.int32)
        numbers = number(*mesh.compute_midpoints(box, dim, entities).T[:2]).astype(np.int32)
        return mesh.meshtags(box, dim, entities[numbers > 0], numbers[numbers > 0])

    def region(x, y):
        return np.select([abs(x - 0.5) < 0.25, abs(y - 0.5) > 0.25, x < 0.5], [1, 4, 2], 3)

    def boundary(x, y):
        middle = abs(y - 0.5) < 0.25
        return np.select([abs(y - 0.5) > 0.499, middle & (abs(x - 0.5) > 0.499)], [1, 2])

    return qn.Domain(
        box,
        tags(dim, region),
        tags(dim - 1, boundary),
        names={"iron": 1, "up": 2, "down": 3, "air": 4},
        boundary_names={"ends": 1, "sides": 2},
    )


def two_cells(comm=WORLD):
    """The unit square in two triangles, the regions 1 and 2."""
    box = mesh.create_unit_square(comm, 1, 1)
    box.topology.create_connectivity(2, 2)
    index_map = box.topology.index_map(2)
    cells = np.arange(index_map.size_local + index_map.num_ghosts, dtype=np.int32)
    x, y, _ = mesh.compute_midpoints(box, 2, cells).T
    return qn.Domain(box, mesh.meshtags(box, 2, cells, (1 + (x > y)).astype(np.int32)))


def block(material=IRON, comm=WORLD, domain=None, turns=100, **options):
    """The iron of `block_domain` in a coil, which is closed through a resistor."""
    options = {
        "materials": {"iron": material},
        "coils": {"coil": qn.PlanarCoil("up", "down", turns)},
        "circuits": {"coil": qn.Circuit("coil", resistance=0.5, inductance=0.01)},
        "potentials": {"ends": 0},
        "depth": 0.02,
    } | options
    return qn.Problem(domain or block_domain(comm), **options)


def answers(step):
    """Numbers of the order of one that depend on all of a solver's state."""
    points = np.pad(POINTS, [(0, 0), (0, step.problem.domain.dim - 2)], constant_values=0.3)
    losses = step.hysteresis_loss(since="start"), step.eddy_loss(since="start")
    return np.array([step.number, *step.currents.values(), *losses, *step.b_at(points).ravel()])


@contextmanager
def disk_full_at(size):
    """Let no file of this process grow past `size` bytes."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def deadline(seconds=300):
    """End this process, with a traceback, if it hangs. No exception can reach a waiting rank."""
    faulthandler.dump_traceback_later(seconds, exit=True, file=sys.__stderr__)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


def on_first_rank(function):
    """Call a function, which may change files, while the other ranks wait for its result."""
    WORLD.barrier()
    return WORLD.bcast(function() if WORLD.rank == 0 else None)
