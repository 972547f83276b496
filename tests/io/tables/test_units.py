"""A unit is read where a file states it, and never guessed or overruled in silence."""

import warnings

import numpy as np
import pytest

import dolfinx_qn as qn
import support.tables
from support.tables import OERSTED, B, H, J, assert_is_the_table, loop, rows

save = support.tables.save
pytestmark = pytest.mark.filterwarnings("error")
SAMPLES = "0,0\n5,100\n10,0\n"


def peak(path, *arguments, **options):
    wave = qn.read_waveform(path, *arguments, **options)
    return wave.times[1], wave.values[1]


@pytest.mark.parametrize(
    "header",
    [
        "timeMs,current_mA",
        "Time (ms),CH1mV",
        "tms,ImA",
        "TIMEMS,VoltageMillivolts",
        "time_ms_rel,current_mA_filtered",
        "ms since trigger,shuntmV",
        "t:ms,I(mA)",
        "time-ms,current.mA",
        "time (ms),V(out) [mV]",
        "Time,Current A\nms,mA",
        "Horizontal Units,ms\nVertical Units,mA\nTIME,CH1",
        "Units,ms,mA\nt,i",
        "Units: ms, mA\nt,i",
        "XUnits:,ms\nYUnits:,mV\nX,Y",
        "Time unit: ms\nCurrent unit: mA\n\nt,i",
        "# time in ms, current in mA\nt,i",
        "# current in mA, time in ms\nt,i",
        "# All values of the current are in mA; time: ms\ntime,current",
        "# time in ms and current in mA",
        "time (ms),current (mA)\n# channel A",
        "time (ms),current (mA)\n# coil current",
        "time (ms),current (mA)\n# probe set to 10 mV per A, 1 s after the start",
        "time (ms),current (mA)\n" + "# remark\n" * 12 + "# phase A",
        "# phase A\ntime (ms),current (mA)",
        "Source,Channel A\ntime (ms),current (mA)",
    ],
)
def test_units_of_a_waveform(save, header):
    assert peak(save(f"{header}\n{SAMPLES}")) == pytest.approx((0.005, 0.1))


def test_units_below_the_table_and_for_each_channel(save):
    path = save(f"t,i\n{SAMPLES}\nNote: time in ms; current in mA\n")
    assert peak(path) == pytest.approx((0.005, 0.1))
    for listed in "Vertical Units,kV,mA", "Vertical Units,CH2:mA CH1:kV":
        path = save(f"{listed}\nTIME,CH1,CH2\n0,0,0\n5,2,100\n10,0,0\n")
        assert [peak(path, name)[1] for name in ("CH1", "CH2")] == pytest.approx([2000, 0.1])


@pytest.mark.parametrize(
    "header",
    [
        *(f"time,{name}" for name in ["V(in)", "V(a)", "V(ms)", "v(t)", "V(a,b)", "V(mA)", "V(g)"]),
        *(f"time,{name}" for name in ["I(L1)", "Ix(U1:a)", "Id(M1)", "-I(V1)", "V(a)-V(ms)"]),
        *(f"times,{name}" for name in ["Irms", "Ia", "Phase A", "v1#branch", "i(t)"]),
        "Timebase,2 ms/div\nRange (mV),200\nRise time,3,us\nt,v",
        "# send us the min and max\nt,v",
    ],
)
def test_names_and_settings_that_only_look_like_units(save, header):
    assert peak(save(f"{header}\n{SAMPLES}")) == (5, 100)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("time,Vuv", "may be a unit or part of a name. Give unit="),
        ("time,v(mv)", "may be a unit or part of a name"),
        ("time,currentMA", "Give unit="),
        ("time,I(pu)", "Give unit="),
        ("time,current x1000", "Give unit="),
        ("The values are milliamps\nt,i", "speaks of milliamps"),
        ("time,current (V)", "Give unit="),
        ("time in days,i", "Give time_unit="),
        ("t/æs,i", "Give time_unit="),
        ("time (ms) [s],i", "Give time_unit="),
        ("Vertical Units,dB\nTIME,CH1", "'dB' in row 1.*Give unit="),
        ("Horizontal Units,Hz\nX,CH1", "'Hz' in row 1.*Give time_unit="),
        ("# the logger counts ms\nt,i", "speaks of ms in row 1. Give time_unit="),
        ("# time in ms\n# time in s\nt,i", "ms in row 1 and s in row 2"),
        ("t,i\n-5,0\n# from here on in mA", "speaks of mA in row 3"),
    ],
)
def test_doubtful_units_are_refused(save, header, message):
    with pytest.raises(qn.InputError, match=message):
        qn.read_waveform(save(f"{header}\n{SAMPLES}"))
    with warnings.catch_warnings(action="ignore"):
        wave = qn.read_waveform(save(f"{header}\n{SAMPLES}"), unit="A", time_unit="s")
    assert wave(5) == 100


