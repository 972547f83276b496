"""Nonlinear magnetics with vector hysteresis and eddy currents, on FEniCSx, PETSc and MPI."""

# These two check Python and then the stack, before anything else relies on them.
from dolfinx_qn import _python_version  # noqa: F401

# isort: split
from dolfinx_qn import _environment  # noqa: F401

# isort: split
from typing import TYPE_CHECKING

from dolfinx_qn import _lazy
from dolfinx_qn.errors import ConvergenceError, InputError, InputWarning
from dolfinx_qn.materials.anisotropic import Anisotropic
from dolfinx_qn.materials.composite import CompositeHysteretic
from dolfinx_qn.materials.curves import Arctan, Curve, Langevin
from dolfinx_qn.materials.drive import drive
from dolfinx_qn.materials.isotropic import Anhysteretic, Hysteretic
from dolfinx_qn.materials.laminated import Laminated
from dolfinx_qn.materials.law import Law, check_material
from dolfinx_qn.materials.linear import Linear, radial
from dolfinx_qn.materials.magnets.magnet import Magnet
from dolfinx_qn.materials.material import MU0, Material, Response
from dolfinx_qn.materials.phasors.strands import Strands
from dolfinx_qn.materials.rough import rough_hysteresis
from dolfinx_qn.materials.stacked import Stacked
from dolfinx_qn.materials.table import TableCurve
from dolfinx_qn.model.circuit import Circuit
from dolfinx_qn.model.coils import (
    AppliedField,
    CircularCoil,
    PlanarCoil,
    RacetrackCoil,
    SourceField,
    ThreadedCoil,
    ToroidalCoil,
    Winding,
)
from dolfinx_qn.model.conductors.solid import SolidConductor
from dolfinx_qn.model.domain import Domain
from dolfinx_qn.model.motion.mechanics import Mechanics
from dolfinx_qn.model.motion.periodic import Periodic
from dolfinx_qn.model.motion.rotor import Rotor
from dolfinx_qn.model.network import Network
from dolfinx_qn.model.problem import Problem
from dolfinx_qn.model.section import Section
from dolfinx_qn.nonlinear.history import Iteration
from dolfinx_qn.nonlinear.line_search import Armijo, ConstantStep
from dolfinx_qn.results.harmonic_solution import HarmonicSolution
from dolfinx_qn.results.solution import Solution
from dolfinx_qn.solver.adaptation.adapt import adapt
from dolfinx_qn.solver.machines.dq_frame import DQFrame
from dolfinx_qn.solver.machines.period import Period
from dolfinx_qn.solver.solver import Solver

if TYPE_CHECKING:
    from dolfinx_qn.io import library
    from dolfinx_qn.io.bh_file import femm_names, read_bh
    from dolfinx_qn.io.curve_plots import plot_bh, plot_convergence
    from dolfinx_qn.io.fem_file import read_fem
    from dolfinx_qn.io.field_files import write_fields
    from dolfinx_qn.io.field_plot import plot_field
    from dolfinx_qn.io.fits.calibration import calibrate_hysteresis
    from dolfinx_qn.io.fits.data_sheet import fit_data_sheet
    from dolfinx_qn.io.fitting import fit_hysteresis
    from dolfinx_qn.io.loop_file import read_loops
    from dolfinx_qn.io.magnet_file import read_magnet
    from dolfinx_qn.io.material_file import load_material, save_material
    from dolfinx_qn.io.mesh_file import read_mesh, write_mesh
    from dolfinx_qn.io.recorder import Recorder
    from dolfinx_qn.io.sweep import sweep
    from dolfinx_qn.io.waveform_file import read_waveform

# Readers, writers and fits are imported at their first use: most scripts need two or three.
_MODULE_OF = {
    "Recorder": "io.recorder",
    "calibrate_hysteresis": "io.fits.calibration",
    "femm_names": "io.bh_file",
    "fit_data_sheet": "io.fits.data_sheet",
    "fit_hysteresis": "io.fitting",
    "library": "io",
    "load_material": "io.material_file",
    "plot_bh": "io.curve_plots",
    "plot_convergence": "io.curve_plots",
    "plot_field": "io.field_plot",
    "read_bh": "io.bh_file",
    "read_fem": "io.fem_file",
    "read_loops": "io.loop_file",
    "read_magnet": "io.magnet_file",
    "read_mesh": "io.mesh_file",
    "read_waveform": "io.waveform_file",
    "save_material": "io.material_file",
    "sweep": "io.sweep",
    "write_fields": "io.field_files",
    "write_mesh": "io.mesh_file",
}
if not TYPE_CHECKING:  # so that a type checker still reports a name that does not exist
    __getattr__, __dir__ = _lazy.exports(globals(), _MODULE_OF)

__version__ = "0.1.0"

__all__ = [
    "MU0",
    "Anhysteretic",
    "Anisotropic",
    "AppliedField",
    "Arctan",
    "Armijo",
    "Circuit",
    "CircularCoil",
    "CompositeHysteretic",
    "ConstantStep",
    "ConvergenceError",
    "Curve",
    "DQFrame",
    "Domain",
    "HarmonicSolution",
    "Hysteretic",
    "InputError",
    "InputWarning",
    "Iteration",
    "Laminated",
    "Langevin",
    "Law",
    "Linear",
    "Magnet",
    "Material",
    "Mechanics",
    "Network",
    "Period",
    "Periodic",
    "PlanarCoil",
    "Problem",
    "RacetrackCoil",
    "Recorder",
    "Response",
    "Rotor",
    "Section",
    "SolidConductor",
    "Solution",
    "Solver",
    "SourceField",
    "Stacked",
    "Strands",
    "TableCurve",
    "ThreadedCoil",
    "ToroidalCoil",
    "Winding",
    "adapt",
    "calibrate_hysteresis",
    "check_material",
    "drive",
    "femm_names",
    "fit_data_sheet",
    "fit_hysteresis",
    "library",
    "load_material",
    "plot_bh",
    "plot_convergence",
    "plot_field",
    "radial",
    "read_bh",
    "read_fem",
    "read_loops",
    "read_magnet",
    "read_mesh",
    "read_waveform",
    "rough_hysteresis",
    "save_material",
    "sweep",
    "write_fields",
    "write_mesh",
]
