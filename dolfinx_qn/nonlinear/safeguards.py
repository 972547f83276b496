"""Algorithm 1's modifications, which keep a tensor symmetric and within the bounds (20).

The algorithm resets a tensor that leaves the bounds to μ̄. The paper's numerical section projects
its eigenvalues instead, and that is our default. All functions work on one tensor, in place.
"""

import numpy as np

from dolfinx_qn.compiled import inlined

Array = np.ndarray

_SLACK = 1e-9  # a tensor that lies on a bound, give or take round-off, is within it
_JACOBI_SWEEPS_IN_3D = 6  # in 2-D a single rotation is exact


@inlined
def symmetrise(mu: Array, dim: int) -> None:
    """μ ← (μ + μᵀ)/2."""
    for i in range(dim):
        for j in range(i):
            mu[i, j] = mu[j, i] = (mu[i, j] + mu[j, i]) / 2


@inlined
def is_within_bounds(mu: Array, low: float, high: float, dim: int) -> bool:
    """Whether (20) holds: low |ξ|² ≤ ξᵀμξ ≤ high |ξ|² for all ξ."""
    is_above = _is_definite(mu, low * (1 - _SLACK), 1.0, dim)
    return is_above and _is_definite(mu, high * (1 + _SLACK), -1.0, dim)


@inlined
def reset(mu: Array, mu_bar: float, dim: int) -> None:
    """μ ← μ̄ I."""
    for i in range(dim):
        for j in range(dim):
            mu[i, j] = mu_bar if i == j else 0.0


@inlined
def project_eigenvalues(
    mu: Array, low: float, high: float, axes: Array, eigenvalues: Array, dim: int
) -> None:
    """Clip the eigenvalues of μ to [low, high]. `axes` and `eigenvalues` are work space."""
    _diagonalise(mu, axes, dim)
    for k in range(dim):
        eigenvalues[k] = min(max(mu[k, k], low), high)
    for i in range(dim):
        for j in range(i + 1):
            entry = 0.0
            for k in range(dim):
                entry += eigenvalues[k] * axes[i, k] * axes[j, k]
            mu[i, j] = mu[j, i] = entry


@inlined
def _is_definite(mu: Array, shift: float, sign: float, dim: int) -> bool:
    """Whether sign · (μ − shift · I) is positive definite, by its leading minors."""
    xx, xy, yy = sign * (mu[0, 0] - shift), sign * mu[0, 1], sign * (mu[1, 1] - shift)
    if not (xx > 0 and xx * yy > xy * xy):
        return False
    if dim == 2:
        return True
    xz, yz, zz = sign * mu[0, 2], sign * mu[1, 2], sign * (mu[2, 2] - shift)
    return (xx * yy - xy * xy) * (xx * zz - xz * xz) > (xx * yz - xy * xz) ** 2


@inlined
def _diagonalise(m: Array, axes: Array, dim: int) -> None:
    """Jacobi's method: leave the eigenvalues on m's diagonal, and the eigenvectors in `axes`."""
    reset(axes, 1.0, dim)
    for _ in range(1 if dim == 2 else _JACOBI_SWEEPS_IN_3D):
        for i in range(dim - 1):
            for j in range(i + 1, dim):
                if abs(m[i, j]) <= 1e-16 * (abs(m[i, i]) + abs(m[j, j])):
                    continue
                ratio = (m[j, j] - m[i, i]) / (2 * m[i, j])
                tan = np.copysign(1.0, ratio) / (abs(ratio) + np.sqrt(1 + ratio * ratio))
                cos = 1 / np.sqrt(1 + tan * tan)
                sin = tan * cos
                for k in range(dim):
                    m[k, i], m[k, j] = _rotated(m[k, i], m[k, j], cos, sin)
                    axes[k, i], axes[k, j] = _rotated(axes[k, i], axes[k, j], cos, sin)
                for k in range(dim):
                    m[i, k], m[j, k] = _rotated(m[i, k], m[j, k], cos, sin)


@inlined
def _rotated(first: float, second: float, cos: float, sin: float) -> tuple[float, float]:
    return cos * first - sin * second, sin * first + cos * second
