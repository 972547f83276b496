"""Solves any law for its field, point by point: for laminated sheets, and for a prescribed b.

At each point it minimises the convex function w*(anchor + B y) − (B y)·target + c |y|²/2 over y.
The directions come from the law's tangent, or from BFGS updates if it has none. The line search
reads slopes alone, because differences of w* drown in round-off long before b has converged.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from dolfinx_qn.compiled import inlined, kernel, plain
from dolfinx_qn.errors import ConvergenceError
from dolfinx_qn.materials.material import MU0, Response

Array = np.ndarray

_TOLERANCE = 5e-12  # on the residual, relative to |b| + |target|
_MOST_PASSES = 300
# Where polarisations of about 1 T cancel, b has an absolute round-off error. It is allowed for
# only in late passes, so that weak fields keep their relative accuracy.
_ROUND_OFF, _LATE_PASS = 1e-14, 12
# A law that iterates itself, or works in single precision, is noisier still.
_NOISY_TOLERANCE, _NOISY_PASS = 1e-6, 40
# The columns of a point's line search: the trial step, its bracket and the slopes there.
_COLUMNS = 8
_STEP, _LOW, _HIGH, _AT_LOW, _AT_HIGH, _AT_START, _LAST_SLOPE, _BEST_RESIDUAL = range(_COLUMNS)


class Linearisation(NamedTuple):
    """A law near a point of its graph: h, b and ∂b/∂h or an estimate, which is zero if unknown."""

    h: Array
    b: Array
    slope: Array


class LocalSolution(NamedTuple):
    """The minimiser B y, the law's co-energy and memory there, and its linearisation."""

    shift: Array
    coenergy: Array
    memory: Array
    at: Linearisation


def solve_locally(
    law: Callable[[Array, Array], Response],
    anchor: Array,
    target: Array,
    stiffness: float,
    basis: Array,
    guess: Linearisation,
) -> LocalSolution:
    """Find h = anchor + B y with Bᵀ(b(h) − target) + c y = 0. Non-finite input gives NaN.

    Args:
        law: Takes fields and their points' indices, in rising order; gives a tangent if it can.
        anchor: Fields, shape (n, dim).
        target: Flux densities, shape (n, dim).
        stiffness: c ≥ 0 in H/m.
        basis: The orthonormal rows Bᵀ, shape (free, dim).
        guess: Where to start from.

    Raises:
        ConvergenceError: If a point is left unsolved, as with a law that is not convex.
    """
    count, dim = anchor.shape
    start, advance, _ = _kernels(dim, len(basis))
    anchor, target = plain(anchor), plain(target)
    shift, b, slope = np.empty((count, dim)), np.array(guess.b), np.array(guess.slope)
    direction, search = np.zeros((count, dim)), np.zeros((count, _COLUMNS))
    state = (anchor, target, float(stiffness), basis, shift, b, slope)
    start(*state, np.array(guess.h))
    h, active = anchor + shift, np.arange(count)
    coenergy, memory = np.empty(count), np.empty((count, 0))

    for sweep in range(_MOST_PASSES):
        response = law(h, active)
        tangent = np.empty((0, dim, dim)) if response.tangent is None else response.tangent
        answer = plain(response.b), plain(tangent)
        done, h = np.zeros(len(active), bool), np.empty_like(h)
        advance(*state, direction, search, sweep, active, *answer, done, h)
        # A point's last answer is its solution. Wide memories are costly to copy.
        coenergy[active] = response.coenergy
        if response.memory is not None and len(active) == count:
            memory = plain(response.memory)
        elif response.memory is not None:
            memory[active] = response.memory
        active = active[~done]
        if not len(active):
            return LocalSolution(shift, coenergy, memory, Linearisation(anchor + shift, b, slope))
        h = h[: len(active)]
    raise ConvergenceError(
        f"The material law could not be solved for its field at {len(active)} of {count} points, "
        f"first near h = {h[0].tolist()} A/m. Does b rise steadily with h? Try check_material."
    )


