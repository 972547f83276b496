"""Algebra in two or three dimensions, to be inlined into kernels. `dim` is a constant there."""

import numpy as np

from dolfinx_qn.compiled import inlined

Array = np.ndarray


@inlined
def dot(first: Array, second: Array, dim: int) -> float:
    total = 0.0
    for i in range(dim):
        total += first[i] * second[i]
    return total


@inlined
def multiply(matrix: Array, vector: Array, product: Array, dim: int) -> None:
    """Set product = matrix @ vector."""
    for i in range(dim):
        product[i] = 0.0
        for j in range(dim):
            product[i] += matrix[i, j] * vector[j]


@inlined
def solve_at(mu: Array, p: int, rhs: Array, x: Array, dim: int) -> None:
    """Set x = μ⁻¹ rhs for the symmetric tensor of the point p, by Cramer's rule."""
    xx, xy, yy = mu[p, 0, 0], mu[p, 0, 1], mu[p, 1, 1]
    if dim == 2:
        scale = 1 / (xx * yy - xy * xy)
        x[0] = scale * (yy * rhs[0] - xy * rhs[1])
        x[1] = scale * (xx * rhs[1] - xy * rhs[0])
    else:
        xz, yz, zz = mu[p, 0, 2], mu[p, 1, 2], mu[p, 2, 2]
        # The cofactors.
        c00, c11, c22 = yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy
        c01, c02, c12 = xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - xx * yz
        scale = 1 / (xx * c00 + xy * c01 + xz * c02)
        x[0] = scale * (c00 * rhs[0] + c01 * rhs[1] + c02 * rhs[2])
        x[1] = scale * (c01 * rhs[0] + c11 * rhs[1] + c12 * rhs[2])
        x[2] = scale * (c02 * rhs[0] + c12 * rhs[1] + c22 * rhs[2])
