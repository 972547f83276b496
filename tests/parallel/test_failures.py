"""A mistake on one rank reaches all, and leaves a solver that can go on."""

import gc
import resource
from contextlib import nullcontext, suppress

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx import graph, mesh

import dolfinx_qn as qn
from support import finish, start
from support.cluster import (
    IRON,
    IS_LAST,
    SUPPLY,
    TIMES,
    WORLD,
    answers,
    block,
    block_domain,
    deadline,
    disk_full_at,
    on_first_rank,
    two_cells,
)

TOL = 1e-7


@pytest.fixture(autouse=True)
def no_hang():
    with deadline():
        yield


class Fickle(qn.Material):
    """`IRON`, with a fault on the last rank once `calls_left` evaluations are spent."""

    has_tangent = True

    def __init__(self):
        self.fault, self.calls_left = None, -1

    def initial_memory(self, count, dim):
        return IRON.initial_memory(count, dim)

    def hysteresis_loss(self, before, after):
        if self.fault == "loss" and IS_LAST:
            raise OverflowError("no loss today")
        return IRON.hysteresis_loss(before, after)

    def evaluate(self, h, memory=None, *, tangent=False):
        response = IRON.evaluate(h, memory, tangent=tangent)
        self.calls_left -= 1
        if self.fault in (None, "loss") or self.calls_left >= 0 or not IS_LAST:
            return response
        if self.fault == "raises":
            raise ZeroDivisionError("no b today")
        if self.fault == "shape":
            return response._replace(b=response.b[:, 0])
        if (values := getattr(response, self.fault)) is not None:
            values[:1] = np.nan
        return response


def all_iron(material, comm=WORLD):
    return block(comm=comm, materials={("iron", "air", "up", "down"): material})


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("method", "faults"),
    [
        (
            "bfgs",
            {
                "raises": "ZeroDivisionError: no b today",
                "b": "not finite",
                "coenergy": "not finite",
                "shape": "returned b of shape",
                "loss": "no loss today",
            },
        ),
        ("newton", {"tangent": "tangent|linear solver stopped"}),
    ],
)
def test_a_law_that_fails_on_one_rank(method, faults):
    """It fails from its first, second or third call on: all the places that call it."""
    law = Fickle()
    unbroken = qn.Solver(all_iron(law, MPI.COMM_SELF), method, TOL)
    solver = qn.Solver(all_iron(law), method, TOL)
    for each in unbroken, solver:
        each.solve({"coil": 2})
    expected = answers(unbroken.solve({"coil": -1}))
    tensors = solver._formulation.system.mu.copy()
    for fault, message in faults.items():
        for calls in range(1 if fault == "loss" else 3):
            law.fault, law.calls_left = fault, calls
            with pytest.raises((qn.InputError, qn.ConvergenceError), match=message):
                solver.solve({"coil": -1})
    law.fault = None
    assert np.array_equal(solver._formulation.system.mu, tensors)
    assert answers(solver.solve({"coil": -1})) == pytest.approx(expected, abs=1e-5)


def test_a_run_that_fails_is_saved_and_can_go_on(folder):
    law, options = Fickle(), {**SUPPLY, "checkpoint": folder / "a.qn", "resume": True}
    *_, unbroken = qn.Solver(all_iron(law), tol=TOL).run(TIMES[:3], **SUPPLY)
    with pytest.raises(qn.ConvergenceError, match="No convergence in 1 iterations"):
        list(qn.Solver(all_iron(law), tol=TOL, max_iterations=1).run(TIMES[:3], **options))
    steps = qn.Solver(all_iron(law), tol=TOL).run(TIMES[:3], **options)
    assert next(steps).number == 2
    law.fault = "raises"
    with pytest.raises(qn.InputError, match="no b today"):
        next(steps)
    law.fault = None
    (last,) = qn.Solver(all_iron(law), tol=TOL).run(TIMES[:3], **options)
    assert answers(last) == pytest.approx(answers(unbroken), abs=1e-5)


