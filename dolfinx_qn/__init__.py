"""Nonlinear magnetostatics with vector hysteresis on FEniCSx, PETSc and MPI."""

from dolfinx_qn import _environment  # noqa: F401  (checks the stack before anything imports it)
from dolfinx_qn.errors import ConvergenceError, InputError, InputWarning
from dolfinx_qn.io.fitting import fit_hysteresis
from dolfinx_qn.io.material_file import load_material, save_material
from dolfinx_qn.materials.curves import Arctan, Curve, Langevin
from dolfinx_qn.materials.drive import drive
from dolfinx_qn.materials.isotropic import Anhysteretic, Hysteretic
from dolfinx_qn.materials.laminated import Laminated
from dolfinx_qn.materials.law import Law, check_material
from dolfinx_qn.materials.linear import Linear, radial
from dolfinx_qn.materials.material import MU0, Material, Response
from dolfinx_qn.materials.rough import rough_hysteresis

__version__ = "0.1.0"

__all__ = [
    "MU0",
    "Anhysteretic",
    "Arctan",
    "ConvergenceError",
    "Curve",
    "Hysteretic",
    "InputError",
    "InputWarning",
    "Laminated",
    "Langevin",
    "Law",
    "Linear",
    "Material",
    "Response",
    "check_material",
    "drive",
    "fit_hysteresis",
    "load_material",
    "radial",
    "rough_hysteresis",
    "save_material",
]
