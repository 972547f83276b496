"""An aluminium billet in an induction coil: eddy currents coupled to a heat equation.

    mpirun -n 2 python demos/induction_heating.py

The field is far faster than the heat, so each thermal step takes the mean loss of a phasor
solution as its source. The new temperature gives the conductivity for the next step. The heat
equation is plain DOLFINx. The device is made up, with round values for its metals.
"""

from pathlib import Path

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem

import dolfinx_qn as qn
from helpers.common import IS_ROOT, MESHES, draw, make_room, mesh_parser, run_demo, show, write_json

SIZE = 1.0  # mm
FREQUENCY, PEAK_AMPERES, SECONDS = 1000.0, 3000.0, 60.0
AMBIENT = 20.0  # °C
COPPER, ALUMINIUM = 5.8e7, 3.5e7  # S/m at the ambient temperature
RESISTIVITY_RISE = 4e-3  # of the aluminium, per K
HEAT_CAPACITY = 2700 * 950.0  # J/(m³ K)
THERMAL_CONDUCTIVITY = 220.0  # W/(m K)
HEAT_TRANSFER = 30.0  # W/(m² K), from the billet's surface to the air


def problem(size: float = SIZE, degree: int = 2) -> qn.Problem:
    """The cold billet in its coil."""
    if not 0.2 <= size <= 4:
        raise qn.InputError(f"The size must be from 0.2 to 4 mm, not {size:g}.")
    return qn.Problem(
        qn.read_mesh(MESHES / "induction_heating.geo", unit="mm", parameters={"size": size}),
        materials={},
        coils={"coil": qn.SolidConductor("coil", in_series=True)},
        conductivity={"coil": COPPER, "billet": ALUMINIUM},
        axisymmetric=True,
        outside="open",
        degree=degree,
    )


