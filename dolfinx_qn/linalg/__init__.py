"""Sparse matrices, the Krylov solver, its options and the reuse of its preconditioner."""
