"""What the tests share: paths, runs under MPI, and small meshes."""

import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
OVERSUBSCRIBED = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",  # Open MPI 4 allows more ranks than cores
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",  # and so does Open MPI 5
    "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",  # MPICH's waiting ranks give way
}


def shared(name):
    """A file of the optional sample folder beside the checkout."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the optional sample {name} is not beside the checkout")
    return path


def start(ranks, *arguments, cwd=None, env=None):
    """Start Python on `ranks` ranks, in a process group of its own."""
    paths = os.pathsep.join(str(ROOT / folder) for folder in (".", "tests", "demos"))
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    return subprocess.Popen(
        [*launcher, sys.executable, *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, "PYTHONPATH": paths, **OVERSUBSCRIBED, **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def finish(process, timeout=300, check=True):
    """Wait for a process and return its output; a hang fails the test."""
    try:
        output, _ = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGTERM)
        pytest.fail(f"no end after {timeout} s:\n{process.communicate()[0]}")
    assert not check or process.returncode == 0, output
    return output


def run(ranks, *arguments, timeout=300, **options):
    """Run Python on `ranks` ranks to a good end, and return its output."""
    return finish(start(ranks, *arguments, **options), timeout)


def run_code(ranks, code, **options):
    return run(ranks, "-c", textwrap.dedent(code), **options)
