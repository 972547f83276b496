"""TEAM problems 7 and 30a in NGSolve, by the vector potential, tuned as far as we know how.

The meshes are Netgen's own, on which it is faster than on the demos'. Meshing is not timed.
"""

import time
from typing import Any

import netgen.meshing
import ngsolve as ng
import numpy as np
from netgen import occ

MU0 = 4e-7 * np.pi


def _plate_mesh(size: float) -> ng.Mesh:
    """Cells of `size` mm on the plate, smaller on the measured lines and larger on the coil."""

    def racetrack(radius: float) -> occ.TopoDS_Shape:
        box = occ.Box(
            (0.144 - radius, 0.05 - radius, 0.049), (0.244 + radius, 0.15 + radius, 0.149)
        )
        upright = [edge for edge in box.edges if abs(edge.center.z - 0.099) < 1e-6]
        return box.MakeFillet(upright, radius)

    hole = occ.Box((0.018, 0.018, -1), (0.126, 0.126, 1))
    parts = {"plate": occ.Box((0, 0, 0), (0.294, 0.294, 0.019)) - hole, "bore": racetrack(0.025)}
    parts["coil"] = racetrack(0.05) - parts["bore"]
    box = occ.Box((-1.35, -1.35, -1.43), (1.65, 1.65, 1.57))
    box.faces.name = "far"
    parts["air"] = box - parts["plate"] - racetrack(0.05)
    for name, part in parts.items():
        part.solids.name = name
    parts["plate"].faces.maxh = 1e-3 * size
    parts["coil"].faces.maxh = 1.5e-3 * size
    sizes = netgen.meshing.MeshingParameters(grading=0.6, curvaturesafety=1, segmentsperedge=0.5)
    for y in 0.072, 0.144:
        ends = (netgen.meshing.Pnt(x, y, 0.034) for x in (0, 0.288))
        sizes.RestrictHLine(*ends, 0.5e-3 * size)
    mesh = ng.Mesh(occ.OCCGeometry(occ.Glue(list(parts.values()))).GenerateMesh(sizes))
    mesh.Curve(2)
    return mesh


def _motor_mesh(size: float, degree: int) -> ng.Mesh:
    """Cells of `size` mm in the aluminium, curved to the degree."""

    def ring(name: str, inner: float, outer: float) -> occ.TopoDS_Shape:
        face = occ.Circle((0, 0), outer).Face()
        if inner:
            face -= occ.Circle((0, 0), inner).Face()
        face.faces.name = name
        return face

    rings = [("rotor_steel", 0, 0.02), ("aluminium", 0.02, 0.03), ("gap", 0.03, 0.032)]
    parts = [ring(*part) for part in [*rings, ("stator", 0.052, 0.057), ("air", 0.057, 0.075)]]
    parts[1].faces.maxh = 1e-3 * size
    max(parts[-1].edges, key=lambda edge: edge.mass).name = "far"
    between = ring("air", 0.032, 0.052)
    for k in range(6):
        wedge = occ.WorkPlane().Rotate(60 * k - 22.5).Line(0.1).Rotate(112.5)
        wedge = wedge.Line(0.2 * np.sin(np.pi / 8)).Close().Face()
        parts.append(between * wedge)
        parts[-1].faces.name = f"winding_{k}"
        between -= wedge
    geometry = occ.OCCGeometry(occ.Glue([*parts, between]), dim=2)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=4e-3 * size, grading=0.5, curvaturesafety=1))
    mesh.Curve(max(degree, 2))
    return mesh


def _coil_potential() -> ng.CoefficientFunction:
    """The field along z in the coil and its bore whose curl is the current density of TEAM 7."""

    def beyond(offset: ng.CoefficientFunction) -> ng.CoefficientFunction:
        excess = ng.IfPos(offset, offset, -offset) - 0.05
        return ng.IfPos(excess, excess, 0)

    radius = ng.sqrt(beyond(ng.x - 0.194) ** 2 + beyond(ng.y - 0.1) ** 2)
    return 2742 / 0.1 * ng.IfPos(radius - 0.025, (0.05 - radius) / 0.025, 1)


