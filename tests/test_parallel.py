"""Runs the tests that are marked `parallel` again under MPI."""

import pytest

from support import ROOT, run


@pytest.mark.parametrize(("ranks", "path"), [(3, "tests"), (2, "tests/test_reference.py")])
def test_the_parallel_tests_pass_on_several_ranks(ranks, path, request):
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
    output = run(ranks, "-m", "mpi4py", "-m", "pytest", *options, path, cwd=ROOT, timeout=1800)
    assert output.count(" passed") == ranks
