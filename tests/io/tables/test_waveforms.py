"""Waveforms from oscilloscopes and circuit simulators: sampling, runs, suffixes and jumps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dolfinx_qn as qn
import support.tables
from support.tables import rows, side_by_side

save = support.tables.save
pytestmark = pytest.mark.filterwarnings("error")
COUNT = np.arange(30)
TIMES = -1e-3 + 1e-4 * COUNT
VOLTS = np.round(2 * np.sin(COUNT / 4), 3)
COLUMN = rows("{}", VOLTS)
BESIDE = ["Record Length,30,Points", "Sample Interval,1e-4,s", "Source,CH1,", "Vertical Units,mV,"]

# Each is the text and the signal's name, if the file holds two.
INSTRUMENTS = {
    "settings right of the names": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e-03,1.0e-04\n"
        + rows("{},0.5,{},", COUNT, VOLTS),
        "CH2",
    ),
    "a sequence that starts late": (
        "X,CH1,Start,Increment\nSequence,Volt,-3.2e-03,1e-04\n" + rows("{},{}", COUNT + 22, VOLTS),
        None,
    ),
    "settings among the names": (
        "CH1mV,t0 =-1e-03, tInc = 1e-04,\n" + rows("{},,", 1e3 * VOLTS),
        None,
    ),
    "settings left of the data": (
        side_by_side(BESIDE + [",,"] * 26, TIMES, 1e3 * VOLTS),
        None,
    ),
    "settings above a time column": (
        "Model,XY1\nHorizontal Units,s\nSample Interval,0.0001\nRecord Length,30\nGain,1,1\n"
        "Probe Attenuation,10,1\nVertical Units,A,V\nVertical Offset,0,0\n"
        ",,\nLabel,,\nTIME,CH1,CH2\n" + rows("{},0.5,{}", TIMES, VOLTS),
        "CH2",
    ),
    "origin and increment": (
        "Revision:,0\nStart:,0\nPoints:,30\nXInc:,1E-04\nXOrg:,-1E-03\nXUnits:,second\n"
        "YUnits:,Volt\nData:,\n" + COLUMN,
        None,
    ),
    "signed numbers": ("x-axis,1\nsecond,Volt\n" + rows("{:+.6E},{:+.6E}", TIMES, VOLTS), None),
    "units for names": (
        "Record Length,Analog:30\nSample Interval,CH1:0.0001\nVertical Units,CH1:V,,\n"
        "Source,CH1\nSecond,Value\n" + rows("{},{}", TIMES, VOLTS),
        None,
    ),
    "segments": (
        "SCOPE9,1234,Waveform\nSegments,1,SegmentSize,30\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,01-Feb-2020 10:00:00,0\nTime,Ampl\n" + rows("{},{}", TIMES, VOLTS),
        None,
    ),
    "a setting for each channel": (
        '"Header Size",11\n"Model Name","XY2"\n"BlockNumber",1,1\n"TraceName","CH1","CH2"\n'
        '"BlockSize",30,30\n"VUnit","A","mV"\n"SampleRate",10000,10000\n"HResolution",1E-04,1E-04\n'
        '"HOffset",0,-1E-03\n"HUnit","s","s"\n"Date","2020/02/01","2020/02/01"\n'
        '"Time","10:00:00.1","10:00:00.1"\n' + rows(",0.5,{}", 1e3 * VOLTS),
        "CH2",
    ),
    "an empty time column": (
        "Writer_Version\t2\nTime\t10:00:00,1\n***End_of_Header***\t\n\nChannels\t1\nSamples\t30\n"
        "Y_Unit_Label\tVolts\nX_Dimension\tTime\nX0\t-1,0E-3\nDelta_X\t0,000100\n"
        "***End_of_Header***\t\nX_Value\tVoltage\tComment\n"
        + rows("\t{}", VOLTS).replace(".", ","),
        None,
    ),
    "a time for each channel": (
        "X(CH1),CH1,X(CH2),CH2\nSecond,Volt,Second,Volt\n"
        + side_by_side([0, 1], [5, 5], TIMES, VOLTS),
        "CH2",
    ),
    "a rate in a comment": ("# Recorded at a sample rate of 10 kHz\n# t0 = -1 ms\n" + COLUMN, None),
    "a rate in samples": ("Sample Rate,10kSa/s\nStart,-1m\nVoltage (V)\n" + COLUMN, None),
    "units in the keys": ("Sample interval (us);100\nStart time [ms];-1\n" + COLUMN, None),
    "one unit for the axis": ("Horizontal Units,ms\nIncrement,0.1\nStart,-1\nCH1\n" + COLUMN, None),
    "decimal commas": ("dt = 0,1 ms\nt0 = -1 ms\nCH1\n" + COLUMN.replace(".", ","), None),
    "numbered from 1": (
        "fs: 10000\nt0: -0.001\nSample,U\n" + rows("{},{}", COUNT + 1, VOLTS),
        None,
    ),
    "two channels alone": ("dt=1e-4 t0=-1e-3\n" + rows("{} {}", -VOLTS, VOLTS), 1),
    "pages": (
        "".join(
            "\fIndex   time            v(in)\n"
            + "-" * 40
            + "\n"
            + rows("{}\t{:e}\t{:e}\t", COUNT[page], TIMES[page], VOLTS[page])
            + "\n"
            for page in (slice(0, 20), slice(20, 29), slice(29, 30))
        ),
        None,
    ),
}


@pytest.mark.parametrize("layout", INSTRUMENTS)
def test_instruments(save, layout):
    wave = qn.read_waveform(save(INSTRUMENTS[layout][0]), INSTRUMENTS[layout][1])
    np.testing.assert_allclose([wave.times, wave.values], [TIMES, VOLTS], atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CH1\n" + COLUMN, "state the step above the table"),
        ("X,CH1\nSequence,Volt\n0,1\n1,2\n", "state the step"),
        ("CH1,CH2\n0,1\n1,2\n", "time_column="),
        ("dt = 0\n" + COLUMN, "row 1: the step must be positive"),
        ("dt = 1 ms\ndt = 2 ms\n" + COLUMN, "given twice"),
        ("Sample interval: 3 ticks\n" + COLUMN, "'ticks' is no known unit"),
        ("Trigger interval: 1 ms\n" + COLUMN, "state the step"),
        ("dt = 1 ms\n1.5\nNaN\n2.5\n3.5\n", "row 3.*NaN"),
        ("Sample interval,1e-4\nt,v\n0,1\n0.1,2\n0.2,3\n", "step by 0.1.*time_unit="),
        ("Sample rate,50\ntime,v\n0,1\n1,2\n2,3\n", "step by 1.*time_unit="),
        ("t,v\n0,0\n1,1\n1,2\n1,3\n2,0\n", "row 5: the time 1 s repeats"),
        ("t,v\n" + rows("{},{}", COUNT // 2, COUNT), "more digits"),
        ("0 0\n1m 1M\n2m 0\n", "milli to SPICE, and mega elsewhere"),
        ("t (ms),v\n0,0\n1m,1\n2m,0\n", "suffixes or units of their own"),
        ("0 0\n1m 5V\n2m 3s\n", "row 3.*'3s'"),
        ("V1 a 0 PWL(0 0 1m 5) r=0\n", "'r=0' is no number.*period="),
        ("PWL(0 0 1m 5 2m)\n", "has 5 numbers"),
        ("t,v\n0,0\n1,1\n2,\n", "row 4.*missing"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(qn.InputError, match=message):
        qn.read_waveform(save(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dt = 1 ms\n1.5\n2.5\n\n3.5\n", "row 5.*later times are wrong if samples are missing"),
        ("dt = 1 ms\nfs = 1 MHz\n" + COLUMN, "0.001 s apart.*1e.06 Hz"),
        ("Pace,1e-4\nX,CH1\n0,1\n1,2\n2,3\n", "may just count the samples"),
        ("t,current,sensor\n0,1,2\n1,2,3\n", "For 2 .'sensor'., give column="),
        ("t,i\n0,1\n1,2\n\nx,y\n0,5\n1,6\n2,7\n", "may hold a further signal"),
    ],
)
def test_warnings(save, text, message):
    with pytest.warns(qn.InputWarning, match=message):
        qn.read_waveform(save(text))


def runs(head, pattern):
    return "".join(
        head.format(k) + rows(pattern, [0, 0.1, 0.2], [0, k, 0], [k] * 3) for k in (1, 2, 3)
    )


RUNS = {
    "titles": (
        "time\tI(L1)\n" + runs("Step Information: R={0}K  (Run: {0}/3)\n", "{}\t{}"),
        "R=2K",
    ),
    "titles, spaces": ("time v(1)\n" + runs("R = {}\n", "{} {}"), "R = 2"),
    "padded titles": ("time,v\n" + runs("case {},\n", "{},{}"), "case 2"),
    "comments": ("time,v\n" + runs("# R={}\n", "{},{}"), "R=2"),
    "headers": (runs("time,v\n", "{},{}"), 1),
    "empty rows": (runs("\n", "{} {}"), 1),
    "nothing": ("time,v\n" + runs("", "{},{}"), 1),
    "a column": ("time,v,run\n" + runs("", "{},{},{}"), "run 2"),
    "alternating rows": (
        "time,probe,v\n"
        + "".join(f"{t},p{k},{k * (t == 0.1)}\n" for t in (0, 0.1, 0.2) for k in (1, 2, 3)),
        "p2",
    ),
}


@pytest.mark.parametrize("layout", RUNS)
def test_the_user_picks_one_of_several_runs(save, layout):
    text, key = RUNS[layout]
    with pytest.raises(qn.InputError, match=r"several runs, 3 in all.*run=2 for"):
        qn.read_waveform(save(text))
    wave = qn.read_waveform(save(text), run=key)
    assert (wave.times.tolist(), wave.values.tolist()) == ([0, 0.1, 0.2], [0, 2, 0])
    with pytest.raises(qn.InputError, match=r"fits run=3\. The choices are"):
        qn.read_waveform(save(text), run=3)


@pytest.mark.parametrize(
    "text",
    ["t,v\n0,0\n1,1\nrange changed\n2,0\n", "t,v\n0,0\nrange changed\n1,1\n2,0\n"],
)
def test_a_note_never_cuts_a_row_off(save, text):
    with pytest.raises(qn.InputError, match="several runs"):
        qn.read_waveform(save(text))


@pytest.mark.parametrize(
    "text",
    [
        "0 0\n10u 2k\n1m 1Meg\n1.5 -3m\n",
        "0,0\n10us,2kV\n1ms,1MEG\n1.5s,-3mV\n",
        "time\tV(in)\n0\t0\n10µ\t2K\n1MS\t1e6\n1500m\t-0.003\n",
        "* pulse\n0 0\n+10u 2k\n+990u 1meg\n1.5 -3m\n",
        "0 0 10u 2k 1m 1Meg 1.5 -3m",
        "PWL(0,0 10u,2k 1m,1Meg 1.5,-3M)",
        "A title\nR1 a 0 1k\nV1 a 0 DC 0 PWL (0 0 10u 2k ; rise\n+ +990u 1Meg\n+ 1.5 -3m)\n.end\n",
    ],
)
def test_spice_suffixes(save, text):
    wave = qn.read_waveform(save(text))
    assert wave.times.tolist() == [0, 1e-5, 1e-3, 1.5]
    assert wave.values.tolist() == [0, 2e3, 1e6, -3e-3]


def test_one_source_of_a_netlist(save):
    path = save("V1 a 0 PWL(0 0 1m 5)\nI2 b 0 PWL(0 0 1m 7)\n")
    assert qn.read_waveform(path, "I2")(1e-3) == 7
    with pytest.raises(qn.InputError, match=r"'V1'.*'I2'"):
        qn.read_waveform(path)


SQUARE = [(0, 10), (0.3, 10), (0.3, -10), (0.6, -10)]


@pytest.mark.parametrize(
    "points",
    [SQUARE, SQUARE[::-1], [(0, -10), *SQUARE], [*SQUARE, (0.6, 10)], [*SQUARE[:3], *SQUARE[2:]]],
)
def test_at_a_jump_the_value_is_the_one_that_follows(save, points):
    path = save("t,v\n" + rows("{},{}", *zip(*points, strict=True)))
    assert qn.read_waveform(path)([0, 0.29999, 0.3, 0.7 - 0.4, 0.59]).tolist() == [
        10,
        10,
        -10,
        -10,
        -10,
    ]
    steps = np.arange(-30, 300)
    repeated = qn.read_waveform(path, period=0.6)(0.1 * steps)
    assert repeated.tolist() == np.where(steps % 6 < 3, 10, -10).tolist()


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(-9, 9)), min_size=1, max_size=40))
def test_a_staircase_keeps_its_levels(save, stairs):
    widths, levels = np.array(stairs).T
    edges = np.append(0, np.cumsum(widths))
    path = save("t,v\n" + rows("{},{}", np.repeat(edges, 2)[1:-1], np.repeat(levels, 2)))
    wave = qn.read_waveform(path)
    assert wave(edges[:-1]).tolist() == wave(edges[1:] - 1e-3).tolist() == levels.tolist()
