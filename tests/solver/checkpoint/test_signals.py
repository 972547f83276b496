"""Outside the loop of a run, signals do what they would without MPI and PETSc."""

import json
import signal

import pytest

import dolfinx_qn as qn
from support import ROOT, run
from support.cluster import TIMES, block
from support.jobs.signal_job import INTERRUPTED, OWN_HANDLER, SURVIVED

AS_IN_PYTHON = {
    "SIGTERM": -signal.SIGTERM,
    "SIGUSR1": -signal.SIGUSR1,
    "SIGHUP": -signal.SIGHUP,
    "SIGINT": INTERRUPTED,
    "SIGPIPE": SURVIVED,
}
AS_THE_SCRIPT_ASKED = AS_IN_PYTHON | {
    "SIGTERM": OWN_HANDLER,
    "SIGUSR1": SURVIVED,
    "SIGHUP": SURVIVED,
}


@pytest.mark.parametrize(
    ("ranks", "first_import", "expected"),
    [(2, "petsc4py.PETSc", AS_IN_PYTHON), (1, "dolfinx_qn", AS_THE_SCRIPT_ASKED)],
)
def test_signals_before_between_and_after_loops(ranks, first_import, expected, tmp_path):
    assert "PETSC ERROR" not in run(
        ranks, ROOT / "tests/support/jobs/signal_job.py", tmp_path, first_import
    )
    for rank in range(ranks):
        found = json.loads((tmp_path / f"{rank}.json").read_text())
        assert list(found.values()) == [expected] * 4, found


def test_a_loop_that_is_left_gives_the_signals_back_and_can_be_entered_again(tmp_path):
    before = signal.getsignal(signal.SIGTERM)
    steps = qn.Solver(block()).run(TIMES[:4], checkpoint=tmp_path / "a.qn")
    for number in 1, 2:
        for step in steps:
            assert step.number == number and signal.getsignal(signal.SIGTERM) != before
            break
        assert signal.getsignal(signal.SIGTERM) == before
    assert next(steps).number == 3 and signal.getsignal(signal.SIGTERM) != before
    steps.close()
    assert not list(steps) and signal.getsignal(signal.SIGTERM) == before


def test_a_handler_that_is_set_inside_the_loop_stays(tmp_path):
    before, heard = signal.getsignal(signal.SIGUSR1), []
    try:
        for _ in qn.Solver(block()).run(TIMES[:2], checkpoint=tmp_path / "a.qn"):
            signal.signal(signal.SIGUSR1, lambda number, _: heard.append(number))
        signal.raise_signal(signal.SIGUSR1)
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert heard == [signal.SIGUSR1]


def test_a_handler_of_sigusr2_from_before_the_loop_stays(tmp_path):
    heard = []
    before = signal.signal(signal.SIGUSR2, lambda number, _: heard.append(number))
    try:
        for _ in qn.Solver(block()).run(TIMES[:2], checkpoint=tmp_path / "a.qn"):
            signal.raise_signal(signal.SIGUSR2)
    finally:
        signal.signal(signal.SIGUSR2, before)
    assert heard == [signal.SIGUSR2] * 2
