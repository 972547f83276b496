"""The released import path of the step-size rules."""

from dolfinx_qn.nonlinear.line_search import Armijo, ConstantStep

__all__ = ["Armijo", "ConstantStep"]
