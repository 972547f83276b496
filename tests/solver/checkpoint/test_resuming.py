"""Scripts with static steps and several runs, stopped after any step and started again."""

import shutil
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import dolfinx_qn as qn
from support.cluster import POINTS, WORLD, block, deadline, on_first_rank

pytestmark = pytest.mark.parallel
problem = cache(block)

# A number is the current of a static step. A run has its times, its amplitude and its checkpoint.
SCRIPTS = {
    "static steps round a run": [3, 0, ([0, 1, 2], 1, "run/a.qn"), 0],
    "a checkpoint in another folder": [3, ([0, 1], 1, "a.qn")],
    "two files": [3, ([0, 1], 1, "run/a.qn"), -2, ([0, 1], 2, "run/b.qn")],
    "a first run without a file": [([0, 1], 1, None), ([2, 3], 2, "run/a.qn")],
    "one file, times that go on": [3, ([0, 1], 1, "run/a.qn"), ([1, 2, 3], 2, "run/a.qn")],
    "one file, a static step between": [([0, 1], 1, "run/a.qn"), -2, ([0, 1], 1, "run/a.qn")],
    "one file, times that start again": [([0, 1], k, "run/a.qn") for k in (1, 2, 3)],
}


@pytest.fixture(autouse=True)
def no_hang():
    with deadline():
        yield


def steps_of(script, folder, resume):
    solver = qn.Solver(problem(), tol=1e-8)
    for entry in script:
        if isinstance(entry, tuple):
            times, amplitude, name = entry
            if not resume and solver.time == times[0]:
                times = times[1:]  # a checkpoint covers this time
            saving = {"checkpoint": folder / name, "resume": True} if name and resume else {}
            currents = {"coil": amplitude * np.cos(2 * np.array(times))}
            yield from solver.run(times, currents, checkpoint_interval=0, **saving)
        else:
            yield solver.solve({"coil": entry})


def job(script, folder, stop=None, resume=True):
    """Record a script up to the step `stop`. Gives the recorder and the warnings of rank 0."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", qn.InputWarning)
        recorder = qn.Recorder(folder / "run", {"p": POINTS[0]}, resume=resume)
        for step in steps_of(script, folder, resume):
            recorder.record(step)
            assert recorder["step"][-1] == step.number
            if step.number == stop:
                break
    return recorder, WORLD.bcast([str(warning.message) for warning in caught])


def on_disk(folder):
    def read():
        table = np.genfromtxt(folder / "steps.csv", delimiter=",", names=True, ndmin=1)
        fields = sorted(file.name for file in (folder / "fields").iterdir())
        return table, (folder / "fields.pvd").read_text(), fields

    return on_first_rank(read)


def assert_same_run(recorder, folder, unbroken):
    (table, *fields), (expected, *expected_fields) = on_disk(folder), on_disk(unbroken)
    assert fields == expected_fields
    for name in "step", "time", "coil_current", "p_by":
        assert table[name] == pytest.approx(expected[name], abs=1e-6, nan_ok=True)
        np.testing.assert_array_equal(recorder[name], table[name])


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_that_is_stopped_after_each_step_in_turn(name, folder):
    script = SCRIPTS[name]
    unbroken, _ = job(script, folder / "unbroken", resume=False)
    for stop in range(1, len(unbroken) + 1):
        has_checkpoint = on_first_rank(lambda: any(folder.rglob("*.qn")))
        _, said = job(script, folder, stop)
        assert all("earlier run" in message and not has_checkpoint for message in said)
    for _ in "to its end", "once more":
        recorder, said = job(script, folder)
        assert not said
        assert_same_run(recorder, folder / "run", folder / "unbroken/run")


def test_a_stop_among_the_repeated_steps_loses_nothing(folder):
    script = SCRIPTS["two files"]
    job(script, folder, stop=6)
    before = on_disk(folder / "run")
    for stop in 1, 4:
        recorder, said = job(script, folder, stop)
        assert not said and len(recorder) == stop
        assert on_disk(folder / "run")[0]["step"].tolist() == [1, 2, 3, 4, 5, 6]
        assert on_disk(folder / "run")[1:] == before[1:]


def test_without_its_checkpoint_the_earlier_run_is_kept_whole(folder):
    job([3, ([0, 1, 2], 1, "run/a.qn")], folder)
    on_first_rank((folder / "run/a.qn").unlink)
    script = [3, ([0, 1], 2, "run/a.qn")]
    recorder, (message,) = job(script, folder)
    assert "earlier_1" in message
    table, _, fields = on_disk(folder / "run/earlier_1")
    assert table["coil_current"] == pytest.approx([3, *np.cos([0, 2, 4])]) and len(fields) == 4
    job(script, folder / "unbroken", resume=False)
    assert_same_run(recorder, folder / "run", folder / "unbroken/run")


def test_other_static_steps_are_not_mixed_with_the_stored_run(folder):
    job([3, ([0, 1, 2], 1, "run/a.qn")], folder, stop=4)
    recorder, (moved, gap) = job([-3, ([0, 1, 2], 1, "run/a.qn")], folder)
    assert "earlier_1" in moved and "ends at step 1, but goes on with 4" in gap
    assert recorder["step"].tolist() == [1, 4]


def test_relative_paths_are_those_of_the_first_rank(folder, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere") if WORLD.rank else folder)
    script = SCRIPTS["static steps round a run"]
    job(script, Path(), stop=4)
    recorder, said = job(script, Path())
    assert not said and recorder["step"].tolist() == [1, 2, 3, 4, 5, 6]


def test_static_steps_alone_start_a_new_table(folder):
    job([1, 2, 3], folder)
    _, (message,) = job([1], folder)
    assert "earlier_1" in message and len(on_disk(folder / "run")[0]) == 1


def test_a_shared_file_holds_the_last_run_and_refuses_a_longer_first_one(folder):
    script = SCRIPTS["one file, a static step between"]
    job(script, folder)
    solver = qn.Solver(problem())
    for name, steps in ("a.run_1.qn", 2), ("a.qn", 5):
        solver.load(folder / "run" / name)
        assert solver.steps == steps
    with pytest.raises(qn.InputError, match="run 2, but this is run 1"):
        job([([0, 1, 2], 1, "run/a.qn")], folder)

    on_first_rank(lambda: shutil.move(folder / "run/a.qn", folder / "gone.qn"))
    recorder, _ = job([([0, 1], 2, "run/a.qn"), *script[1:]], folder)
    assert recorder["coil_current"][0] == 2  # the end of the old first run is not taken up


def test_a_run_that_a_solver_has_just_saved_is_skipped_with_a_warning(folder):
    recorder, (message,) = job([([0, 1], 1, "a.qn"), ([0, 1, 2], 1, "a.qn")], folder)
    assert "times up to 1 s are skipped" in message
    assert recorder["time"].tolist() == [0, 1, 2]
