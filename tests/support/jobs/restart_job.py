"""Jobs for test_restarts.py that signal themselves, so that each moment can be had again.

restart_job.py forks FOLDER COUNT          many short jobs, each killed twice and resumed
restart_job.py team32 FATE STEP ARGUMENTS  demos/team32.py, which meets its fate at that step
"""

import itertools
import os
import random
import resource
import signal
import sys
import traceback
import warnings
from functools import partial
from pathlib import Path

import dolfinx_qn as qn
from support.cluster import IS_LAST, POINTS, SUPPLY, TIMES, block


def die_at_call(number, among=lambda function: True):
    """Be killed before the `number`th call of a built-in function. Returns their counter."""
    calls = itertools.count()

    def watch(frame, event, function):
        if event == "c_call" and among(function) and next(calls) == number:
            signal.raise_signal(signal.SIGKILL)

    sys.setprofile(watch)
    return calls


def touches_files(function):
    return function.__module__ in ("posix", "_io") or "_io." in repr(function)


def die_in_mid_write(size):
    """Be killed by the system once a file has `size` bytes."""
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def before(method, owner, step_of, step, act):
    """Act when `owner.method` is called for this step."""
    original = getattr(owner, method)

    def watched(self, argument):
        if step_of(self, argument) == step:
            act()
        return original(self, argument)

    setattr(owner, method, watched)


before_saving = partial(before, "save", qn.Solver, lambda solver, _: solver.steps)
before_recording = partial(before, "record", qn.Recorder, lambda _, solution: solution.number)


def job(solver, folder):
    recorder = qn.Recorder(folder, {"p": POINTS[0]}, fields_every=2, resume=True)
    recorder.record(solver.solve({"coil": 1}))
    saving = {"checkpoint": folder / "a.qn", "checkpoint_interval": 0, "resume": True}
    for step in solver.run(TIMES[:5], **SUPPLY, time_rule="bdf2", **saving):
        recorder.record(step)


def forked(prepare, work):
    """The exit status of a copy of this process, which spares each job the imports."""
    if not (child := os.fork()):
        try:
            prepare()
            work()
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def forks(folder, count):
    warnings.simplefilter("ignore")
    folder, problem, dice = Path(folder), block(), random.Random(7)
    job(qn.Solver(problem, tol=1e-7), folder / "unbroken")
    totals = []
    for among in (lambda function: True), touches_files:
        solver = qn.Solver(problem, tol=1e-7)
        calls = die_at_call(-1, among)
        job(solver, folder / f"counted_{len(totals)}")
        sys.setprofile(None)
        totals.append((next(calls), among))

    def fate(kind):
        if kind < 2:
            return partial(die_at_call, dice.randrange(totals[kind][0] * 2 // 3), totals[kind][1])
        act = partial(die_in_mid_write, dice.randrange(1, 2000))
        return partial((before_saving, before_recording)[kind - 2], dice.choice([3, 5]), act)

    fresh = qn.Solver(problem, tol=1e-7)
    for number in range(int(count)):
        work = partial(job, fresh, folder / f"killed_{number}")
        fates = fate(number % 4), fate(dice.randrange(4)), lambda: None
        print("statuses", *(forked(prepare, work) for prepare in fates), flush=True)


def team32(fate, step, *arguments):
    sys.modules.update(matplotlib=None, pyvista=None, gmsh=None)  # as on a bare cluster node
    import team32

    step = int(step)
    if IS_LAST and fate == "mid-write":
        before_saving(step, partial(die_in_mid_write, 20_000))
    elif IS_LAST and fate == "killed":
        before_recording(step - 3, partial(signal.raise_signal, signal.SIGUSR1))
        before_recording(
            step, partial(die_at_call, random.Random(step).randrange(40), touches_files)
        )
    elif IS_LAST and fate == "terminated":
        before_recording(step, partial(signal.raise_signal, signal.SIGTERM))
    # At the default tolerance, the differences between partitions would hide a small fault.
    qn.Solver = partial(qn.Solver, tol=1e-8)
    sys.argv[1:] = arguments
    team32.run_demo(team32.main)


if __name__ == "__main__":
    {"forks": forks, "team32": team32}[sys.argv[1]](*sys.argv[2:])
