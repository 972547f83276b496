"""Checks the stack on import, and prepares a process for running under MPI.

Libraries are imported only as they are checked, so that no other error hides the advice.
"""

import importlib
import os
import re
from types import ModuleType

from dolfinx_qn._launchers import warn_of_a_launcher_with_pmix
from dolfinx_qn._python_version import HOW_TO_INSTALL
from dolfinx_qn._signals import own_handlers_kept


def _import_from_stack(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except Exception as error:  # a library that was built for another stack fails in many ways
        raise ImportError(
            f"dolfinx_qn needs DOLFINx 0.11 with PETSc and MPI ({error}). {HOW_TO_INSTALL}"
        ) from error


def _check_dolfinx() -> None:
    _import_from_stack("mpi4py.MPI")  # the wheel's PETSc finds libmpi only after this
    version = getattr(_import_from_stack("dolfinx"), "__version__", "of no known version")
    if [int(number) for number in re.findall(r"\d+", version)] < [0, 11]:
        raise ImportError(f"dolfinx_qn needs DOLFINx 0.11, but this is {version}. {HOW_TO_INSTALL}")


def _check_petsc() -> None:
    scalar = _import_from_stack("petsc4py.PETSc").ScalarType.__name__
    if scalar != "float64":
        raise ImportError(
            "dolfinx_qn needs PETSc with real scalars in double precision, but this build has "
            f"{scalar}. {HOW_TO_INSTALL}"
        )


def _check_other_libraries() -> None:
    faults = []
    # scipy.linalg loads SciPy's own BLAS, so that its threads are limited too.
    for name in "numba", "scipy.linalg", "threadpoolctl":
        try:
            importlib.import_module(name)
        except ImportError as error:
            faults.append(f"{name.partition('.')[0]} ({error})")
    if faults:
        raise ImportError(
            f"dolfinx_qn needs {' and '.join(faults)}. To add all that it needs to this DOLFINx, "
            'run "pip install ." in a checkout of dolfinx-qn.'
        )


def _prepare_ranks() -> None:
    from mpi4py import MPI

    from threadpoolctl import threadpool_limits

    from dolfinx_qn.parallel.failures import abort_on_uncaught_errors, warn_of_singletons

    abort_on_uncaught_errors()
    warn_of_singletons()
    user_sets_threads = "OMP_NUM_THREADS" in os.environ or "OPENBLAS_NUM_THREADS" in os.environ
    if MPI.COMM_WORLD.size > 1 and not user_sets_threads:
        threadpool_limits(1)  # the ranks fill the cores already


warn_of_a_launcher_with_pmix()
with own_handlers_kept():
    _check_dolfinx()
    _check_petsc()
_check_other_libraries()
_prepare_ranks()
