"""Solves with other people's curves and meshes, where they lie beside the checkout."""

from contextlib import suppress

import pytest

import dolfinx_qn as qn
from support import ROOT, shared
from support.devices import SOFT, three_limb

pytestmark = pytest.mark.filterwarnings("ignore::dolfinx_qn.InputWarning")

TABLES = {
    "TKS_M270-50_A.txt": {},
    "elmer_BH_DT_2_data.dat": {},
    "elmer_curve_BH-CERN.dat": {},
    "iron_fbh23_kAm.txt": {"columns": ("h", "b"), "h_unit": "kA/m"},
    "pyleecan_M400-50A.xlsx": {"sheet": "BH"},
    "team24_BH.csv": {},
}


def most_iterations(curve, method, ampere_turns):
    """From a cold start, on a closed and a gapped core."""
    steel = qn.Anhysteretic(curve)
    gapped = qn.Problem(
        qn.read_mesh(ROOT / "meshes/electromagnet.geo", "mm", parameters={"size": 5}),
        {("core", "armature"): steel},
        {"left": qn.PlanarCoil("coil_left", "coil_right", 90)},
    )
    return max(
        qn.Solver(problem, method).solve({"left": load / 90}).iterations
        for problem in (three_limb(steel), gapped)
        for load in ampere_turns
    )


def test_cold_starts_on_an_s_shaped_curve_of_our_own():
    curve = qn.TableCurve([0, 20, 40, 60, 100, 500, 1e4], [0, 0.02, 0.3, 1.1, 1.45, 1.65, 1.9])
    for method, limit in ("newton", 15), ("bfgs", 25), ("dfp", 30):
        assert most_iterations(curve, method, [1, 100, 1e4, 1e6]) <= limit


@pytest.mark.parametrize("name", TABLES)
def test_cold_starts_on_the_sample_tables(name):
    curve = qn.read_bh(shared(f"samples/bh/{name}"), **TABLES[name])
    assert most_iterations(curve, "bfgs", [100, 1e4, 1e6]) <= 40


@pytest.mark.slow
@pytest.mark.parametrize("method", ["newton", "bfgs", "dfp"])
def test_cold_starts_on_the_whole_femm_library(method):
    library, curves = shared("samples/bh/femm_matlib.dat"), []
    for name in qn.femm_names(library):
        with suppress(qn.InputError):
            curves.append(qn.read_bh(library, material=name))
    assert len(curves) == 60
    assert max(most_iterations(c, method, [1, 100, 1e4, 1e6]) for c in curves) <= 100


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("name", "iron", "sides", "amperes"), [("choke", 2, (3, 4), 300), ("magsat2d", 4, (1, 2), 30)]
)
def test_both_degrees_agree_on_mixed_and_curved_cells(name, iron, sides, amperes):
    domain, coils = qn.read_mesh(shared(f"samples/meshes/{name}.msh")), {"c": qn.PlanarCoil(*sides)}
    first, second = (
        qn.Solver(qn.Problem(domain, {iron: SOFT}, coils, degree=degree)).solve({"c": amperes})
        for degree in (1, 2)
    )
    assert first.coenergy == pytest.approx(second.coenergy, rel=0.03)
    assert second.coenergy > 0
