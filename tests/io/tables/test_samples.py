"""Other people's files, where they lie beside the checkout."""

import numpy as np
import pytest

import dolfinx_qn as qn
from support import shared

pytestmark = pytest.mark.filterwarnings("ignore::dolfinx_qn.InputWarning")


@pytest.mark.parametrize(
    ("name", "options", "h", "b"),
    [
        ("samples/bh/elmer_curve_BH-CERN.dat", {}, 795.8, 1.5),
        ("samples/bh/elmer_BH_DT_2_data.dat", {}, 6862, 1.597),
        ("samples/bh/femm_matlib.dat", {"material": "M-19 Steel"}, 143.765431, 1.15),
        ("samples/bh/TKS_M270-50_A.txt", {}, 567.384, 1.39989),
        ("samples/bh/iron_fbh23_kAm.txt", {"columns": "HB", "h_unit": "kA/m"}, 431.0, 1.16182),
        ("samples/bh/pyleecan_M400-50A.xlsx", {}, 4100, 1.6),
        ("samples/bh/team24_BH.csv", {}, 4000, 1.413),
        ("team/team13/bh_appendix.csv", {}, 173, 0.2),
        ("team/team20/bh.csv", {}, 233, 0.3),
    ],
)
def test_curves(name, options, h, b):
    curve = qn.read_bh(shared(name), **options)
    assert curve.b(h) == pytest.approx(b, rel=1e-5)
    qn.check_material(qn.Anhysteretic(curve))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("iron_fbh23_kAm.txt", "columns=.*h_unit="),
        ("ansys_LNG37_demag.tab", "second-quadrant.*Br = 1.185 T and Hc = 51700"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(qn.InputError, match=message):
        qn.read_bh(shared(f"samples/bh/{name}"))


def test_all_soft_curves_of_femm():
    path = shared("samples/bh/femm_matlib.dat")
    names = qn.femm_names(path)
    assert len(set(names)) == 60
    for name in names:
        qn.check_material(qn.Anhysteretic(qn.read_bh(path, material=name)))


def test_loops():
    [(h, b)] = qn.read_loops(shared("samples/loops/no20_LAM1_DC_loop.xlsx"))
    assert len(h) == 1413
    assert (b - qn.MU0 * h).max() == pytest.approx(1.6132, abs=2e-3)
    assert abs(np.trapezoid(h, b)) == pytest.approx(376.0, rel=5e-3)
    for angle, count in ("00", 12), ("90", 10):
        assert len(qn.read_loops(shared(f"team/team32/loops_{angle}deg.csv"))) == count


def test_waveforms():
    current = qn.read_waveform(shared("samples/waveforms/team24_coil_current.csv"))
    assert (current(0.01), current.values[-1]) == (2.95, 7.41)
    assert qn.read_waveform(shared("team/team32/case2.csv"), "i")(1e-4) == -0.0406
    assert qn.read_waveform(shared("team/team32/case3_v.dat"), "v2")(0) == 14.39356
