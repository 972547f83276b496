"""Manufactured nonlinear solutions: b is a curl with b·n = 0, and the source is its h."""

from mpi4py import MPI

import basix
import numpy as np
import pytest

import dolfinx_qn as qn
from support.devices import tagged_box

pytestmark = pytest.mark.parallel

CURVE = qn.Arctan(js=1.5, a=100)


def exact_b(x, dim):
    sin, cos = np.sin(np.pi * x), np.cos(np.pi * x)
    if dim == 2:
        return np.array([sin[0] * cos[1], -cos[0] * sin[1]])
    return 0.5 * np.array(
        [sin[0] * cos[1] * cos[2], cos[0] * sin[1] * cos[2], -2 * cos[0] * cos[1] * sin[2]]
    )


def source(x, dim):
    """The h of the exact b, hidden under a gradient that ψ has to take away."""
    b = exact_b(x, dim)
    size = np.linalg.norm(b, axis=0) + 1e-300
    h = size
    for _ in range(30):
        h = CURVE.a * np.tan((size - qn.MU0 * h) * np.pi / (2 * CURVE.js))
    return h * b / size + 300 * np.exp(x[:dim].sum(axis=0) / 2)


def l2_error(dim, degree, cells):
    problem = qn.Problem(
        tagged_box([cells] * dim),
        {"all": qn.Anhysteretic(CURVE)},
        {"source": qn.SourceField(lambda x: source(x, dim))},
        degree=degree,
    )
    b = qn.Solver(problem, tol=1e-7).solve({"source": 1}).b
    box = problem.domain.mesh
    owned = np.arange(box.topology.index_map(dim).size_local)
    points, weights = basix.make_quadrature(box.basix_cell(), 4)
    corners = box.geometry.x[box.geometry.dofmaps[0][owned]]
    square = 0.0
    for point, weight in zip(points, weights, strict=True):
        x = np.append(1 - point.sum(), point) @ corners
        square += weight * ((b.eval(x, owned) - exact_b(x.T, dim).T) ** 2).sum()
    return np.sqrt(MPI.COMM_WORLD.allreduce(square) / cells**dim)


@pytest.mark.parametrize(("dim", "degree", "cells"), [(2, 1, 16), (2, 2, 16), (3, 1, 8), (3, 2, 6)])
def test_b_converges_with_the_degree_as_its_order(dim, degree, cells):
    coarse, fine = l2_error(dim, degree, cells), l2_error(dim, degree, 2 * cells)
    assert np.log2(coarse / fine) == pytest.approx(degree, abs=0.12)
