"""Algorithm 1's convergence criteria. None holds an absolute threshold."""
