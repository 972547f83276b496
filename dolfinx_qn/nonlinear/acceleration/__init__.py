"""This project's additions to the paper's method.

None needs a derivative of a law, and μ stays within the bounds (20), so the paper's convergence
theorem still holds. `switches.py` turns each of them off, apart from `cubic_interpolation.py`,
whose switch is `Armijo(interpolate=False)`.
"""
