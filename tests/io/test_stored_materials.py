"""Material files that a release wrote give the laws that were saved."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support import ROOT
from support.stored import LAWS


@pytest.mark.parametrize("name", LAWS)
def test_a_stored_law_is_the_one_that_was_saved(name, tmp_path):
    stored = ROOT / f"tests/data/materials_v1/{name}.json"
    law = qn.load_material(stored)
    h = np.outer([0, 300, -80, 5e3], [1, 0.5])
    assert law.evaluate(h).b == pytest.approx(LAWS[name].evaluate(h).b, rel=1e-12)
    qn.save_material(law, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == stored.read_text()
