"""Windings on ring cores: whole, in part, and in sectors."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support.devices import circulation, toroid, voxels

pytestmark = pytest.mark.parallel

CORE = {"core": qn.Linear(1000)}
HENRY = 2e-7 * 1000 * 100**2 * 0.008 * np.log(22 / 14)


def solve(domain, coil, materials=CORE, **options):
    return qn.Solver(qn.Problem(domain, materials, {"c": coil}, **options)).solve({"c": 1})


@pytest.mark.parametrize(
    ("shape", "turns", "options"),
    [
        ({}, 100, {}),
        ({"covered": 350}, 100, {}),
        ({"air": False}, 100, {}),
        ({"bottom": 0}, 100, {"symmetry": 2}),
        ({"covered": 90, "meshed": 90}, 25, {"symmetry": 4, "potentials": {"cuts": 0}}),
        # The cuts meet on the axis, so they have one potential.
        ({"covered": 90, "meshed": 90}, 25, {"symmetry": 4, "boundaries": {"cuts": "flux-normal"}}),
        (
            {"covered": 90, "meshed": 90, "air": False},
            25,
            {"symmetry": 4, "potentials": {"cuts": 0}},
        ),
        (
            {"covered": 90, "meshed": 90, "bottom": 0},
            25,
            {"symmetry": 8, "boundaries": {"cuts": "flux-normal"}},
        ),
    ],
    ids=repr,
)
def test_a_toroid_has_the_inductance_of_the_closed_form(shape, turns, options):
    solution = solve(toroid(**shape), qn.ToroidalCoil("coil", turns), degree=2, **options)
    assert solution.flux_linkage("c") == pytest.approx(HENRY, rel=0.015)
    round_the_axis = solution.h_at([(0.018 / 2**0.5, 0.018 / 2**0.5, 0.001)])[0] @ [-1, 1, 0]
    assert round_the_axis / 2**0.5 == pytest.approx(100 / (2 * np.pi * 0.018), rel=0.02)


@pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")
@pytest.mark.parametrize(
    ("kind", "air", "remedy"),
    [
        ("flux-normal", False, "same value in potentials"),
        ("flux-parallel", False, "same value in potentials"),
        ("flux-parallel", True, "so they are flux-normal"),
    ],
)
def test_a_sector_whose_cuts_block_the_flux_is_pointed_out(kind, air, remedy):
    sector, coil = toroid(covered=90, meshed=90, air=air), qn.ToroidalCoil("coil", 25)
    with pytest.raises(qn.InputError, match=remedy):  # raised by the filter
        solve(sector, coil, boundaries={"cuts": kind})


def test_half_a_toroid_without_air_is_refused_with_the_remedy():
    with pytest.raises(qn.InputError, match="mesh some air round the winding"):
        solve(toroid(bottom=0, air=False), qn.ToroidalCoil("coil", 100), symmetry=2)


def test_a_winding_may_cover_a_frame():
    cells = np.ones((13, 9, 5), int)
    cells[1:12, 1:8, 1:4] = 2
    cells[2:11, 2:7, 2] = 3
    cells[3:10, 3:6, 1:4] = 2
    cells[4:9, 4:5, :] = 1
    coil = qn.ToroidalCoil(2, 40, centre=(0.65, 0.45, 0), axis=(0, 0, -1))
    solution = solve(voxels(cells), coil, {3: qn.Linear(1000)})
    corners = (0.3, 0.3, 0.2), (1, 0.3, 0.2), (1, 0.6, 0.2), (0.3, 0.6, 0.2)
    assert circulation(solution, *corners) == pytest.approx(-40, abs=1e-8)


@pytest.mark.parametrize(
    ("shape", "coil", "message"),
    [
        ({}, qn.Winding("coil", axis=(0, 1, 0)), "several loops.*ToroidalCoil"),
        ({"covered": 350}, qn.Winding("coil", axis=(0, 1, 0)), "not clear.*ToroidalCoil"),
        ({}, qn.ToroidalCoil("coil", axis=(1, 0, 0)), "ring core about this axis"),
        ({}, qn.ToroidalCoil("core"), "ring core about this axis"),
        ({"covered": 90, "meshed": 90}, qn.ToroidalCoil("coil"), "they are flux-normal"),
    ],
    ids=repr,
)
def test_what_is_no_toroid_is_refused_with_the_remedy(shape, coil, message):
    with pytest.raises(qn.InputError, match=message):
        solve(toroid(**shape), coil)
