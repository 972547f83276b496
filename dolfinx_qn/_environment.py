"""Checks the stack on import, and prepares a process for running under MPI."""

import os

import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that its threads are limited too)
from threadpoolctl import threadpool_limits

_HOW_TO_INSTALL = (
    "Create the conda environment (conda env create -f environment.yml), or on Linux x86-64 "
    'install the wheels from a checkout of dolfinx-qn: pip install ".[wheels]".'
)

try:
    from mpi4py import MPI

    import dolfinx
    from petsc4py import PETSc

    from dolfinx_qn.parallel.failures import abort_on_uncaught_errors
except ImportError as error:
    raise ImportError(
        f"dolfinx_qn needs DOLFINx 0.11 with PETSc and MPI ({error}). {_HOW_TO_INSTALL}"
    ) from error

if tuple(map(int, dolfinx.__version__.split(".")[:2])) < (0, 11):
    raise ImportError(
        f"dolfinx_qn needs DOLFINx 0.11, but this is {dolfinx.__version__}. {_HOW_TO_INSTALL}"
    )
if np.dtype(PETSc.ScalarType) != np.float64:
    raise ImportError(
        "dolfinx_qn needs PETSc with real scalars in double precision, but this build has "
        f"{np.dtype(PETSc.ScalarType)}. {_HOW_TO_INSTALL}"
    )

abort_on_uncaught_errors()
if MPI.COMM_WORLD.size > 1 and not {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & set(os.environ):
    threadpool_limits(1)  # the ranks fill the cores already
