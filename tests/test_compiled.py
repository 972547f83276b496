"""Kernels do not depend on Numba's cache internals."""

import sys

import numba

from dolfinx_qn.compiled import kernel


def test_a_kernel_runs_if_the_cache_cannot_be_imported(monkeypatch):
    monkeypatch.setitem(sys.modules, "dolfinx_qn._kernel_cache", None)

    def double(x):
        return 2 * x

    compiled = kernel(double)
    assert numba.extending.is_jitted(compiled)
    assert compiled(1.5) == 3
