"""Files with several curves or loops: the user picks one, or gets all."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dolfinx_qn as qn
import support.tables
from support.tables import (
    B,
    H,
    J,
    assert_are_the_loops,
    assert_is_the_table,
    loop,
    rows,
    side_by_side,
)

save = support.tables.save
pytestmark = pytest.mark.filterwarnings("error")
# The second curve is shorter and lies so close to the first that both together still rise.
H2, B2 = np.array([70, 150, 300, 700, 2000.0]), np.array([0.5, 1.0, 1.25, 1.42, 1.52])
HEADER = "H (A/m),B (T)\n"


def long_layout(name, first, second):
    return f"{name},{HEADER}" + rows(first + ",{},{}") + rows(second + ",{},{}", H2, B2)


def blocks(first, second, header=HEADER, pattern="{},{}"):
    return header + first + rows(pattern) + second + rows(pattern, H2, B2)


def sorted_by_field():
    points = sorted(
        [(h, b, 50) for h, b in zip(H, B, strict=True)]
        + [(h, b, 400) for h, b in zip(H2, B2, strict=True)]
    )
    return "H (A/m),B (T),f (Hz)\n" + rows("{},{},{}", *zip(*points, strict=True))


CURVES = {
    "frequency": (long_layout("f (Hz)", "50", "400"), "400 Hz"),
    "temperature": (long_layout("T (°C)", "-20", "20"), "20 °C"),
    "angle": (long_layout("angle", "0", "90"), "angle=90"),
    "grade": (long_layout("grade", "M190", "M19"), "m19"),
    "unknown label": (long_layout("lot", "A", "B"), "B"),
    "label in the first row": (
        "lot," + HEADER + "A" + rows(",{},{}") + "B" + rows(",{},{}", H2, B2),
        "B",
    ),
    "sorted by H": (sorted_by_field(), "400"),
    "titles": (blocks("150 Hz\n", "50 Hz\n"), "50Hz"),
    "padded titles": (blocks("f = 50 Hz,\n", "f = 400 Hz,\n"), "400 Hz"),
    "titles in two cells": (blocks("Frequency,50\n", "Frequency,400\n"), "400"),
    "titles, spaces": (blocks("f = 50 Hz\n", "f = 400 Hz\n", "H B\n", "{} {}"), "400 Hz"),
    "comments": ("# 50 and 400 Hz\n" + blocks("# 50 Hz\n", "# 400 Hz\n"), "400 Hz"),
    "headers": (blocks("", HEADER), 1),
    "empty row": (blocks("", "\n"), 1),
    "nothing": (blocks("", ""), 1),
    "up and down": (HEADER + rows("{},{}") + rows("{},{}", H2[::-1], B2[::-1]), 1),
    "pairs": ("H (A/m),B (T),H (A/m),B (T)\n" + side_by_side(H, B, H2, B2), 1),
    "pairs under captions": (
        "rolling,,,transverse,\nB,H,,B,H\nT,A/m,,T,A/m\n" + side_by_side(B, H, [], B2, H2),
        "transverse",
    ),
    "pairs with NaN": (
        "H_A/m B_T H2_A/m B2_T\n" + side_by_side(H, B, H2, B2, separator=" ", padding="NaN"),
        "B2",
    ),
    "pairs by subscript": (
        "H_50 (A/m),H_400 (A/m),B_50 (T),B_400 (T)\n" + side_by_side(H, H2, B, B2),
        "400",
    ),
}


@pytest.mark.parametrize("layout", CURVES)
def test_the_user_picks_one_of_several_curves(save, layout):
    text, key = CURVES[layout]
    with pytest.raises(qn.InputError, match=r"several B-H curves, 2 in all.*material=1 for"):
        qn.read_bh(save(text))
    units = {"h_unit": "A/m", "b_unit": "T"}
    assert_is_the_table(qn.read_bh(save(text), material=0, **units))
    assert_is_the_table(qn.read_bh(save(text), material=key, **units), H2, B2)
    with pytest.raises(qn.InputError, match="fits material='0 K'"):
        qn.read_bh(save(text), material="0 K")


def test_two_conditions_and_a_fault_in_another_curve(save):
    text = f"Grade A\n{long_layout('f (Hz)', '50', '400').replace('1.25', 'x')}\nGrade B\n"
    path = save(text + long_layout("f (Hz)", "50", "400"))
    assert_is_the_table(qn.read_bh(path, material="Grade B, 400 Hz"), H2, B2)
    with pytest.raises(qn.InputError, match="'x' is not a finite number"):
        qn.read_bh(path, material="Grade A")


@pytest.mark.parametrize(
    "header",
    [
        "H (A/m),50 Hz,400 Hz",
        "H (A/m),50,400",
        "H (A/m),B (T),\n,50 Hz,400 Hz",
        ",50 Hz,400 Hz\nH,B,B",
    ],
)
@pytest.mark.parametrize("padding", ["", "-", "n/a"])
def test_columns_of_unequal_length(save, header, padding):
    short = [padding, *(0.9 * B[1:6])]
    path = save(f"{header}\n" + side_by_side(H, B, short, padding=padding))
    units = {"h_unit": "A/m", "b_unit": "T"}
    assert_is_the_table(qn.read_bh(path, columns=(0, 1), **units))
    assert_is_the_table(qn.read_bh(path, material="400", **units), H[1:6], 0.9 * B[1:6])
    with pytest.raises(qn.InputError, match="Choose two"):
        qn.read_bh(path)


def test_fields_of_unequal_length_for_one_polarisation(save):
    path = save("J (T),H 50Hz (A/m),H 400Hz (A/m)\n" + side_by_side(J, H, H2))
    assert_is_the_table(qn.read_bh(path, material="400 Hz"), H2, J[:5] + qn.MU0 * H2)


def test_a_hole_is_refused_and_an_unexplained_end_is_reported(save):
    holed = [*B[:3], "", *B[4:]]
    with pytest.raises(qn.InputError, match=r"row 5.*missing"):
        qn.read_bh(save("H (A/m),B1 (T),B2 (T)\n" + side_by_side(H, B, holed)), columns=(0, 2))
    with pytest.raises(qn.InputError, match=r"row 2, column 1.*missing"):
        qn.read_loops(save(FAMILIES["amplitude"].replace("80.0,80.0,", "80.0,,", 1)))
    with pytest.warns(qn.InputWarning, match="values only in rows 2 to 8"):
        path = save("H (A/m),B (T),mu_r\n" + side_by_side(H, B[:-1], B / H / qn.MU0))
        assert_is_the_table(qn.read_bh(path), H[:-1], B[:-1])
    with pytest.raises(qn.InputError, match="write - in it"):
        qn.read_bh(save("H B1 B2\n" + side_by_side(H, B, B[:5], separator=" ")), columns=(0, 1))


@pytest.mark.parametrize(
    "text",
    [
        "H (A/m),B (T),B 400Hz (T)\n" + side_by_side(H, B, 0.9 * B),
        HEADER + rows("{},{}") + "\nHmax (A/m),Bmax (T)\n" + rows("{},{}", H2, B2),
    ],
)
def test_a_less_plainly_named_curve_is_pointed_out(save, text):
    with pytest.warns(qn.InputWarning, match="there may be more in column"):
        assert_is_the_table(qn.read_bh(save(text)))


@pytest.mark.parametrize(
    "text",
    [
        "H (A/m),B (T),J (T),B error (T)\n" + side_by_side(H, B, J, B / 100),
        "H (A/m),B (T),T (°C),range\n" + side_by_side(H, B, [21] * 4 + [22] * 4, [1] * 3 + [2] * 5),
        HEADER + rows("{},{}", H[:5], B[:5]) + "\n" + HEADER + rows("{},{}", H[5:], B[5:]),
        HEADER + rows("{},{}") * 2,
        "H (A/m),B (T),Hc (A/m),Br (T)\n" + side_by_side(H, B, [40, 41], [0.5, 0.6]),
        HEADER + rows("{},{}", np.roll(H, 4), np.roll(B, 4)),
    ],
)
def test_one_curve_is_not_taken_for_several(save, text):
    assert_is_the_table(qn.read_bh(save(text)))


LOOPS = [loop(80), loop(400, 61), loop(150)]


def family(pattern, title="", header=HEADER, loops=LOOPS):
    return header + "".join(
        title.format(h[0]) + rows(pattern, h, b, 0 * h + h[0]) for h, b in loops
    )


FAMILIES = {
    "amplitude": family("{2},{0},{1}", header="Hmax (A/m)," + HEADER),
    "unknown label": family("{0},{1},lot {2}", header="H (A/m),B (T),lot\n"),
    "titles": family("{},{}", "Hmax = {} A/m\n"),
    "values for titles": family("{} {}", "{} A/m\n", "H[A/m] B[T]\n"),
    "comments": family("{},{}", "# {}\n"),
    "nothing": family("{},{}"),
    "empty rows all over": family("{},{}\n"),
    "pairs": "H (A/m),B (T)," * 3
    + "\n"
    + side_by_side(*(column for one in LOOPS for column in one)),
}


@pytest.mark.parametrize("layout", FAMILIES)
def test_all_loops_of_a_family(save, layout):
    assert_are_the_loops(qn.read_loops(save(FAMILIES[layout])), LOOPS)


@given(
    peaks=st.permutations([30, 80, 100, 400, 5000]),
    start=st.sampled_from([0, 0.5 * np.pi, np.pi, 1, 4]),
    closed=st.booleans(),
    cycles=st.integers(1, 3),
)
def test_loops_that_merely_follow_each_other(save, peaks, start, closed, cycles):
    loops = [np.tile(loop(peak, 60, start, closed=closed), cycles) for peak in peaks]
    found = qn.read_loops(save(family("{},{}", loops=loops)))
    np.testing.assert_array_equal(np.hstack(found), np.hstack(loops))
    assert [h.max() for h, _ in found] == pytest.approx(peaks, rel=0.01)


def test_one_record_stays_whole(save):
    phase = np.linspace(0, 6 * np.pi, 600)
    noise = np.random.default_rng(0).normal(size=600)
    for h in 300 * np.sin(phase) + 3 * noise, 100 * np.sin(phase) + 150 * np.sin(3 * phase):
        b = np.tanh(np.roll(h, 5) / 200)
        text = "H (A/m),B (T),sign\n" + rows("{},{},{}", h, b, np.sign(h))
        assert_are_the_loops(qn.read_loops(save(text)), [(h, b)])


def test_loops_at_several_frequencies(save):
    slow, fast = loop(400), loop(400, lag=0.6)
    path = save("f (Hz)," + HEADER + rows("50,{},{}", *slow) + rows("400,{},{}", *fast))
    assert_are_the_loops(qn.read_loops(path), [slow, fast])
    assert_are_the_loops(qn.read_loops(path, material="400 Hz"), [fast])
    with pytest.warns(qn.InputWarning, match="'f = 50 Hz' and 'f = 400 Hz'.*material="):
        qn.fit_hysteresis(path, terms=2)
    with pytest.raises(qn.InputError, match="Choose two"):
        qn.read_loops(save("H (A/m),Bx (T),By (T)\n" + rows("{},{},{}", *slow, fast[1])))


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [
        (("a.txt", "b.txt"), rows("{}", H), rows("{}", B)),
        (("a.txt", "b.txt"), "B (mT)\n" + rows("{}", 1e3 * B), "H [kA/m]\n" + rows("{}", H / 1e3)),
        (("a.txt", "b.txt"), rows("{}", H).replace(".", ","), rows("{}", B).replace(".", ",")),
        (("a.txt", "b.txt"), ",".join(map(str, H)), " ".join(map(str, B))),
        (("a.txt", "b.txt"), "# unit: kA/m\n" + rows("{}", H / 1e3), rows("{}", B)),
        (("a.txt", "b.txt"), "t,H\n" + rows("{},{}", range(8), H), rows("{},{}", range(8), B)),
        (("J_mT.txt", "H.txt"), rows("{}", 1e3 * J), rows("{}", H)),
    ],
)
def test_h_and_b_in_two_files(save, names, first, second):
    assert_is_the_table(qn.read_bh((save(first, name=names[0]), save(second, name=names[1]))))


def test_loops_in_two_files_and_files_that_do_not_match(save):
    loops = [loop(80), loop(400)]
    paths = [
        save(side_by_side(*values).replace("\n", " \n"), name=name)
        for name, values in zip(("H_A_m.csv", "B_T.csv"), zip(*loops, strict=True), strict=True)
    ]
    assert_are_the_loops(qn.read_loops(paths), loops)
    assert qn.fit_hysteresis([paths], terms=2).peak_h == pytest.approx([80, 400], rel=0.01)

    fields = save("t,H\n" + rows("{},{}", range(8), H), name="a.txt")
    with pytest.raises(qn.InputError, match=r"one value each.*8 in 1 columns and 7 in 1"):
        qn.read_bh((fields, save(rows("{}", B[1:]))))
    with pytest.raises(qn.InputError, match="not sampled together"):
        qn.read_bh((fields, save("t,B\n" + rows("{},{}", range(1, 9), B))))
    with pytest.raises(qn.InputError, match=r"only one column.*read_bh\(\(h_path, b_path\)\)"):
        qn.read_bh(save(rows("{}", H)))
