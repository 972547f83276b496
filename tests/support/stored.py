"""The devices and laws of the stored files. They use public names only, so any release can run."""

from mpi4py import MPI

import numpy as np
from dolfinx import mesh

import dolfinx_qn as qn

STEEL = qn.Hysteretic(qn.Arctan(js=1.5733, a=90.302), chi=[0, 50], weights=[0.3, 0.7])
SHEETS = qn.Laminated(STEEL, thickness=1e-3, conductivity=2e6)
SHEETS_3D = qn.Laminated(STEEL, thickness=1e-3, conductivity=2e6, normal=(0, 0, 1))
LAWS = {
    "hysteretic": STEEL,
    "langevin": qn.Anhysteretic(qn.Langevin(js=1.6, a=60)),
    "table": qn.Anhysteretic(qn.TableCurve([0, 100, 400, 2e3, 2e4], [0, 0.6, 1.2, 1.5, 1.8])),
    "magnet": qn.Linear(1.05, remanence=(1.2, 0)),
    "stacked-sheets": qn.Stacked(SHEETS, 0.95),
}
# The law, the dimension and the degree.
DEVICES = {
    "sheets": (SHEETS, 2, 1),
    "stacked-sheets-degree-2": (LAWS["stacked-sheets"], 2, 2),
    "sheets-3d": (SHEETS_3D, 3, 1),
}
TIMES = 1e-3 * np.arange(5)
AMPERES = np.array([0.0, 1500, 3000, 500, -2000])
SAVED_STEPS = 3


def solver_for(name):
    """Iron in the half x < 0.5 of the unit square or cube, under a source field that has a curl."""
    law, dim, degree = DEVICES[name]
    create = mesh.create_unit_square if dim == 2 else mesh.create_unit_cube
    box = create(MPI.COMM_WORLD, *[4 if dim == 2 else 2] * dim)
    cells = np.arange(box.topology.index_map(dim).size_local, dtype=np.int32)
    is_iron = mesh.compute_midpoints(box, dim, cells)[:, 0] < 0.5
    tags = mesh.meshtags(box, dim, cells, np.where(is_iron, 1, 2).astype(np.int32))
    coils = {"coil": qn.SourceField(lambda x: np.outer(np.eye(dim)[0], x[1]))}
    # At 1e-9 the line search may stall in the round-off of Laminated's local solves.
    return qn.Solver(qn.Problem(qn.Domain(box, tags), {1: law}, coils, degree=degree), tol=1e-7)


def answers(solver, steps):
    """The linkage and both losses after each of the steps in this slice."""
    return [
        [step.flux_linkage("coil"), step.hysteresis_loss(), step.eddy_loss()]
        for step in solver.run(TIMES[steps], {"coil": AMPERES[steps]})
    ]
