"""For test_signals.py: what each signal does at each moment of a script, tried in forked copies.

signal_job.py FOLDER FIRST_IMPORT
"""

import faulthandler
import importlib
import json
import os
import signal
import sys
from pathlib import Path

SURVIVED, INTERRUPTED, OWN_HANDLER = 0, 70, 71
NAMES = "SIGTERM", "SIGUSR1", "SIGHUP", "SIGINT", "SIGPIPE"


def status_after(name):
    if not (child := os.fork()):
        try:
            signal.raise_signal(getattr(signal, name))
            os._exit(SURVIVED)
        except KeyboardInterrupt:
            os._exit(INTERRUPTED)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def statuses():
    return {name: status_after(name) for name in NAMES}


def main(folder, first_import):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    if first_import == "dolfinx_qn":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # as under nohup
        faulthandler.register(signal.SIGUSR1, os.open(os.devnull, os.O_WRONLY))
        signal.signal(signal.SIGTERM, lambda *_: os._exit(OWN_HANDLER))
    else:
        importlib.import_module("mpi4py.MPI")
    importlib.import_module(first_import)

    import dolfinx_qn as qn
    from support.cluster import TIMES, WORLD, block

    found = {"before": statuses()}
    solver = qn.Solver(block())
    for _ in solver.run(TIMES[:1], checkpoint=Path(folder, "a.qn")):
        found["in a worker forked in the loop"] = statuses()
    found["between"] = statuses()
    steps = solver.run(TIMES[1:], checkpoint=Path(folder, "b.qn"))
    for _ in steps:
        break
    found["after a break"] = statuses()
    Path(folder, f"{WORLD.rank}.json").write_text(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
