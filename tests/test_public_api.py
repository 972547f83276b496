"""What was released stays: names, members, parameters, import paths and the demos' flags."""

import importlib
import json
import re

import pytest

import dolfinx_qn as qn
from support import ROOT, run
from support.api import public_api

RELEASED = json.loads((ROOT / "tests/data/public_api.json").read_text())


def test_each_name_is_still_in_its_module():
    for name, module in RELEASED["modules"].items():
        assert getattr(importlib.import_module(module), name) is getattr(qn, name)


def test_each_member_is_still_there_and_takes_the_same_calls():
    today = public_api()
    assert set(RELEASED["parameters"]) <= set(today)
    for name, released in RELEASED["parameters"].items():
        if released is None:
            continue
        assert [p for p in today[name] if p in released] == released, name
        positional = [p for p in released if "POSITIONAL" in p]
        assert today[name][: len(positional)] == positional, name
        assert all(" = " in p for p in today[name] if p not in released), name


@pytest.mark.parametrize("demo", RELEASED["flags"])
def test_each_demo_keeps_its_flags(demo):
    flags = re.findall(r"--[\w-]+", run(1, f"demos/{demo}", "--help", cwd=ROOT))
    assert set(RELEASED["flags"][demo]) <= set(flags)
