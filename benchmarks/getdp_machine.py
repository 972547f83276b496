"""The torque of meshes/machine.geo from GetDP, with its moving band. Needs `getdp` on the PATH."""

import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gmsh
import numpy as np

POLES, DEPTH, WIRES = 6, 0.08, 12  # the depth in m, and the wires in each slot
JS, A = 1.9, 150.0  # the steel's arctan curve, in T and A/m
MAGNET_MU_R, REMANENCE = 1.05, 1.2
PEAK, PHASE = 61.0, -0.44  # in A, for 6 A/mm² rms, and in rad, near the largest torque
# Each slot's phase, and its direction along z.
SLOTS = [("c", -1), ("c", -1), ("b", 1), ("b", 1), ("a", -1), ("a", -1)]
# This takes fewer instructions than MUMPS, PETSc's own Cholesky, or CHOLMOD with supernodes.
SOLVER = (
    "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type cholmod "
    "-mat_cholmod_factor SIMPLICIAL"
)

_HERE = Path(__file__).resolve().parent
ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # A lone process needs neither Open MPI's daemon nor its search for networks.
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
}
_SHIFTS = {name: PHASE - 2 * np.pi * k / 3 for k, name in enumerate("abc")}


def currents(angle: float) -> dict[str, float]:
    """The phases' currents in A, with the rotor turned counterclockwise by `angle` in rad."""
    return {name: PEAK * float(np.cos(3 * angle + shift)) for name, shift in _SHIFTS.items()}


def prepare(folder: Path, size: float) -> None:
    """Write the mesh, the model and its constants into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    layers, slot_area = _mesh(folder / "machine.msh", size)
    constants = {
        "depth": DEPTH,
        "layers": layers,
        "magnet_mu_r": MAGNET_MU_R,
        "remanence": REMANENCE,
        "slot_density()": [sign * WIRES * PEAK / slot_area for _, sign in SLOTS],
        "slot_phase()": [_SHIFTS[name] for name, _ in SLOTS],
        "steel()": _steel().ravel().tolist(),
    }
    write_constants(folder, constants)
    shutil.copy(_HERE / "getdp_machine.pro", folder / "machine.pro")


def write_constants(folder: Path, constants: dict[str, object]) -> None:
    """Numbers and lists of numbers, in the file that a model includes."""
    text = "".join(f"{name} = {value};\n" for name, value in constants.items())
    (folder / "constants.pro").write_text(text.replace("[", "{").replace("]", "}"))


def torques(folder: Path, degree: int, angles: np.ndarray, processes: int) -> np.ndarray:
    """The whole machine's torque in N m at evenly spaced `angles` in rad, after `prepare`."""
    step = angles[1] - angles[0] if len(angles) > 1 else 0.0
    if not np.allclose(np.diff(angles), step):
        raise ValueError("The angles must be evenly spaced.")
    shares = np.array_split(angles, min(processes, len(angles)))
    with ThreadPoolExecutor(len(shares)) as pool:
        runs = [
            pool.submit(_run, folder, f"run_{k}", degree, share[0], step, len(share))
            for k, share in enumerate(shares)
        ]
    return np.concatenate([run.result() for run in runs])


def _run(folder: Path, name: str, degree: int, first: float, step: float, count: int) -> np.ndarray:
    output = folder / f"{name}.txt"
    output.unlink(missing_ok=True)
    call = ["getdp", "machine.pro", "-msh", "machine.msh", "-name", name, "-solve", "Turn"]
    call += ["-v", "3", "-setstring", "output", output.name, *SOLVER.split()]
    for key, value in {"degree": degree, "first": first, "step": step, "count": count}.items():
        call += ["-setnumber", key, str(value)]
    environment = os.environ | ENVIRONMENT
    done = subprocess.run(call, cwd=folder, env=environment, capture_output=True, text=True)
    log = done.stdout + done.stderr
    (folder / f"{name}.log").write_text(log)
    if done.returncode or log.count("IterativeLoopN converged") != count:
        raise RuntimeError(f"GetDP failed:\n{log}")
    return np.loadtxt(output, ndmin=2)[:, -1]


def _mesh(file: Path, size: float) -> tuple[float, float]:
    """Write the mesh. Return the gap's meshed width in m, and a slot's area in m²."""
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Verbosity", 1)
        gmsh.parser.setNumber("size", [size])
        gmsh.merge(str(_HERE / "getdp_machine.geo"))
        gmsh.model.mesh.generate(2)
        gmsh.write(str(file))
        bore, rotor, band = (gmsh.parser.getNumber(name)[0] for name in ("bore", "rotor", "band"))
        (slot,) = gmsh.model.getEntitiesForPhysicalName("slot_0")
        cells, _ = gmsh.model.mesh.getElementsByType(2, slot[1])
        area = gmsh.model.mesh.getElementQualities(cells, "volume").sum()
    finally:
        gmsh.finalize()
    return 1e-3 * float(bore - rotor - band), 1e-6 * float(area)


def _steel(points: int = 200) -> np.ndarray:
    """Rows of b² and ν. GetDP searches them one by one; 200 leave 1e-5 of the torque."""
    h = A * np.sinh(np.linspace(0, np.arcsinh(1e7 / A), points)[1:])
    mu0 = 4e-7 * np.pi
    b = mu0 * h + 2 * JS / np.pi * np.arctan(h / A)
    return np.vstack([[0, 1 / (mu0 + 2 * JS / (np.pi * A))], np.column_stack([b**2, h / b])])
