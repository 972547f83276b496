"""Small devices for the tests."""

import tempfile
from functools import cache
from pathlib import Path

from mpi4py import MPI

import gmsh
import numpy as np
from dolfinx import mesh

import dolfinx_qn as qn
from dolfinx_qn.mesh.raw import SIMPLEX, Block, RawMesh, scatter_mesh
from support import ROOT

ARCTAN = qn.Arctan(js=1.5733, a=90.302)
SOFT = qn.Anhysteretic(ARCTAN)
STEEL = qn.Hysteretic(ARCTAN, chi=[0, 50, 120], weights=[0.1, 0.8, 0.1])
METHODS = ["bfgs", "dfp", "newton", "fixed-point"]


@cache
def drawn(script, order=1):
    """The domain of a Gmsh script for the OpenCASCADE kernel."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Verbosity", 1)
        if MPI.COMM_WORLD.rank == 0:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "device.geo"
                path.write_text(f'SetFactory("OpenCASCADE");\n{script}\n')
                gmsh.open(str(path))
            gmsh.model.mesh.generate(gmsh.model.getDimension())
            gmsh.model.mesh.setOrder(order)
        return qn.Domain(gmsh.model)
    finally:
        gmsh.finalize()


def graded(size, radius, growth):
    """Script lines for cells of one size up to a radius round the origin, and growing beyond."""
    formula = f"{size} + {growth} * Max(0, Sqrt(x^2 + y^2 + z^2) - {radius})"
    return (
        f'Field[1] = MathEval; Field[1].F = "{formula}"; Background Field = 1;\n'
        "Mesh.MeshSizeExtendFromBoundary = 0;\n"
    )


def tagged_box(cells, regions=None, boundaries=None, comm=MPI.COMM_WORLD, span=(0, 1), **options):
    """The unit square or cube, with y over `span` and groups given by functions of position."""
    dim = len(cells)
    create = mesh.create_unit_square if dim == 2 else mesh.create_unit_cube
    box = create(comm, *cells, **options)
    box.geometry.x[:, 1] = span[0] + (span[1] - span[0]) * box.geometry.x[:, 1]

    def tags(dim, groups):
        values = {}
        for number, inside in enumerate(groups.values(), 1):
            values |= dict.fromkeys(mesh.locate_entities(box, dim, inside).tolist(), number)
        entities, numbers = np.array(sorted(values.items()), np.int32).reshape(-1, 2).T
        names = {name: number for number, name in enumerate(groups, 1)}
        return mesh.meshtags(box, dim, entities.copy(), numbers.copy()), names

    cell_tags, names = tags(dim, regions or {"all": lambda x: x[0] > -1})
    facet_tags, boundary_names = tags(dim - 1, boundaries) if boundaries else (None, None)
    return qn.Domain(box, cell_tags, facet_tags, names=names, boundary_names=boundary_names)


def from_arrays(x, cells, regions, facets=None, boundaries=None, comm=MPI.COMM_WORLD):
    """The domain of simplices that every rank holds whole, with a number for each group."""
    dim = cells.shape[1] - 1
    blocks = [Block(SIMPLEX[dim], cells.astype(np.int64), regions.astype(np.int64))]
    outlines = []
    if facets is not None:
        shape = "interval" if dim == 2 else "triangle"
        outlines.append(Block(shape, facets.astype(np.int64), boundaries.astype(np.int64)))
    whole = RawMesh(x, blocks, outlines) if comm.rank == 0 else None
    return qn.Domain(scatter_mesh(comm, whole), comm=comm)


def voxel_arrays(regions):
    """The nodes, cells and region numbers of squares or cubes of 0.1 m. Region 0 is left out."""
    dim = regions.ndim
    create = mesh.create_unit_square if dim == 2 else mesh.create_unit_cube
    box = create(MPI.COMM_SELF, *regions.shape)
    x, cells = box.geometry.x[:, :dim] * regions.shape, box.geometry.dofmaps[0]
    numbers = regions[*x[cells].mean(axis=1).astype(int).T]
    return x / 10, cells[numbers > 0], numbers[numbers > 0]


def voxels(regions):
    return from_arrays(*voxel_arrays(regions))


def circulation(solution, *corners, cell=0.1):
    """∮ h·dl along edges of length `cell`, where all cells agree on the tangential part of h."""
    total = 0
    for start, end in zip(np.array(corners), np.roll(corners, -1, axis=0), strict=True):
        count = round(np.abs(end - start).max() / cell)
        middles = start + np.outer((np.arange(count) + 0.5) / count, end - start)
        total += (solution.h_at(middles) @ (end - start)).mean()
    return total


def at(axis, value):
    return lambda x: np.isclose(x[axis], value)


def within(*ranges):
    def inside(x):
        return np.all([(x[i] > a - 1e-9) & (x[i] < b + 1e-9) for i, (a, b) in enumerate(ranges)], 0)

    return inside


@cache
def _three_limb_domain():
    return qn.read_mesh(ROOT / "tests/data/three_limb.msh")


def three_limb(material=STEEL, refine=0, resistance=0.0, domain=None, **options):
    """The core of the reference results, with a winding of 90 turns on each outer limb."""
    coils = {
        "left": qn.PlanarCoil("left_out", "left_in", 90, resistance=resistance),
        "right": qn.PlanarCoil("right_in", "right_out", 90, resistance=resistance),
    }
    domain = (domain or _three_limb_domain()).refine(refine)
    return qn.Problem(domain, {"iron": material}, coils, **options)


CORE_POINTS = [(0.001, 0.002), (-0.07, 0.01), (0.071, -0.02), (0.004, 0.07), (-0.035, -0.076)]


def small_core(material=STEEL, comm=MPI.COMM_WORLD, cells=8, **options):
    """A shell of iron with a coil on its middle limb, on a mesh that needs no file."""
    regions = {
        "iron": within((0, 1), (0, 1)),
        "air": lambda x: (abs(abs(x[0] - 0.5) - 0.25) < 0.126) & (abs(x[1] - 0.5) < 0.376),
        "up": within((0.125, 0.25), (0.25, 0.75)),
        "down": within((0.75, 0.875), (0.25, 0.75)),
    }
    domain = tagged_box((cells, cells), regions, comm=comm)
    coils = {"coil": qn.PlanarCoil("up", "down", 100, resistance=1)}
    return qn.Problem(domain, {"iron": material}, coils, **options)


def b_error(solution, exact):
    """The error of b in the mean square, as a share of the exact field."""
    space, b = solution._space, exact._data.b
    miss = solution._data.b - b
    squares = space.total(space.local_inner(miss, miss), space.local_inner(b, b))
    return np.sqrt(squares[0] / squares[1])


def toroid(covered=360, meshed=360, bottom=-1, air=True):
    """A ring core under a winding, with the angles in degrees. `bottom=0` gives the upper half."""
    return drawn(
        f"""
        covered = {covered} * Pi / 180; meshed = {meshed} * Pi / 180; low = {bottom};
        Cylinder(1) = {{0, 0, 4e-3 * low, 0, 0, 4e-3 * (1 - low), 0.022, meshed}};
        Cylinder(2) = {{0, 0, 6e-3 * low, 0, 0, 6e-3 * (1 - low), 0.024, covered}};
        Cylinder(8) = {{0, 0, -1, 0, 0, 2, 0.014}}; Cylinder(9) = {{0, 0, -1, 0, 0, 2, 0.012}};
        BooleanDifference{{Volume{{1}}; Delete;}}{{Volume{{8}}; Delete;}}
        BooleanDifference{{Volume{{2}}; Delete;}}{{Volume{{9}}; Delete;}}
        BooleanDifference{{Volume{{2}}; Delete;}}{{Volume{{1}};}}
        If ({int(air)}) Cylinder(3) = {{0, 0, 0.03 * low, 0, 0, 0.03 * (1 - low), 0.05, meshed}};
        EndIf
        BooleanFragments{{Volume{{:}}; Delete;}}{{}}
        air() = Volume{{:}}; air() -= {{1, 2}};
        Physical Volume("core") = {{1}}; Physical Volume("coil") = {{2}};
        If ({int(air)}) Physical Volume("air") = air(); EndIf
        If (meshed < 2)
          Physical Surface("cuts") = {{Surface In BoundingBox{{-1, -1e-6, -1, 1, 1e-6, 1}},
                                       Surface In BoundingBox{{-1e-6, -1, -1, 1e-6, 1, 1}}}};
        EndIf
        MeshSize{{:}} = 0.03; MeshSize{{PointsOf{{Volume{{1, 2}};}}}} = 0.005;
        """
    )


def own_law():
    """The arctangent curve in NumPy, without a tangent."""
    scale = 2 * ARCTAN.js / np.pi

    def coenergy(h):
        r = np.linalg.norm(h, axis=1) / ARCTAN.a
        iron = scale * ARCTAN.a * (r * np.arctan(r) - np.log1p(r * r) / 2)
        return iron + qn.MU0 / 2 * (h * h).sum(axis=1)

    def b(h):
        r = np.linalg.norm(h, axis=1, keepdims=True) + 1e-30
        return (qn.MU0 + scale * np.arctan(r / ARCTAN.a) / r) * h

    return qn.Law(coenergy, b)