def plate(
    size: float,
    degree: int,
    frequencies: list[float],
    points: list[list[float]],
    threads: int,
    tol: float,
) -> dict[str, Any]:
    """The real and imaginary parts of Bz in TEAM 7, by edge elements of the first kind.

    Gradients are left out of the air, where a small mass term makes the matrix regular. One BDDC
    preconditioner, at the mean frequency, serves all solves. It is faster than sparse Cholesky.
    """
    mesh = _plate_mesh(size)
    ng.SetNumThreads(threads)
    with ng.TaskManager():
        start = time.perf_counter()
        conducting = [name == "plate" for name in mesh.GetMaterials()]
        space = ng.HCurl(
            mesh,
            order=degree,
            type1=True,
            complex=True,
            dirichlet="far",
            gradientdomains=conducting,
        )
        (u, v), mean = space.TnT(), float(np.exp(np.log(frequencies).mean()))
        per_hertz = 2j * np.pi * 3.526e7 * u * v
        matrix = ng.BilinearForm(space, symmetric=True)
        matrix += (ng.curl(u) * ng.curl(v) + 1e-3 * u * v) / MU0 * ng.dx
        matrix += mean * per_hertz * ng.dx("plate")
        bddc = ng.Preconditioner(matrix, "bddc", inverse="sparsecholesky")
        matrix.Assemble()
        eddy = ng.BilinearForm(per_hertz * ng.dx("plate"), symmetric=True, check_unused=False)
        eddy.Assemble()
        load = ng.LinearForm(_coil_potential() * ng.curl(v)[2] * ng.dx("coil|bore")).Assemble()
        potential, probes, bz = ng.GridFunction(space), mesh(*np.transpose(points)), []
        for frequency in frequencies:
            operator = matrix.mat + (frequency - mean) * eddy.mat
            cg = ng.solvers.CGSolver(operator, bddc.mat, tol=tol, maxiter=500, conjugate=False)
            cg.Solve(load.vec, potential.vec)
            bz.append(ng.curl(potential)(probes)[:, 2])
        seconds = time.perf_counter() - start
    values = [np.real(bz).tolist(), np.imag(bz).tolist()]
    return {"seconds": seconds, "dofs": space.FreeDofs().NumSet(), "values": values}


def motor(size: float, degree: int, speeds: dict[str, list[float]]) -> dict[str, Any]:
    """The torque, the voltage and both losses of TEAM 30a, for the `speeds` of each supply.

    The motion is a convective term. The outer circle has the Robin condition that is exact for two
    poles, and the torque is Arkkio's. Each term is assembled once, and so is each result's form.
    """
    mesh = _motor_mesh(size, degree)
    omega, peak = 2 * np.pi * 60, np.sqrt(2) * 3.1e6
    densities = {
        "three_phases": {f"winding_{k}": peak * np.exp(-1j * np.pi * k / 3) for k in range(6)},
        "one_phase": {"winding_0": peak + 0j, "winding_3": -peak + 0j},
    }
    start = time.perf_counter()
    space = ng.H1(mesh, order=degree, complex=True)
    u, v = space.TnT()
    radius = ng.sqrt(ng.x**2 + ng.y**2)
    nu = mesh.MaterialCF({"rotor_steel|stator": 1 / (30 * MU0)}, default=1 / MU0)
    sigma = mesh.MaterialCF({"rotor_steel": 1.6e6, "aluminium": 3.72e7})
    rotor = "rotor_steel|aluminium"

    def turning(a: ng.CoefficientFunction) -> ng.CoefficientFunction:
        return ng.x * ng.grad(a)[1] - ng.y * ng.grad(a)[0]

    standing = ng.BilinearForm(space)
    standing += nu * ng.grad(u) * ng.grad(v) * ng.dx + u * v / (MU0 * radius) * ng.ds("far")
    standing += 1j * omega * sigma * u * v * ng.dx(rotor)
    moving = ng.BilinearForm(space, check_unused=False)
    moving += sigma * turning(u) * v * ng.dx(rotor)
    moving += ng.CF(0) * u * v * ng.dx  # only for the sparsity pattern
    standing.Assemble(), moving.Assemble()
    matrix, inverse = standing.mat.CreateMatrix(), None
    entries, at_rest, per_speed = (m.AsVector() for m in (matrix, standing.mat, moving.mat))
    sides = mesh.MaterialCF({"winding_0": 1, "winding_3": -1})
    area = np.pi / 8 * (0.052**2 - 0.032**2)
    linkage = ng.LinearForm(sides / area * v * ng.dx("winding_[03]")).Assemble()

    def form(integrand: ng.CoefficientFunction, region: str) -> ng.BaseMatrix:
        return ng.BilinearForm(integrand * ng.dx(region), check_unused=False).Assemble().mat

    outward = ng.x * ng.grad(v)[0] + ng.y * ng.grad(v)[1]
    stress = form(-turning(u) * outward / (2 * MU0 * 0.002 * radius), "gap")
    # The loss is a polynomial in the speed.
    terms = omega**2 * u * v, -2j * omega * turning(u) * v, turning(u) * turning(v)
    heat = [[form(sigma / 2 * term, part) for term in terms] for part in rotor.split("|")]
    a, image, rows = matrix.CreateColVector(), matrix.CreateColVector(), []

    def square(operator: ng.BaseMatrix) -> float:
        image.data = operator * a
        return np.vdot(a.FV().NumPy(), image.FV().NumPy()).real

    for supply, values in speeds.items():
        density = mesh.MaterialCF(densities[supply])
        load = ng.LinearForm(density * v * ng.dx("winding_.*")).Assemble()
        for speed in values:
            entries.data = at_rest + float(speed) * per_speed
            if inverse is None:
                inverse = matrix.Inverse(inverse="umfpack")
            else:
                inverse.Update()
            a.data = inverse * load.vec
            steel, aluminium = (
                sum(speed**power * square(term) for power, term in enumerate(part)) for part in heat
            )
            voltage = omega * abs(ng.InnerProduct(linkage.vec, a)) / np.sqrt(2)
            rows.append([square(stress), voltage, steel + aluminium, steel])
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "dofs": space.ndof, "values": rows}
