"""The complex linear problem ⟨μ h, h'⟩ + ⟨ρ j − v × b, j'⟩ / jω = 0, on real matrices.

With μ = μ' − jμ'', its matrix is K − (1 + j) N. Here N holds μ'' and ρ/ω, and K holds μ' on top of
these. K is the matrix of a step of 1/ω in time, and preconditions the whole.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from dolfinx_qn.formulation.eddy.system import EddySystem
from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.formulation.harmonic.motion import Convection
from dolfinx_qn.formulation.linear_problem import LinearProblem
from dolfinx_qn.linalg.conjugate_gradients import conjugate_gradients, on_both_parts
from dolfinx_qn.linalg.edge_matrices import CellMatrix, cell_products
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.parallel.reductions import anywhere


class PhasorLoad(NamedTuple):
    """The sources' amplitudes are `fixed + coupling @ free`.

    Each free value has the equation: voltage of the field + impedances @ free = drive.

    Attributes:
        fixed: Shape (sources,).
        coupling: Real, shape (sources, free values).
        impedances: Those of the circuits in Ω, shape (free values, free values).
        sizes: The same with the magnitude of each component's impedance.
        drive: In V.
    """

    fixed: np.ndarray
    coupling: np.ndarray
    impedances: np.ndarray
    sizes: np.ndarray
    drive: np.ndarray


class Phasors(NamedTuple):
    """A solution of the linear problem.

    Attributes:
        vector: The free unknowns, and then the load's free values.
        unknowns: As the formulation lays them out.
        h: At all points, with j in the conductors' rows.
        b: Likewise, with the electric field over jω.
        iterations: Those of the linear solver.
        first_norm: That of the residual from which it set out.
    """

    vector: np.ndarray
    unknowns: np.ndarray
    h: np.ndarray
    b: np.ndarray
    iterations: int
    first_norm: float


class HarmonicSystem:
    """All is collective.

    Args:
        formulation: The discrete problem.
        has_own_mu: Whether μ differs from the formulation's, whose matrices otherwise serve.
    """

    def __init__(self, formulation: Formulation, has_own_mu: bool) -> None:
        self._formulation, self._eddy, self._comm = formulation, formulation.eddy, formulation.comm
        self._system, self._mesh = formulation.system, formulation.whole.in_mesh
        self._eddy_system = None if self._eddy is None else self._eddy.system
        if has_own_mu:
            self._system = formulation.separate_system(changing=len(formulation.space.x))
            if self._eddy is not None:
                self._eddy_system = EddySystem(self._system, self._eddy.conduction)
        self._real: LinearProblem = self._eddy_system or self._system
        self._electric = slice(len(formulation.whole.weights), None)
        self._has_own_mu, self._omega = has_own_mu, 1.0
        self._lossy, self._loss = np.empty(0, int), self._system.mu[:0]
        self._convection: Convection | None = None
        self._is_pointwise = False

    @cached_property
    def _joule(self) -> CellMatrix:
        assert self._eddy is not None
        return CellMatrix(self._eddy.conduction.edges.numbering)

    def prepare(self, omega: float, position: float, speed: float) -> None:
        """Take the angular frequency, and where the rotor is and how fast it moves."""
        self._omega, eddy = omega, self._eddy
        self._formulation.move_to(position)
        self._system.constrain(self._formulation.system.constraints)
        if eddy is not None and self._eddy_system is not None:
            self._eddy_system.set_rate(eddy.resistivity, 1 / omega)
            curls, weights = eddy.conduction.edges.curls, eddy.conduction.weights
            self._joule.set_values(cell_products(curls, weights * eddy.resistivity / omega, curls))
            self._convection = Convection(self._formulation, speed) if speed else None
        self._is_pointwise = self._convection is not None

    def set_mu(self, mu: np.ndarray) -> None:
        """Take complex tensors at the mesh's points."""
        if self._has_own_mu:
            self._lossy = np.flatnonzero(mu.imag.any(axis=(1, 2)))
            self._loss = -mu.imag[self._lossy]
            self._real.assemble(mu.real - mu.imag)
            self._is_pointwise = self._convection is not None or anywhere(self._comm, mu.imag)

    def _assembled_flux(self, h: np.ndarray) -> np.ndarray:
        flux = on_both_parts(self._real.flux)(h)
        flux[self._electric] *= -1j
        return flux

    def _pointwise_flux(self, h: np.ndarray, *, transposed: bool = False) -> np.ndarray:
        """What the matrices leave out: μ'', and the motion."""
        flux = np.zeros_like(h)
        flux[self._lossy] = -(1 + 1j) * np.einsum("pij,pj->pi", self._loss, h[self._lossy])
        if self._convection is not None:
            points, mu = self._convection.points, self._system.mu[self._convection.points] + 0j
            is_lossy = np.isin(points, self._lossy)
            mu[is_lossy] -= (1 + 1j) * self._loss[np.searchsorted(self._lossy, points[is_lossy])]
            if transposed:
                field = self._convection.transposed(h[self._electric])
                flux[points] -= np.einsum("pij,pj->pi", mu, field) / (1j * self._omega)
            else:
                b = np.einsum("pij,pj->pi", mu, h[points])
                flux[self._electric] -= self._convection.induced(b) / (1j * self._omega)
        return flux

    def _flux(self, h: np.ndarray) -> np.ndarray:
        return self._assembled_flux(h) + self._pointwise_flux(h)

    def _assembled_times(self, free: np.ndarray) -> np.ndarray:
        product = on_both_parts(self._real.times)(free)
        if self._eddy is not None:
            at = slice(self._formulation.space.dofs.owned, None)
            product[at] -= (1 + 1j) * on_both_parts(self._joule.times)(free[at])
        return product

    def solve(self, load: PhasorLoad, tolerance: Tolerance, start: Phasors | None) -> Phasors:
        """Solve from zero, or from an earlier solution for the same load."""
        formulation, real, count = self._formulation, self._real, len(load.drive)
        points, source_field = real.whole, formulation.source_field
        residual, rate = on_both_parts(real.residual), 1j * self._omega
        fields = np.reshape(
            [source_field(column) for column in load.coupling.T],
            (count, len(points.weights), formulation.space.dim),
        )

        def products(flux: np.ndarray) -> np.ndarray:
            local = np.tensordot(fields, points.weights[:, None] * flux, 2)
            return np.array([1, 1j]) @ points.total(local.real, local.imag)

        def tested(flux: np.ndarray) -> np.ndarray:
            return np.concatenate([residual(flux), products(flux)])

        def field(vector: np.ndarray) -> np.ndarray:
            free, values = np.split(vector, [len(vector) - count])
            h = on_both_parts(lambda part: points.gradient(real.expand(part)))(free)
            return h + np.tensordot(values, fields, 1) if count else h

        given = source_field(load.fixed)
        rhs = -tested(self._flux(given) + self._applied_flux(load.fixed))
        size = len(rhs) - count
        rhs[size:] += load.drive / rate - formulation.sources.applied_drive(
            load.fixed, load.coupling
        )
        border = np.reshape([tested(self._assembled_flux(f)) for f in fields], (count, len(rhs)))
        corner = border[:, size:] + load.impedances / rate
        energies = np.reshape([products(real.flux(f)).real for f in fields], (count, count))
        inverse = _scaled_inverse(energies + load.sizes / self._omega)

        def times(vector: np.ndarray, *, transposed: bool = False) -> np.ndarray:
            free, values = vector[:size], vector[size:]
            product = np.concatenate([self._assembled_times(free), corner @ values])
            if count:
                local = border[:, :size] @ free
                product[:size] += values @ border[:, :size]
                product[size:] += np.array([1, 1j]) @ points.total(local.real, local.imag)
            if self._is_pointwise:
                product += tested(self._pointwise_flux(field(vector), transposed=transposed))
            return product

        def precondition(vector: np.ndarray) -> np.ndarray:
            free = on_both_parts(real.precondition)(vector[:size])
            return np.concatenate([free, inverse @ vector[size:]])

        transposed: Callable[[np.ndarray], np.ndarray] | None = None
        if self._convection is not None:
            transposed = partial(times, transposed=True)
        guess = np.zeros_like(rhs) if start is None else start.vector
        rhs -= 0 if start is None else times(guess)
        solved = conjugate_gradients(
            self._comm, times, precondition, rhs, tolerance, transposed=transposed, shared=count
        )
        vector = guess + solved.x
        potentials = -on_both_parts(real.expand)(vector[:size])
        unknowns = formulation.layout.join(potentials, load.fixed + load.coupling @ vector[size:])
        h = given + field(vector)
        return Phasors(vector, unknowns, h, self._flux(h), solved.iterations, solved.first_norm)

    def _applied_flux(self, amplitudes: np.ndarray) -> np.ndarray | float:
        """What applied fields add to the flux that the equations test."""
        background = self._formulation.sources.background(amplitudes)
        if background is None or self._eddy is None:
            return 0.0 if background is None else -background
        return np.concatenate([-background, self._eddy.applied_potential(amplitudes)])


def _scaled_inverse(matrix: np.ndarray) -> np.ndarray:
    """That of a symmetric matrix whose rows differ in size by many orders."""
    scale = np.outer(*[1 / np.sqrt(matrix.diagonal())] * 2)
    return scale * np.linalg.pinv(matrix * scale, rcond=1e-13, hermitian=True)
