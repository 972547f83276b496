"""Tasks that MPI sees alone stop with the remedy, and nothing else does."""

import os
import runpy
import subprocess
import sys

from mpi4py import MPI

import pytest

import dolfinx_qn as qn
from dolfinx_qn import _launchers
from support import ROOT, run_code
from support.cluster import TIMES, block

BATCH = "SLURM_JOB_ID=7 SLURM_NTASKS=4 SLURM_PROCID=0"
STEP = f"{BATCH} SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=4"
TERMINAL = f"{STEP} SLURM_PTY_PORT=4000 SLURM_TASK_PID=1"


def variables(settings):
    return dict(setting.split("=") for setting in settings.split())


@pytest.fixture
def launch(monkeypatch):
    for name in os.environ:
        if name.startswith(("SLURM", "PMI", "OMPI", "MV2", "PALS", "ALPS", "DOLFINX_QN")):
            monkeypatch.delenv(name)

    def set_variables(settings):
        for name, value in variables(settings).items():
            monkeypatch.setenv(name, value)

    return set_variables


@pytest.mark.parametrize(
    ("settings", "launcher"),
    [
        (STEP, "Slurm's srun"),
        (f"{STEP} SLURM_PROCID=3", "Slurm's srun"),
        (f"{STEP} PMIX_RANK=0", "Slurm's srun"),
        (f"{TERMINAL} SLURM_TASK_PID=self", "Slurm's srun"),
        (f"{TERMINAL} SLURM_PROCID=1", "Slurm's srun"),
        (f"{STEP} DOLFINX_QN_INDEPENDENT_TASKS=0", "Slurm's srun"),
        ("OMPI_COMM_WORLD_SIZE=2 OMPI_COMM_WORLD_RANK=0 PMIX_RANK=0", "Open MPI"),
        (f"{BATCH} SLURM_STEP_NUM_TASKS=1 OMPI_COMM_WORLD_SIZE=2", "Open MPI"),
        ("MV2_COMM_WORLD_SIZE=2", "MVAPICH"),
        ("PMI_SIZE=2 PMI_RANK=0", "with PMI "),
        ("PMIX_RANK=1", "with PMIx"),
        ("PALS_RANKID=0 PALS_LOCAL_SIZE=2", "PALS"),
        ("PALS_RANKID=1 PALS_LOCAL_SIZE=1", "PALS"),
        ("ALPS_APP_PE=1", "ALPS"),
    ],
)
def test_singletons_are_recognised(settings, launcher, launch):
    launch(settings.replace("self", str(os.getpid())))
    assert launcher in _launchers.singleton_message().partition("started")[0]


@pytest.mark.parametrize(
    "settings",
    [
        "",
        BATCH,
        f"{BATCH} SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=1",
        f"{STEP} SLURM_STEP_ID=4294967290",  # the shell of salloc
        TERMINAL,
        f"{STEP} PMI_SIZE=1 PMI_RANK=0",  # mpiexec -n 1, whose proxies are a step
        f"{STEP} SLURM_PROCID=2 OMPI_COMM_WORLD_SIZE=1 OMPI_COMM_WORLD_RANK=0",
        f"{STEP} DOLFINX_QN_INDEPENDENT_TASKS=1",
        "PMI_SIZE= OMPI_COMM_WORLD_SIZE=many",
        "PMIX_RANK=0",
    ],
)
def test_there_is_no_false_alarm(settings, launch):
    launch(settings)
    assert _launchers.singleton_message() is None


def test_a_singleton_stops_before_it_solves_or_touches_a_file(launch, tmp_path):
    solver = qn.Solver(block())
    (tmp_path / "steps.csv").write_text("of another task")
    launch(STEP)
    with pytest.warns(qn.InputWarning, match="--mpi=pmi2"):
        runpy.run_path(ROOT / "dolfinx_qn/_environment.py")
    for call in (
        solver.solve,
        lambda: solver.run(TIMES, checkpoint=tmp_path / "new/a.qn"),
        lambda: qn.Recorder(tmp_path),
    ):
        with pytest.raises(qn.InputError, match=r"--mpi=pmi2.*DOLFINX_QN_INDEPENDENT_TASKS=1"):
            call()
    assert [path.name for path in tmp_path.iterdir()] == ["steps.csv"]
    launch("DOLFINX_QN_INDEPENDENT_TASKS=1")
    assert solver.solve().number == 1


@pytest.mark.parallel
@pytest.mark.skipif(MPI.COMM_WORLD.size == 1, reason="needs several ranks")
def test_ranks_that_see_each_other_go_on(launch):
    launch(STEP)
    assert qn.Solver(block()).solve().number == 1


@pytest.mark.skipif(sys.platform != "linux", reason="a process's parents are looked up in /proc")
def test_the_child_of_a_rank_goes_on_but_that_of_a_wrapper_stops(launch):
    ask = f"import runpy; print(runpy.run_path({_launchers.__file__!r})['singleton_message']())"
    start_child = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {ask!r}])"
    assert "srun" in run_code(1, start_child, env=variables(STEP))
    rank = f"from mpi4py import MPI; {start_child}"
    assert run_code(2, rank, env=variables(STEP)).count("None") == 2
    # This process has MPI too, but here it acts as the launcher.
    task = subprocess.check_output([sys.executable, "-c", ask], env=os.environ | variables(STEP))
    assert b"srun" in task


def test_the_remedy_comes_before_mpich_aborts_under_pmix(launch, monkeypatch):
    launch("PMIX_NAMESPACE=job")
    monkeypatch.delitem(sys.modules, "mpi4py.MPI")
    monkeypatch.setattr("importlib.metadata.distributions", lambda name: [name] * (name == "mpich"))
    with pytest.warns(RuntimeWarning, match="PMIx.*--mpi=pmi2"):
        _launchers.warn_of_a_launcher_with_pmix()
