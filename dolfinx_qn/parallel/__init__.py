"""MPI building blocks: shared failures, shared mesh entities and exchanges by key."""
