"""The files that describe the package agree with each other."""

import re
import tomllib

import yaml

import dolfinx_qn as qn
from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
CONDA_NAMES = {"gmsh": "python-gmsh", "matplotlib": "matplotlib-base"}


def read_yaml(name):
    return yaml.safe_load((ROOT / name).read_text(encoding="utf-8"))


def requirements(extra):
    for entry in PROJECT["optional-dependencies"][extra]:
        if nested := re.fullmatch(r"dolfinx-qn\[(.*)\]", entry):
            yield from (found for name in nested[1].split(",") for found in requirements(name))
        else:
            yield entry


def test_conda_gets_every_requirement_with_the_same_pin():
    listed = read_yaml("environment.yml")["dependencies"]
    for entry in [*PROJECT["dependencies"], *requirements("test")]:
        name, pin = re.fullmatch(r"([\w-]+)(.*)", entry).groups()
        assert CONDA_NAMES.get(name, name) + pin in listed
    assert "python" + PROJECT["requires-python"] in listed
    wheel = next(requirements("wheels"))
    assert "fenics-dolfinx=" + re.search(r">=([\d.]+)", wheel)[1] in listed
    assert "petsc=*=real*" in listed


def test_a_plain_install_brings_no_second_mpi_or_petsc():
    entries = [*PROJECT["dependencies"], *requirements("test")]
    assert not re.search("dolfinx|petsc|mpi", " ".join(entries))


def test_the_workflow_uses_the_environment():
    steps = read_yaml(".github/workflows/conda.yml")["jobs"]["tests"]["steps"]
    (options,) = (step["with"] for step in steps if "miniconda" in step.get("uses", ""))
    assert options["activate-environment"] == read_yaml(options["environment-file"])["name"]


def test_the_version_is_the_same_everywhere():
    assert qn.__version__ == PROJECT["version"] == read_yaml("CITATION.cff")["version"]


def test_the_reference_lists_what_is_exported():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^::: dolfinx_qn\.(\w+)$", page, re.MULTILINE)) == sorted(qn.__all__)
