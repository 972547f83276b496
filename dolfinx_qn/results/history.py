"""The released import path of `Iteration`."""

from dolfinx_qn.nonlinear.history import Iteration

__all__ = ["Iteration"]
