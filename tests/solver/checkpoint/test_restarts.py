"""A run that is killed, or told to stop, and then resumed equals the unbroken run."""

import json
import re
import signal
import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dolfinx_qn as qn
from support import ROOT, finish, run, start
from support.cluster import IS_LAST, SUPPLY, TIMES, block, deadline

JOB = ROOT / "tests/support/jobs/restart_job.py"
SIGNALS = signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2


@pytest.fixture(autouse=True)
def no_hang():
    with deadline(900):
        yield


def saved_steps(path):
    if not path.exists():
        return None
    data = path.read_bytes()
    return json.loads(data[28 : 28 + struct.unpack_from("<I", data, 20)[0]])["steps"]


def quantity(column):
    """A small component of a field, or a pick-up coil across it, is as exact as the field."""
    return re.sub(r"[xy]$|_c\d+$", "", column)


def assert_same_results(folder, unbroken, tolerance):
    """The same steps in the table and the series, with whole files and values within tolerance."""
    found, expected = (
        np.genfromtxt(f / "steps.csv", names=True, delimiter=",") for f in (folder, unbroken)
    )
    for name in "step", "time":
        np.testing.assert_array_equal(found[name], expected[name])
    for name in set(expected.dtype.names) - {"step", "time", "iterations", "seconds"}:
        peers = [n for n in expected.dtype.names if quantity(n) == quantity(name)]
        scale = max(np.abs(expected[peer]).max() for peer in peers)
        assert found[name] == pytest.approx(expected[name], abs=tolerance * scale), name
    index = (folder / "fields.pvd").read_text()
    assert index == (unbroken / "fields.pvd").read_text()
    files = sorted((folder / "fields").iterdir())
    assert [folder / name for name in re.findall(r'file="(.*?)"', index)] == files
    assert all(file.read_bytes().endswith(b"</VTKFile>\n") for file in files)
    assert not list(folder.glob(".*"))


def test_jobs_killed_at_random_moments(tmp_path):
    count = 12
    output = run(1, JOB, "forks", tmp_path, count)
    statuses = np.array(re.findall(r"statuses (\S+) (\S+) (\S+)", output), int)
    assert set(statuses[:, 0]) == {-signal.SIGKILL, -signal.SIGXFSZ}, output
    assert set(statuses[:, 1]) <= {0, -signal.SIGKILL, -signal.SIGXFSZ}, output
    assert statuses[:, 2].tolist() == [0] * count, output
    # The errors reach 5e-8, at the solver's tolerance of 1e-7.
    for number in range(count):
        assert_same_results(tmp_path / f"killed_{number}", tmp_path / "unbroken", 1e-7)


def test_team32_survives_kills_and_sigterm_on_changing_ranks(tmp_path):
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    options = ["--steps=14", "--steps-per-period=20", "--fields-every=2", "--drive=voltage"]

    def job(ranks, fate, step, *more, output=broken):
        arguments = fate, step, *options, "--resume", f"--output={output}", *more
        process = start(ranks, JOB, "team32", *arguments)
        return finish(process, check=False), process.returncode

    said, status = job(1, "none", 0, output=whole)
    assert status == 0 and "A picture is left out" in said, said

    said, status = job(2, "mid-write", 4, "--checkpoint-interval=0")
    assert status != 0 and saved_steps(broken / "checkpoint.qn") == 3, said
    assert (broken / ".checkpoint.qn.part").exists()
    said, status = job(1, "killed", 9)  # three steps after SIGUSR1
    assert (status, saved_steps(broken / "checkpoint.qn")) == (-signal.SIGKILL, 6), said
    said, status = job(3, "terminated", 8)
    assert (status, saved_steps(broken / "checkpoint.qn")) == (143, 8), said
    said, status = job(1, "none", 0)
    assert status == 0, said

    # The job's tolerance of 1e-8 bounds a mean over the mesh. A probe may err by a few times that.
    assert_same_results(broken, whole, 5e-8)
    found, expected = (json.loads((f / "summary.json").read_text()) for f in (broken, whole))
    assert found["time"] == expected["time"] and len(found["iterations"]) == 14
    table = np.genfromtxt(broken / "steps.csv", names=True, delimiter=",")
    assert found["b_c6"] == table["b_c6"].tolist()
    assert not list(broken.glob("earlier*"))


@pytest.mark.parallel
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGUSR2])
def test_a_signal_to_one_rank_saves_after_its_step(folder, stop):
    path, handlers = folder / "a.qn", list(map(signal.getsignal, SIGNALS))
    seen = []
    with pytest.raises(SystemExit, match="143"):
        for step in qn.Solver(block()).run(TIMES, **SUPPLY, checkpoint=path):
            seen.append(saved_steps(path))
            if IS_LAST and step.number in (2, 4):
                signal.raise_signal(signal.SIGUSR1 if step.number == 2 else stop)
    assert [*seen, saved_steps(path)] == [None, None, 2, 2, 4]
    assert list(map(signal.getsignal, SIGNALS)) == handlers


def test_runs_that_overlap_share_the_signals(tmp_path):
    handlers = list(map(signal.getsignal, SIGNALS))
    first, second = (
        qn.Solver(block()).run(TIMES[:3], checkpoint=tmp_path / name) for name in ("a", "b")
    )
    next(first), next(second), signal.raise_signal(signal.SIGUSR1), next(first), next(second)
    assert [saved_steps(tmp_path / name) for name in "ab"] == [1, 1]
    list(first), list(second)
    assert list(map(signal.getsignal, SIGNALS)) == handlers


def test_a_run_that_is_left_passes_sigterm_on(tmp_path):
    heard = []
    earlier = signal.signal(signal.SIGTERM, lambda number, _: heard.append(number))
    try:
        for _ in qn.Solver(block()).run(TIMES, checkpoint=tmp_path / "a.qn"):
            signal.raise_signal(signal.SIGTERM)
            assert not heard
            break
    finally:
        signal.signal(signal.SIGTERM, earlier)
    assert heard == [signal.SIGTERM]


def test_a_run_in_a_thread_saves_without_signals(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(list, qn.Solver(block()).run(TIMES[:2], checkpoint=tmp_path / "a")).result()
    assert saved_steps(tmp_path / "a") == 2
