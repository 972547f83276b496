"""The induction heater on a coarse mesh."""

import json

import numpy as np
import pytest

from support import ROOT, run, run_code

pytest.importorskip("gmsh")

DEMO, OPTIONS = ROOT / "demos" / "induction_heating.py", ["--size=2", "--steps=3"]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("heating")
    run(1, DEMO, *OPTIONS, "--output", folder)
    for picture in "heating.png", "field.png":
        assert (folder / picture).stat().st_size > 10_000
    return json.loads((folder / "summary.json").read_text())


def test_the_induced_heat_is_stored_or_lost(serial):
    assert serial["induced_heat"] == pytest.approx(20 * sum(serial["billet_loss"]))
    balance = serial["stored_heat"] + serial["lost_heat"]
    assert balance == pytest.approx(serial["induced_heat"], rel=1e-8)

    # The billet's heat and cooling are those of its volume and surface at a temperature within it.
    volume, surface = np.pi * 0.025**2 * 0.1, 2 * np.pi * 0.025 * (0.1 + 0.025)
    for rise in (
        serial["stored_heat"] / (2700 * 950 * volume),
        serial["cooling"][-1] / (30 * surface),
    ):
        assert serial["coldest"][-1] < 20 + rise < serial["hottest"][-1]


def test_the_supply_delivers_both_losses(serial):
    losses = np.add(serial["billet_loss"], serial["coil_loss"])
    assert serial["supply"] == pytest.approx(losses, rel=1e-5)


def test_the_loss_follows_the_temperature(serial):
    loss = np.array(serial["billet_loss"])
    assert loss[0] == pytest.approx(3209, rel=0.002)  # from a mesh of half the size
    # In a thin skin it grows with the root of the resistivity.
    resistivity = 1 + 4e-3 * (np.array(serial["hottest"][:-1]) - 20)
    assert loss[1:] == pytest.approx(loss[0] * np.sqrt(resistivity), rel=0.07)


def test_a_script_with_its_own_petsc_problem_still_reads_hdf5(tmp_path):
    pytest.importorskip("h5py")
    code = """
        import dolfinx_qn as qn
        import dolfinx.fem.petsc
        from dolfinx import io, mesh
        from mpi4py import MPI

        with io.XDMFFile(MPI.COMM_WORLD, "square.xdmf", "w") as file:
            file.write_mesh(mesh.create_unit_square(MPI.COMM_WORLD, 3, 3))
        print(qn.read_mesh("square.xdmf").num_cells, "cells")
    """
    assert "18 cells" in run_code(1, code, cwd=tmp_path)


def test_three_ranks_give_the_same_numbers(serial, tmp_path):
    run(3, DEMO, *OPTIONS, "--output", tmp_path)
    parallel = json.loads((tmp_path / "summary.json").read_text())
    assert parallel.pop("ranks") == 3
    for name, values in parallel.items():
        assert values == pytest.approx(serial[name], rel=1e-4), name
