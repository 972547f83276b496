"""Refuses an old Python, which could not even parse the other modules.

This file and __init__.py keep to the syntax of Python 2.7. ./run executes this one as a script.
"""

import sys

HOW_TO_INSTALL = (
    "Create the conda environment (conda env create -f environment.yml), or on Linux x86-64 "
    'install the wheels from a checkout of dolfinx-qn: pip install ".[wheels]". ./run does that '
    "by itself once no other DOLFINx is active."
)

if sys.version_info < (3, 12):  # noqa: UP036
    _found = sys.executable + " is Python " + sys.version.split()[0] + ". "
    _message = "dolfinx_qn needs Python 3.12 and DOLFINx 0.11, but " + _found + HOW_TO_INSTALL
    raise SystemExit(_message) if __name__ == "__main__" else ImportError(_message)