def relaxed_tangent(slope: Array, stiffness: float, basis: Array) -> Array:
    """∂b/∂anchor of the solution, from the law's own ∂b/∂h there."""
    tangent = np.empty(slope.shape)
    _, _, condense = _kernels(slope.shape[1], len(basis))
    condense(slope, float(stiffness), basis, tangent)
    return tangent


@inlined
def _newton(dim: int, free: int, slope: Array, c: float, basis: Array, g: Array, a: Array) -> bool:
    """Replace g by −B (Bᵀ slope B + c)⁻¹ Bᵀ g, with `a` as scratch. False if it is not definite."""
    for i in range(free):
        a[i, free] = 0.0
        for m in range(dim):
            a[i, free] -= basis[i, m] * g[m]
        for j in range(free):
            a[i, j] = c * (i == j)
            for m in range(dim):
                for n in range(dim):
                    a[i, j] += basis[i, m] * slope[m, n] * basis[j, n]
    definite = True
    for i in range(free):
        definite &= a[i, i] > 0
        for j in range(free):
            if j != i:
                factor = a[j, i] / a[i, i]
                for m in range(free + 1):
                    a[j, m] -= factor * a[i, m]
    for m in range(dim):
        g[m] = 0.0
        for i in range(free):
            g[m] += basis[i, m] * a[i, free] / a[i, i]
    return definite


@inlined
def _update_bfgs(dim: int, slope: Array, step: Array, rise: Array, image: Array) -> None:
    """Make `slope` map `step` to `rise`, with `image` as scratch."""
    work = step_square = rise_square = curvature = 0.0
    for i in range(dim):
        image[i] = 0.0
        for j in range(dim):
            image[i] += slope[i, j] * step[j]
        work, curvature = work + step[i] * rise[i], curvature + step[i] * image[i]
        step_square, rise_square = step_square + step[i] ** 2, rise_square + rise[i] ** 2
    if work > 1e-8 * np.sqrt(step_square) * np.sqrt(rise_square):
        for i in range(dim):
            for j in range(dim):
                if curvature > 0:
                    slope[i, j] += rise[i] * rise[j] / work - image[i] * image[j] / curvature
                else:
                    slope[i, j] = work / step_square * (i == j)


@inlined
def _narrow(line: Array, slope: float) -> None:
    """Shrink the bracket of a line search and choose its next step, by the Illinois rule."""
    damping = 0.5 if slope * line[_LAST_SLOPE] > 0 else 1.0
    if slope <= 0:
        line[_LOW], line[_AT_LOW] = line[_STEP], slope
        line[_AT_HIGH] *= damping
    else:
        line[_HIGH], line[_AT_HIGH] = line[_STEP], slope
        line[_AT_LOW] *= damping
    fraction = line[_AT_LOW] / (line[_AT_LOW] - line[_AT_HIGH])
    line[_STEP] = line[_LOW] + (fraction if 0 < fraction < 1 else 0.5) * (line[_HIGH] - line[_LOW])
    line[_LAST_SLOPE] = slope


