"""Compiled products and integrals over the points. NumPy is slow along axes of length 2 or 3."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from dolfinx_qn.compiled import kernel, plain

Array = np.ndarray


class _Kernels(NamedTuple):
    times: Callable[..., Array]
    inner: Callable[..., float]
    integrals: Callable[..., Array]


def times(tensors: Array, vectors: Array) -> Array:
    """The product of a tensor and a vector at each point."""
    return _kernels(vectors.shape[1]).times(plain(tensors), plain(vectors))


def inner(weights: Array, first: Array, second: Array) -> float:
    """The weighted sum of the products of two vectors at each point."""
    return _kernels(first.shape[1]).inner(weights, plain(first), plain(second))


def integrals(weights: Array, coenergy: Array, h: Array, b: Array, step: Array) -> Array:
    """The weighted sums of w*, b·step, |b||h|, |b|² and |h|²."""
    return _kernels(h.shape[1]).integrals(weights, plain(coenergy), h, b, step)


def gradient(inverse_jacobians: Array, slopes: Array, cell_dofs: Array, potential: Array) -> Array:
    """∇ψ at the points, from the basis' slopes, shape (points per cell, dim, dofs per cell)."""
    return _gradient(*slopes.shape)(inverse_jacobians, slopes, cell_dofs, plain(potential))


@cache
def _gradient(per_cell: int, dim: int, dofs: int) -> Callable[..., Array]:
    def gradient(inverses: Array, slopes: Array, cell_dofs: Array, potential: Array) -> Array:
        field = np.empty((len(cell_dofs) * per_cell, dim))
        for cell in range(len(cell_dofs)):
            for q in range(per_cell):
                x = y = z = 0.0
                for k in range(dofs):
                    value = potential[np.uint32(cell_dofs[cell, k])]
                    x, y = x + slopes[q, 0, k] * value, y + slopes[q, 1, k] * value
                    z += slopes[q, dim - 1, k] * value
                for i in range(dim):
                    plane = inverses[cell, q, 0, i] * x + inverses[cell, q, 1, i] * y
                    depth = inverses[cell, q, dim - 1, i] * z if dim == 3 else 0.0
                    field[cell * per_cell + q, i] = plane + depth
        return field

    return kernel(gradient, f"{dim}{dofs}")


@cache
def _kernels(dim: int) -> _Kernels:
    def times(tensors: Array, vectors: Array) -> Array:
        products = np.empty_like(vectors)
        for p in range(len(vectors)):
            for i in range(dim):
                total = 0.0
                for j in range(dim):
                    total += tensors[p, i, j] * vectors[p, j]
                products[p, i] = total
        return products

    def inner(weights: Array, first: Array, second: Array) -> float:
        total = 0.0
        for p in range(len(weights)):
            product = 0.0
            for i in range(dim):
                product += first[p, i] * second[p, i]
            total += weights[p] * product
        return total

    def integrals(weights: Array, coenergy: Array, h: Array, b: Array, step: Array) -> Array:
        energy = slope = product = b_square = h_square = 0.0
        for p in range(len(weights)):
            along = bb = hh = 0.0
            for i in range(dim):
                along += b[p, i] * step[p, i]
                bb += b[p, i] * b[p, i]
                hh += h[p, i] * h[p, i]
            energy += weights[p] * coenergy[p]
            slope += weights[p] * along
            product += weights[p] * np.sqrt(bb * hh)
            b_square += weights[p] * bb
            h_square += weights[p] * hh
        return np.array([energy, slope, product, b_square, h_square])

    return _Kernels(kernel(times, dim), kernel(inner, dim), kernel(integrals, dim))
