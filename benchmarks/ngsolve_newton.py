"""The same discrete problem in NGSolve, by damped Newton, tuned as far as we know how.

It uses compiled forms, the one-point rule, threads, the air assembled once, and the same predictor
and stop. The sparse Cholesky factor keeps its ordering, and the last one tests for convergence.
In 3-D it uses CG with Jacobi's preconditioner, since h1amg takes longer to build than it saves.
It is handed the source field, and with it the first guess, for nothing.
"""

import time
from functools import partial
from typing import Any

import netgen.meshing
import ngsolve as ng
import numpy as np

MU0, TOL = 4e-7 * np.pi, 1e-4


def _mesh(x: np.ndarray, cells: np.ndarray, iron_cells: int) -> ng.Mesh:
    dim = x.shape[1]
    mesh = netgen.meshing.Mesh(dim=dim)
    mesh.AddPoints(np.ascontiguousarray(np.pad(x, ((0, 0), (0, 3 - dim)))))
    for name, part in ("iron", cells[:iron_cells]), ("air", cells[iron_cells:]):
        mesh.AddElements(dim=dim, index=mesh.AddRegion(name, dim=dim), data=part, base=0)
    return ng.Mesh(mesh)


class Newton:
    def __init__(self, data: Any, linear_solver: str) -> None:
        self.mesh = mesh = _mesh(data["x"], data["cells"], int(data["iron_cells"]))
        dim, js, a = mesh.dim, float(data["js"]), float(data["a"])
        space = ng.H1(mesh, order=1)
        space.FreeDofs()[0] = False
        self.psi, self.amperes = ng.GridFunction(space), ng.Parameter(0)
        source = ng.GridFunction(ng.L2(mesh, order=0, dim=dim))
        source.vec.FV().NumPy()[:] = data["source"].ravel()

        h = self.amperes * source - ng.grad(self.psi)
        r, scale = ng.sqrt(h * h + 1e-24), 2 * js / np.pi
        secant, slope = scale * ng.atan(r / a) / r, scale * a / (a * a + r * r)
        coenergy = scale * (r * ng.atan(r / a) - a / 2 * ng.log(1 + r * r / (a * a)))
        self.b = mesh.MaterialCF({"iron": MU0 + secant, "air": MU0}) * h

        kind = ng.TRIG if dim == 2 else ng.TET
        rule = {kind: ng.IntegrationRule([(1 / (dim + 1),) * dim], [1 / 2 if dim == 2 else 1 / 6])}
        iron, air = (ng.dx(name, intrules=rule) for name in ("iron", "air"))
        du, dv = map(ng.grad, space.TnT())

        def fast(expression: ng.CoefficientFunction) -> ng.CoefficientFunction:
            return expression.Compile(realcompile=True, maxderiv=0, wait=True)

        start = time.perf_counter()
        tangent = fast((MU0 + secant) * du * dv + (slope - secant) / (r * r) * (h * du) * (h * dv))
        flux, energy = fast((MU0 + secant) * h * dv), fast(MU0 / 2 * h * h + coenergy)
        self.compiling = time.perf_counter() - start

        self.energy, self.residual = energy * iron, ng.LinearForm(flux * iron)
        self.linear_solver, self.inverse = linear_solver, None
        steady, nothing = MU0 * du * dv * air, ng.CF(0) * du * dv  # only for the sparsity pattern
        # Only a full matrix has a threaded product.
        form = partial(ng.BilinearForm, symmetric=linear_solver == "Cholesky", check_unused=False)
        self.matrix, self.air = form(space), form(space)
        self.matrix += tangent * iron + nothing * air
        self.air += steady + nothing * iron
        self.air.Assemble()
        # The air's energy is a quadratic form, which needs no loop over its cells.
        self.air_load = ng.LinearForm(MU0 * source * dv * air).Assemble().vec
        self.air_source_energy = ng.Integrate(MU0 / 2 * source * source * air, mesh)
        self.air_flux, self.outflows = (self.psi.vec.CreateVector() for _ in range(2))
        self.step, self.iterations = self.psi.vec.CreateVector(), 0

    def _linearise(self) -> None:
        self.matrix.Assemble()
        matrix = self.matrix.mat
        matrix.AsVector().data += self.air.mat.AsVector()
        free = self.psi.space.FreeDofs()
        if self.linear_solver == "Jacobi":
            self.inverse = ng.CGSolver(matrix, matrix.CreateSmoother(free), tol=0.02, maxiter=5000)
        elif self.inverse is None:
            self.inverse = matrix.Inverse(free, inverse="sparsecholesky")
        else:
            self.inverse.Update()

    def _energy(self) -> float:
        amperes, psi = self.amperes.Get(), self.psi.vec
        self.air_flux.data = amperes * self.air_load - self.air.mat * psi
        linear = ng.InnerProduct(psi, self.air_flux) + amperes * ng.InnerProduct(psi, self.air_load)
        in_air = amperes**2 * self.air_source_energy - linear / 2
        return ng.Integrate(self.energy, self.mesh) + in_air

    def _decrement(self) -> float:
        self.step.data = self.inverse * self.outflows
        return ng.InnerProduct(self.step, self.outflows)

    def solve(self, amperes: float) -> None:
        self.amperes.Set(amperes)
        energy, decrement = self._energy(), 0.0
        for _ in range(100):
            self.outflows.data = self.residual.Assemble().vec + self.air_flux
            # A test by CG costs a whole solve, so it waits until the end may be near.
            may_end = self.linear_solver == "Cholesky" or decrement <= TOL * energy
            if self.inverse is not None and may_end and self._decrement() <= TOL**2 * energy:
                return
            self._linearise()
            decrement, tau = self._decrement(), 1.0
            self.psi.vec.data += self.step
            while (lower := self._energy()) > energy - 0.1 * tau * decrement:
                tau /= 2
                self.psi.vec.data -= tau * self.step
            energy, self.iterations = lower, self.iterations + 1
        raise RuntimeError("Newton's method has not converged.")


def run(file: str, threads: int, linear_solver: str) -> dict[str, Any]:
    """Solve the case in `file`. The time of the C++ compiler is left out."""
    data = dict(np.load(file))
    ng.SetNumThreads(threads)
    with ng.TaskManager():
        start = time.perf_counter()
        newton = Newton(data, linear_solver)
        ready = time.perf_counter()
        psi = newton.psi.vec.FV().NumPy()
        before, loads = psi.copy(), [0.0, 0.0]
        for amperes in data["amperes"]:
            last = loads[-1] - loads[-2]
            ratio = np.clip((amperes - loads[-1]) / last, -3, 3) if last else 0
            before, psi[:] = psi.copy(), psi + ratio * (psi - before)
            newton.solve(amperes)
            loads.append(amperes)
        seconds = time.perf_counter() - ready
    dim = newton.mesh.dim
    kind = ng.TRIG if dim == 2 else ng.TET
    centres = newton.mesh.MapToAllElements({kind: ng.IntegrationRule(kind, 0)}, ng.VOL)
    difference = newton.b(centres) - data["b"]
    error = np.sqrt(data["weights"] @ (difference**2).sum(axis=1) / data["b_square"])
    set_up = ready - start - newton.compiling
    return {"seconds": seconds, "set_up": set_up, "iterations": newton.iterations, "error": error}