@pytest.mark.parametrize(
    ("header", "options", "expected", "message"),
    [
        ("t (ms),i (mA)", {"unit": "A"}, (0.005, 100), "read in A, as unit=.*heading says mA"),
        ("t (ms),i (mA)", {"time_unit": "s"}, (5, 0.1), "read in s, as time_unit="),
        ("Vertical Units,mV\nt,CH1", {"unit": "V"}, (5, 100), "row 1 says mV"),
        ("t (ms),i (mA)\n# time in s", {}, (0.005, 0.1), "read in ms.*row 2 says s"),
        ("t (ms),i (mA)\nms,A", {}, (0.005, 0.1), "read in mA.*row 2 says A"),
    ],
)
def test_an_overruled_unit_is_reported(save, header, options, expected, message):
    with pytest.warns(qn.InputWarning, match=message):
        assert peak(save(f"{header}\n{SAMPLES}"), **options) == pytest.approx(expected)


def test_an_argument_that_agrees_is_not_reported(save):
    path = save(f"t (ms),i (mA)\n{SAMPLES}")
    assert peak(path, unit="milliampere", time_unit="ms") == pytest.approx((0.005, 0.1))


@pytest.mark.parametrize(
    "header",
    [
        "HkAm,BmT",
        "H_kA_per_m,fluxDensityMT",
        "Units: kA/m, mT\nH,B",
        "H unit,kA/m\nB unit,mT\nH,B",
        "# B in mT, H in kA/m\nH,B",
        "Field strength in kA/m and flux density in mT\n\nH,B",
        "H (kA/m),B (mT)\n# sample T",
        "H (kA/m),B (mT)\n# Grade G",
        "Hc = 40 A/m, Br = 0.8 T\nWeight (g),12\nH (kA/m),B (mT)",
    ],
)
def test_units_of_curves_and_loops(save, header):
    assert_is_the_table(qn.read_bh(save(f"{header}\n" + rows("{},{}", H / 1e3, B * 1e3))))
    h, b = loop(400)
    found = qn.read_loops(save(f"{header}\n" + rows("{},{}", h / 1e3, b * 1e3)))
    np.testing.assert_allclose(found, [(h, b)], atol=1e-12)


def test_overruled_magnetic_headings_are_reported(save):
    with pytest.warns(qn.InputWarning, match="read in Oe, as h_unit=.*says A/m"):
        path = save("H (A/m),B (T)\n" + rows("{},{}", H / OERSTED, B))
        assert_is_the_table(qn.read_bh(path, h_unit="Oe"))
    with pytest.warns(qn.InputWarning, match="read as J.*heading says B"):
        assert_is_the_table(qn.read_bh(save("H (A/m),B (T)\n" + rows("{},{}", H, J)), columns="HJ"))
    with pytest.warns(qn.InputWarning, match="read in A/m.*header says kA/m"):
        assert_is_the_table(qn.read_bh(save("H (kA/m),B (T)\n" + rows("{} A/m,{}"))))
    with pytest.warns(qn.InputWarning, match="read in mT, as b_unit="):
        path = save("H (A/m),B (T)\n" + rows("{},{}", *loop(400)))
        assert qn.read_loops(path, b_unit="mT")[0][1].max() < 2e-3


def test_a_bare_number_among_typed_units_is_refused(save):
    with pytest.raises(qn.InputError, match=r"row 4.*'15' has no unit, but other rows are in ms"):
        qn.read_waveform(save("0 0\n5ms 1\n10ms 1\n15 0\n"))