class Billet:
    """The heat equation on a submesh, by backward Euler, for the rise above the ambient in K."""

    def __init__(self, domain: qn.Domain, time_step: float) -> None:
        self.comm = domain.comm
        body, to_parent, *_ = mesh.create_submesh(domain.mesh, 2, domain.cells("billet"))
        cell_map = body.topology.index_map(2)
        self.cells = np.arange(cell_map.size_local + cell_map.num_ghosts, dtype=np.int32)
        self.parent_cells = to_parent.sub_topology_to_topology(self.cells, inverse=False)

        space = fem.functionspace(body, ("Lagrange", 1))
        self.rise, self.previous = fem.Function(space), fem.Function(space)
        self.source = fem.Function(fem.functionspace(body, ("DG", 1)))
        self.rise_on_parent = fem.Function(fem.functionspace(domain.mesh, ("DG", 0)))

        ring = 2 * np.pi * ufl.SpatialCoordinate(body)[0]  # zero on the axis, which loses no heat
        u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        storage = fem.Constant(body, HEAT_CAPACITY / time_step) * (u - self.previous) * v
        conduction = THERMAL_CONDUCTIVITY * ufl.dot(ufl.grad(u), ufl.grad(v))
        balance = (storage + conduction - self.source * v) * ring * ufl.dx
        balance += HEAT_TRANSFER * u * v * ring * ufl.ds
        self.equation = LinearProblem(
            *ufl.system(balance),
            u=self.rise,
            petsc_options_prefix="heat_",
            petsc_options={"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": 1e-12}
            | {"ksp_error_if_not_converged": True},
        )
        self.heat_form = fem.form(HEAT_CAPACITY * self.rise * ring * ufl.dx)
        self.cooling_form = fem.form(HEAT_TRANSFER * self.rise * ring * ufl.ds)

    def advance(self, loss_density: fem.Function) -> None:
        """Take one step with this source in W/m³, which lives on the whole mesh."""
        self.source.interpolate(loss_density, cells0=self.parent_cells, cells1=self.cells)
        self.previous.x.array[:] = self.rise.x.array
        self.equation.solve()

    def conductivity(self) -> fem.Function:
        """In S/m on the whole mesh, from the temperature at the middle of each cell."""
        self.rise_on_parent.interpolate(self.rise, cells0=self.cells, cells1=self.parent_cells)
        result = self.rise_on_parent.copy()
        result.x.array[:] = ALUMINIUM / (1 + RESISTIVITY_RISE * result.x.array)
        return result

    def stored_heat(self) -> float:
        """In J."""
        return self.comm.allreduce(fem.assemble_scalar(self.heat_form))

    def cooling(self) -> float:
        """The power in W that the air takes."""
        return self.comm.allreduce(fem.assemble_scalar(self.cooling_form))

    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest temperature in °C. A rank may have no part of the billet."""
        temperature = AMBIENT + self.rise.x.array
        return (
            self.comm.allreduce(temperature.min(initial=np.inf), MPI.MIN),
            self.comm.allreduce(temperature.max(initial=-np.inf), MPI.MAX),
        )


def plot(path: Path, history: dict[str, list[float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    for name in "hottest", "coldest":
        left.plot([0, *history["time"]], [AMBIENT, *history[name]], label=f"{name} point")
    for name, colour in ("coil_loss", "0.3"), ("billet_loss", "tab:red"), ("cooling", "tab:cyan"):
        kilowatts = 1e-3 * np.array(history[name])
        edges, label = [0, *history["time"]], name.replace("_", " ")
        right.stairs(kilowatts, edges, baseline=None, color=colour, linewidth=1.5, label=label)
    left.set(ylabel="temperature (°C)")
    right.set(ylabel="power (kW)")
    for axes in left, right:
        axes.set(xlabel="time (s)", xlim=(0, SECONDS), ylim=(0, None))
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
    left.legend()
    right.legend(loc="center right")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = mesh_parser("induction_heating", __doc__, SIZE, "the surface cells")
    add = parser.add_argument
    add("--steps", type=int, default=30, metavar="N", help=f"in the {SECONDS:g} s of heating (30)")
    options = parser.parse_args()
    if options.steps < 1:
        parser.error("--steps must be at least 1")
    output, time_step = options.output, SECONDS / options.steps

    device = problem(options.size, options.degree)
    make_room(output, "summary.json", "heating.png", "field.png")
    solver, billet = qn.Solver(device), Billet(device.domain, time_step)
    history: dict[str, list[float]] = {}
    show("time (s)  coldest (°C)  hottest (°C)  billet (W)  coil (W)  supply (W)  cooling (W)")
    for step in range(1, options.steps + 1):
        solver.set_conductivity({"billet": billet.conductivity()})
        field = solver.solve_harmonic(FREQUENCY, currents={"coil": PEAK_AMPERES})
        billet.advance(field.mean_loss_density())

        coldest, hottest = billet.extremes()
        row = {
            "time": step * time_step,
            "coldest": coldest,
            "hottest": hottest,
            "billet_loss": field.mean_loss("billet"),
            "coil_loss": field.mean_loss("coil"),
            "supply": field.impedance("coil").real * PEAK_AMPERES**2 / 2,
            "cooling": billet.cooling(),
        }
        show("{:8.1f}{:14.1f}{:14.1f}{:12.1f}{:10.1f}{:12.1f}{:13.1f}".format(*row.values()))
        for name, value in row.items():
            history.setdefault(name, []).append(value)

    induced, lost = (time_step * sum(history[name]) for name in ("billet_loss", "cooling"))
    stored = billet.stored_heat()
    imbalance = (stored + lost) / induced - 1
    show(f"\nThe eddy currents left {induced:.1f} J in the billet.")
    show(
        f"It holds {stored:.1f} J and has lost {lost:.1f} J: the balance is off by {imbalance:.1e}."
    )
    totals = {"induced_heat": induced, "stored_heat": stored, "lost_heat": lost}
    effort = {"dofs": solver.dofs, "ranks": device.domain.comm.size}
    write_json(output / "summary.json", effort | totals | history)
    if IS_ROOT:
        draw(plot, output / "heating.png", history)
    draw(qn.plot_field, field, output / "field.png", field="j")
    show(f"The results are in {output}.")


if __name__ == "__main__":
    run_demo(main)
