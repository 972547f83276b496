"""Checks that a resumed run of demos/team32.py has the steps and the fields of an unbroken one."""

import argparse
import json
from pathlib import Path

import numpy as np

# Each step is solved to 1e-4, and the steel remembers what is left.
TOLERANCE_IN_T = 2e-3

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("resumed", type=Path)
parser.add_argument("unbroken", type=Path)
parser.add_argument("--ranks", type=int, required=True, help="of the resumed run")
options = parser.parse_args()

found, expected = (
    json.loads((folder / "summary.json").read_text())
    for folder in (options.resumed, options.unbroken)
)
assert found["ranks"] == options.ranks, f"The run had {found['ranks']} ranks."
assert found["time"] == expected["time"], "The runs have different steps."
assert not list(options.resumed.glob("earlier*")), "The run began again."
pick_ups = [name for name in expected if name.startswith("b_c")]
difference = max(np.abs(np.subtract(found[name], expected[name])).max() for name in pick_ups)
print(f"Over {len(found['time'])} steps, the pick-up coils differ by at most {difference:.1e} T.")
assert difference < TOLERANCE_IN_T
