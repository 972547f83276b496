"""Small machines on structured meshes, whose sectors are exact parts of the whole."""

from itertools import combinations, permutations

from mpi4py import MPI

import numpy as np

import dolfinx_qn as qn
from dolfinx_qn.mesh.raw import SIMPLEX, Block, RawMesh, scatter_mesh

WORLD = MPI.COMM_WORLD
STEEL = qn.Anhysteretic(qn.Arctan(js=1.8, a=200))
LOSSY_STEEL = qn.Hysteretic(qn.Arctan(js=1.8, a=200), chi=[0, 300], weights=[0.3, 0.7])
CURRENTS = {"a": 9.0, "b": -2.0, "c": -7.0}
DEPTH, TURNS, POLES = 0.02, 30, 4
MOVING = ["core", "magnets", "rotor_gap"]
LEVELS = np.array([10, 20, 24, 25, 26, 34, 42]) * 1e-3
PITCH = 2 * np.pi / POLES


def grid_domain(axes, place, region_of, sides, warp=None):
    """A grid of simplices in some logical coordinates. Nodes that meet are merged.

    Args:
        axes: The logical coordinates of the nodes along each axis.
        place: Maps logical coordinates, of shape (dim, n), to positions.
        region_of: Gives the name of the region at logical coordinates.
        sides: The names of the boundaries at both ends of each axis, or `None`.
        warp: Moves the logical nodes before they are placed.
    """
    dim, shape = len(axes), [len(axis) for axis in axes]
    logical = np.stack(np.meshgrid(*axes, indexing="ij")).reshape(dim, -1)
    numbers = np.arange(logical.shape[1]).reshape(shape)
    origins = numbers[(slice(-1),) * dim].ravel()
    strides = np.array(numbers.strides) // numbers.itemsize
    paths = [np.cumsum([0, *strides[list(order)]]) for order in permutations(range(dim))]
    cells = np.vstack([origins[:, None] + path for path in paths])
    x = np.transpose(place(logical if warp is None else warp(logical)))
    _, first, merged = np.unique(x.round(11) + 0.0, True, True, axis=0)
    cells = cells[(np.diff(np.sort(merged[cells]), axis=1) > 0).all(axis=1)]
    names, tags = np.unique(region_of(logical[:, cells].mean(axis=2)), return_inverse=True)

    facets = np.vstack([cells[:, corners] for corners in combinations(range(dim + 1), dim)])
    labels, boundary_names = np.zeros(len(facets), int), {}
    for axis, pair in enumerate(sides):
        for name, end in zip(pair or (), axes[axis][[0, -1]], strict=False):
            if name:
                boundary_names[name] = (len(boundary_names) + 1,)
                on_it = np.isin(merged[facets], merged[logical[axis] == end])
                labels[on_it.all(axis=1)] = len(boundary_names)
    raw = RawMesh(
        np.pad(x[first], [(0, 0), (0, 3 - dim)]),
        [Block(SIMPLEX[dim], merged[cells], tags + 1)],
        [Block(SIMPLEX.get(dim - 1, "interval"), merged[facets[labels > 0]], labels[labels > 0])],
        {str(name): (number,) for number, name in enumerate(names, 1)},
        boundary_names,
    )
    return qn.Domain(scatter_mesh(WORLD, raw if WORLD.rank == 0 else None))


def subdivided(levels, counts):
    """The levels, with so many even steps between each and the next."""
    steps = np.repeat(1 / np.array(counts), counts)
    return np.interp(np.r_[0, np.cumsum(steps)].round(9), range(len(levels)), levels)


def polar(u):
    return [u[0] * np.cos(u[1]), u[0] * np.sin(u[1]), *u[2:]]


def machine_regions(u):
    """Surface magnets, and three slots to a pole, for a radius and an angle."""
    layer = np.searchsorted(LEVELS[1:], u[0])
    within_pole, slot = u[1] / PITCH % 1, 3 * u[1] / PITCH
    magnets = np.where(np.abs(within_pole - 0.5) < 1 / 3, "magnets", "rotor_gap")
    slots = np.char.add("slot_", np.floor(slot).astype(int).astype(str))
    slots = np.where(np.abs(slot % 1 - 0.5) < 0.25, slots, "yoke")
    return np.choose(layer, ["core", magnets, "rotor_gap", "stator_gap", slots, "yoke"])


def unmatched(levels, end):
    """A warp that moves the nodes within each layer, the more the nearer they are to `end`."""

    def warp(u):
        place = np.interp(u[0], levels, range(len(levels)))
        place += 0.12 * np.sin(np.pi * (place % 1)) * u[1] / end
        return np.array([np.interp(place, range(len(levels)), levels), *u[1:]])

    return warp


def machine_domain(poles, *, hollow=True, heights=None, matching=True, place=polar, fine=1):
    """So many of the four poles, in 2-D or extruded to these `heights`."""
    levels = LEVELS if hollow else np.r_[0, LEVELS[1:]]
    axes = [subdivided(levels, fine * np.array([2, 2, 1, 1, 3, 2]))]
    axes.append(np.linspace(0, poles * PITCH, 12 * fine * poles + 1))
    is_closed = poles == POLES and place is polar
    sides = [("bore" if hollow else None, "outer"), None if is_closed else ("start", "end")]
    if heights is not None:
        axes.append(np.array(heights))
        sides.append(("bottom", "top"))
    warp = None if matching else unmatched(levels, poles * PITCH)
    return grid_domain(axes, place, machine_regions, sides, warp)


def remanence(x):
    angle = np.arctan2(x[1], x[0])
    return 1.1 * np.sign(np.sin(POLES / 2 * angle)) * np.array([np.cos(angle), np.sin(angle)])


def phase_slots(poles):
    """For each phase, its slots with their senses."""
    return {
        phase: {f"slot_{3 * pole + slot}": sense * (-1) ** pole for pole in range(poles)}
        for phase, slot, sense in (("a", 0, 1), ("c", 1, -1), ("b", 2, 1))
    }


def plane_coils(poles, resistance=0.0):
    coils = {}
    for phase, slots in sorted(phase_slots(poles).items()):
        sides = [[name for name in slots if slots[name] == sense] or None for sense in (1, -1)]
        coils[phase] = qn.PlanarCoil(*sides, TURNS * max(poles // 2, 1), resistance=resistance)
    return coils


def machine(poles=1, steel=STEEL, resistance=0.0, *, domain=None, **options):
    """The machine's problem, on a `machine_domain`. Options go to `Problem`."""
    domain = domain or machine_domain(poles)
    if domain.dim == 2:
        magnet = qn.Linear(1.05, remanence)
        given = {"coils": plane_coils(poles, resistance), "depth": DEPTH}
    else:
        magnet = qn.Linear(1.05, lambda x: np.vstack([remanence(x), 0 * x[2]]))
        slots = phase_slots(poles)
        coils = {s: qn.Winding(s, TURNS, direction=(0, 0, 1)) for p in slots for s in slots[p]}
        given = {"coils": coils, "circuits": {phase: qn.Circuit(slots[phase]) for phase in slots}}
    if poles < POLES:
        given["periodic"] = [qn.Periodic("start", "end", sign=(-1) ** poles)]
    materials = {("core", "yoke"): steel, "magnets": magnet}
    return qn.Problem(
        domain, **{"materials": materials, "rotor": qn.Rotor(MOVING)} | given | options
    )


def results(solution):
    """The torque, and the phases' linkages in a like size."""
    return [solution.rotor_torque, *(30 * solution.flux_linkage(phase) for phase in "abc")]