@cache
def _kernels(dim: int, free: int) -> tuple[Callable[..., None], ...]:
    """The compiled stages, for `free` unknown components out of `dim`."""

    def start(
        anchor: Array, target: Array, c: float, basis: Array, shift: Array, b: Array, slope: Array,
        h: Array,
    ) -> None:  # fmt: skip
        g, scratch = np.empty(dim), np.empty((free, free + 1))
        for p in range(len(anchor)):
            for i in range(dim):
                g[i] = b[p, i] - target[p, i]
                for j in range(dim):
                    g[i] += slope[p, i, j] * (anchor[p, j] - h[p, j])
            usable = _newton(dim, free, slope[p], c, basis, g, scratch)
            for i in range(dim):
                shift[p, i] = g[i] if usable and np.isfinite(g[i]) else 0.0

    def advance(
        anchor: Array, target: Array, c: float, basis: Array, shift: Array, b: Array, slope: Array,
        direction: Array, search: Array, sweep: int, active: Array, new_b: Array, tangent: Array,
        done: Array, next_h: Array,
    ) -> None:  # fmt: skip
        g, step, rise, spare = np.empty(dim), np.empty(dim), np.empty(dim), np.empty(dim)
        scratch, waiting = np.empty((free, free + 1)), 0
        tolerance = min(_TOLERANCE * 1.5 ** max(sweep - _NOISY_PASS, 0), _NOISY_TOLERANCE)
        for n in range(len(active)):
            p = active[n]
            residual = derivative = size = noise = 0.0  # the derivative is along the direction
            for i in range(dim):
                step[i], rise[i] = search[p, _STEP] * direction[p, i], new_b[n, i] - b[p, i]
                g[i] = new_b[n, i] - target[p, i] + c * (shift[p, i] + step[i])
                derivative += g[i] * direction[p, i]
                size += abs(new_b[n, i]) + abs(target[p, i])
                for j in range(dim):  # what rounding h does to b
                    noise += abs(slope[p, i, j]) * (abs(anchor[p, j]) + abs(shift[p, j]))
            for k in range(free):
                part = 0.0
                for i in range(dim):
                    part += basis[k, i] * g[i]
                residual += abs(part)
            allowed = tolerance * size + (sweep >= _LATE_PASS) * (_ROUND_OFF + 1e-15 * noise)
            finite = np.isfinite(residual)
            done[n] = residual <= allowed if finite else sweep == 0
            # A convex function has certainly fallen if the step stops short of the line's minimum.
            fell = derivative <= 0 and (
                search[p, _STEP] == 1 or derivative >= search[p, _AT_START] / 2
            )
            if sweep == 0 or done[n] or fell or residual <= search[p, _BEST_RESIDUAL] / 2:
                for i in range(dim):
                    shift[p, i] += step[i]
                    b[p, i] = new_b[n, i] if finite else np.nan
                    for j in range(dim if len(tangent) else 0):
                        slope[p, i, j] = tangent[n, i, j]
                if sweep > 0 and not len(tangent):
                    _update_bfgs(dim, slope[p], step, rise, spare)
                if done[n]:
                    continue
                for attempt in range(2):
                    for i in range(dim):
                        spare[i] = g[i]
                    if _newton(dim, free, slope[p], c + attempt * MU0, basis, spare, scratch):
                        break
                    for i in range(dim):  # no usable slope: try again with μ0
                        for j in range(dim):
                            slope[p, i, j] = 0.0
                derivative = 0.0
                for i in range(dim):
                    direction[p, i] = spare[i]
                    derivative += g[i] * spare[i]
                if sweep == 0 or residual < search[p, _BEST_RESIDUAL]:
                    search[p, _BEST_RESIDUAL] = residual
                search[p, _STEP], search[p, _LOW], search[p, _LAST_SLOPE] = 1.0, 0.0, 0.0
                search[p, _AT_START] = search[p, _AT_LOW] = derivative
            else:
                _narrow(search[p], derivative)
            for i in range(dim):
                moved = shift[p, i] + search[p, _STEP] * direction[p, i]
                next_h[waiting, i] = anchor[p, i] + moved
            waiting += 1

    def condense(slope: Array, c: float, basis: Array, tangent: Array) -> None:
        g, scratch = np.empty(dim), np.empty((free, free + 1))
        for p in range(len(slope)):
            for j in range(dim):
                for i in range(dim):
                    g[i] = slope[p, i, j]
                _newton(dim, free, slope[p], c, basis, g, scratch)
                for i in range(j + 1):
                    entry = slope[p, i, j]
                    for m in range(dim):
                        entry += slope[p, i, m] * g[m]
                    tangent[p, i, j] = tangent[p, j, i] = entry

    return tuple(kernel(stage, f"{dim}{free}") for stage in (start, advance, condense))
