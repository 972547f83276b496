"""Keeps PETSc from using up MPI's small supply of communicators."""

from mpi4py import MPI

from petsc4py import PETSc

_kept: list[MPI.Comm] = []


def petsc_comm(comm: MPI.Comm) -> MPI.Comm:
    """A lasting communicator with the ranks of `comm`, for PETSc objects. Collective.

    In parallel, PETSc frees the objects that Python has dropped only in a collective clean-up on
    their communicator. A mesh's own communicator may be gone by then, so all objects on one group
    of ranks share this one, and each call cleans up.
    """
    for kept in _kept:
        if kept.Compare(comm) in (MPI.IDENT, MPI.CONGRUENT):
            PETSc.garbage_cleanup(kept)
            return kept
    _kept.append(comm.Dup())
    return _kept[-1]
