"""Checkpoints of every version go on as the release that wrote them did."""

import json

import numpy as np
import pytest

from support import ROOT
from support.stored import DEVICES, SAVED_STEPS, answers, solver_for


@pytest.mark.parallel
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("device", DEVICES)
def test_a_stored_run_goes_on_with_its_memory_and_losses(device, version):
    folder = ROOT / f"tests/data/checkpoints_v{version}"
    path = folder / f"{device}.qn"
    assert path.read_bytes()[16] == version
    solver = solver_for(device)
    solver.load(path)
    expected = json.loads((folder / "answers.json").read_text())[device]
    assert answers(solver, slice(SAVED_STEPS, None)) == pytest.approx(np.array(expected), rel=1e-6)