@pytest.mark.parallel
def test_bad_loads_on_one_rank():
    solver = qn.Solver(block())
    for waveform, message in [
        (lambda t: 1 / (t - 0.5 * IS_LAST - 9 * (not IS_LAST)), r"t = 0\.5 s failed: ZeroDiv"),
        (lambda t: np.nan if IS_LAST and t > 1 else t, r"'coil'\] at t = 1\.25 s must be finite"),
        (np.ones(8 + IS_LAST), "there are 8 times"),
    ]:
        with pytest.raises(qn.InputError, match=message):
            solver.run(TIMES, {"coil": waveform})
    with pytest.raises(qn.InputError, match="Unknown coil or circuit 'soil'"):
        solver.solve({"soil" if IS_LAST else "coil": 1})
    assert solver.solve({"coil": 1}).number == 1


@pytest.mark.parallel
@pytest.mark.skipif(WORLD.size == 1, reason="needs ranks that can differ")
def test_arguments_that_differ_between_ranks(folder):
    problem, own = block(), folder / str(WORLD.rank)
    solver = qn.Solver(problem)
    for call in [
        lambda: qn.Solver(problem, "newton" if IS_LAST else "bfgs"),
        lambda: solver.solve({"coil": WORLD.rank}),
        lambda: solver.run(TIMES[IS_LAST:]),
        lambda: solver.run(TIMES, checkpoint=own if IS_LAST else None),
        lambda: solver.run(TIMES, checkpoint=folder / "a.qn", resume=IS_LAST),
        lambda: solver.save(own),
        lambda: qn.Recorder(own),
        lambda: qn.Recorder(folder, resume=IS_LAST),
    ]:
        with pytest.raises(qn.InputError, match="must be the same on all ranks"):
            call()


@pytest.mark.parallel
def test_missing_and_unwritable_files(folder):
    solver, blocked = qn.Solver(block()), folder / "file" / "below"
    on_first_rank(blocked.parent.touch)  # stops the superuser too, as permissions do not
    step = solver.solve({"coil": 1})
    for call in [
        lambda: qn.read_mesh(blocked.with_suffix(".msh")),
        lambda: qn.load_material(blocked),
        lambda: solver.load(blocked),
        lambda: solver.save(blocked),
        lambda: solver.run(TIMES, checkpoint=blocked),  # before any step is spent
        lambda: qn.Recorder(blocked),
        lambda: qn.write_fields(step, blocked.with_suffix(".vtu")),
    ]:
        with pytest.raises(qn.InputError, match="below"):
            call()
    assert solver.solve({"coil": 2}).number == 2


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("version", "nodes"), [("2.2", "{0}\n1 0 0 0"), ("4.1", "1 {0} 1 {0}\n2 1 0 {0}\n1\n0 0 0")]
)
def test_a_mesh_that_claims_a_huge_count_is_refused(version, nodes, folder):
    text = (
        f"$MeshFormat\n{version} 0 8\n$EndMeshFormat\n$Nodes\n{nodes.format(10**12)}\n$EndNodes\n"
    )
    on_first_rank(lambda: (folder / "a.msh").write_text(text))
    with pytest.raises(qn.InputError, match=r"a\.msh") as refusal:
        qn.read_mesh(folder / "a.msh")
    assert "MemoryError" not in str(refusal.value)


@pytest.mark.parallel
def test_a_disk_that_is_full_for_one_rank_keeps_the_last_checkpoint(folder):
    solver, path = qn.Solver(all_iron(IRON)), folder / "a.qn"
    solver.save(path)
    before = path.read_bytes()
    solver.solve({"coil": 1})
    full = disk_full_at(len(before)) if IS_LAST else nullcontext()
    with pytest.raises(qn.InputError, match=r"Writing .*a\.qn failed.*File too large"), full:
        solver.save(path)
    assert on_first_rank(lambda: [p.read_bytes() for p in folder.iterdir()]) == [before]


