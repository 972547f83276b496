"""Runs the tests that are marked `parallel` again under MPI."""

import pytest

from support import ROOT, run

# Three ranks on two cores are slow, so by default they run what depends most on the partition.
PARTITIONED = ["mesh_domain", "checkpoints", "failures", "recorder", "convergence", "numbering"]
RUNS = {
    "partitioned": (3, [f"tests/test_{name}.py" for name in PARTITIONED]),
    "reference-3": (3, ["tests/test_reference.py", "-k", "static or (newton and None)"]),
    "reference-2": (2, ["tests/test_reference.py"]),
    "all": (3, ["tests"]),
}


@pytest.mark.parametrize("name", [*list(RUNS)[:-1], pytest.param("all", marks=pytest.mark.slow)])
def test_the_parallel_tests_pass_on_several_ranks(name, request):
    ranks, selection = RUNS[name]
    slow = ["--slow"] if request.config.getoption("slow") else []
    options = [
        "-q",
        "-x",
        "-m",
        "parallel and not serial",
        "-p",
        "no:cacheprovider",
        "--tb=short",
        *slow,
    ]
    # With -m mpi4py a failure on one rank ends the job instead of leaving the others waiting.
    output = run(
        ranks, "-m", "mpi4py", "-m", "pytest", *options, *selection, cwd=ROOT, timeout=7200
    )
    assert output.count(" passed") == ranks