@pytest.mark.parallel
def test_ranks_without_iron_coil_or_cells(folder):
    def solver(comm):
        materials = {1: qn.Laminated(IRON, 5e-4, 2e6)}
        problem = qn.Problem(two_cells(comm), materials, {"coil": qn.PlanarCoil(2)}, degree=2)
        return qn.Solver(problem, tol=TOL)

    supply = {"coil": lambda t: 1e6 * np.cos(3 * t)}
    *_, expected = solver(MPI.COMM_SELF).run(TIMES[:3], supply)
    recorder = qn.Recorder(folder)
    for count in 2, 3:
        for step in solver(WORLD).run(TIMES[:count], supply, checkpoint=folder / "a", resume=True):
            recorder.record(step)
    assert expected.hysteresis_loss() > 0
    assert answers(step) == pytest.approx(answers(expected), rel=1e-4, abs=1e-5)


@pytest.mark.parallel
def test_a_sweep_on_sub_communicators_with_a_failure_in_one(folder):
    colour = int(IS_LAST)
    comm, own = WORLD.Split(colour), folder / str(colour)
    times = TIMES[: 2 + colour]
    *_, expected = qn.Solver(block(comm=MPI.COMM_SELF), tol=TOL).run(times, **SUPPLY)
    solver, recorder = qn.Solver(block(comm=comm), tol=TOL), qn.Recorder(own, comm=comm)
    if colour:
        with pytest.raises(qn.InputError, match="does not exist"):
            solver.load(own / "absent.qn")
    for step in solver.run(times, **SUPPLY, checkpoint=own / "a.qn"):
        recorder.record(step)
    assert answers(step) == pytest.approx(answers(expected), abs=1e-5)
    assert len(recorder) == len(times)
    comm.Free()


def test_two_solvers_of_one_problem_take_turns():
    problem = block(qn.Laminated(IRON, 5e-3, 5e6))

    def steps(sign, **options):
        return map(
            answers, qn.Solver(problem, **options).run(TIMES[:3], {"coil": sign * TIMES[:3]})
        )

    jacobi = {"method": "newton", "petsc_options": {"pc_type": "jacobi"}}
    in_turns = list(zip(steps(3), steps(-2, **jacobi), strict=True))
    in_a_row = list(zip(list(steps(3)), list(steps(-2, **jacobi)), strict=True))
    assert np.array(in_turns) == pytest.approx(np.array(in_a_row), abs=1e-10)


def spare_communicators():
    """MPICH has about 2,000."""
    taken = []
    with suppress(MPI.Exception):
        while len(taken) < 3000:
            taken.append(MPI.COMM_SELF.Dup())
    for comm in taken:
        comm.Free()
    return len(taken)


@pytest.mark.parallel
def test_many_solvers_in_a_row_leak_nothing():
    # With ParMETIS, conda's default, DOLFINx itself loses a communicator per mesh with ghost cells.
    scotch = mesh.create_cell_partitioner(
        graph.partitioner_scotch(), mesh.GhostMode.shared_facet, max_facet_to_cell_links=2
    )

    def solve(count):
        for _ in range(count):
            comm = WORLD.Dup()
            domain = block_domain(comm, partitioner=scotch)
            qn.Solver(block(domain=domain), tol=0.1).solve({"coil": 0.1})
            comm.Free()
        del domain
        gc.collect()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return spare_communicators(), len(gc.get_objects()), peak

    count = 200 if WORLD.size == 1 else 3  # ranks that share cores are slow
    before, after = solve(2), solve(count)
    assert after[0] >= before[0]
    assert after[1] - before[1] < 100 + count
    assert after[2] - before[2] < 20_000  # KiB


ON_ONE_RANK = """
import dolfinx_qn as qn
from mpi4py import MPI
if MPI.COMM_WORLD.rank == 1:
    open("absent.txt")
MPI.COMM_WORLD.barrier()
"""


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (ON_ONE_RANK, "No such file or directory: 'absent.txt'"),
        ("import dolfinx_qn as qn; qn.read_mesh('absent.msh')", "does not exist"),
    ],
    ids=["on one rank", "on all ranks"],
)
def test_an_uncaught_error_ends_the_job_with_one_message(code, message, tmp_path):
    job = start(2, "-c", code, cwd=tmp_path)
    output = finish(job, timeout=90, check=False)
    assert job.returncode != 0
    assert output.count(message) == 1, output
