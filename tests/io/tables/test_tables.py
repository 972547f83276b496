"""B-H tables, loops and waveforms as people save them."""

import warnings
import zipfile

from mpi4py import MPI

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dolfinx_qn as qn
import support.tables
from support.tables import OERSTED, B, H, J, assert_is_the_table, rows

save = support.tables.save
CLEAN = "H (A/m),B (T)\n" + rows("{:g},{:g}")


@given(
    separator=st.sampled_from([",", ", ", ";", "\t", "   ", " | "]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    field=st.sampled_from([("A/m", 1), ("kA/m", 1e3), ("A/cm", 100), ("Oe", OERSTED)]),
    flux=st.sampled_from([("T", 1), ("mT", 1e-3), ("G", 1e-4), ("kG", 0.1)]),
    heading=st.sampled_from(["{} [{}]", "{} ({})", "{} / {}", "{} in {}", "{}_{}"]),
    number=st.sampled_from(["{!r}", "{:.12e}", '"{!r}"']),
    above=st.sampled_from(["", "Stahl für Motoren, 0.5 mm\n\n", "# batch 7\nDensity: 7650\n"]),
    below=st.sampled_from(["", "\n\n", "\nMeasured at 20 °C\n"]),
    flags=st.tuples(*[st.booleans()] * 5),
)
def test_a_table_reads_the_same_however_it_is_saved(
    save, separator, encoding, line_end, field, flux, heading, number, above, below, flags
):
    comma, swapped, descending, origin, polarisation = flags
    values = np.array([H / field[1], (J if polarisation else B) / flux[1]]).T.tolist()
    cells = [[number.format(value) for value in row] for row in [[0.0, 0.0]] * origin + values]
    if comma and "," not in separator:
        cells = [[cell.replace(".", ",") for cell in row] for row in cells]
    names = [heading.format("H", field[0]), heading.format("BJ"[polarisation], flux[0])]
    table = [names, *(cells[::-1] if descending else cells)]
    text = above + "".join(separator.join(r[::-1] if swapped else r) + "\n" for r in table) + below
    assert_is_the_table(qn.read_bh(save(text.replace("\n", line_end), encoding)))


LAYOUTS = {
    "no header": rows("{} {}"),
    "no header, B first": rows("{}\t{}", B, H),
    "count of rows": "8\n" + rows("{} {}"),
    "count and settings": "8 1 1.0 0\n" + rows("{} {}"),
    "row of units": "H;B\nkA/m;mT\n" + rows("{};{}", H / 1e3, B * 1e3),
    "thousands": "H [A/m];B [T]\n" + rows("{:_.1f};{}").replace(".", ",").replace("_", "."),
    "units in cells": rows("{:g} kA/m {:g} mT", H / 1e3, B * 1e3),
    "units in cells, commas": "H,B\n" + rows("{:g}A/m,{:g}T"),
    "a quantity to a row": f"H (kA/m),{','.join(map(str, H / 1e3))}\nB (T),{','.join(map(str, B))}",
    "two bare rows": f"{' '.join(map(str, H))}\n{' '.join(map(str, B))}",
    "markdown": "| H (A/m) | B (T) |\n|---|---|\n" + rows("| {} | {} |"),
    "header in a comment": "% H (A/m)      B (T)\n" + rows("{:<12} {}"),
    "list": rows("[{}, {}],"),
    "matrix": rows("{} {};"),
    "quoted lines": rows('"{} {}"'),
    "quotes and spaces": "H / A/m, J / T\n" + rows('"{}", "{}"', H, J),
    "fortran": rows("  {:.5E}  {:.5E}").replace("E", "D"),
    "index and permeability": ",H,B,mu_r\n" + rows("{},{},{},{}", range(8), H, B, B / H / qn.MU0),
    "magnetisation": "H (A/m),M (A/m)\n" + rows("{},{}", H, J / qn.MU0),
    "losses below": CLEAN + "\nB (T),P (W/kg)\n1.0,1.1\n1.5,2.7\n",
    "total below": CLEAN + "Total,66850,10.95\n",
    "russian": ("H, кА/м;B, Тл\n" + rows("{};{}", H / 1e3, B)).encode("cp1251"),
    "chinese": ("磁场强度 H(kA/m),磁感应强度 B(T)\n" + rows("{},{}", H / 1e3, B)).encode("gbk"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(save, layout):
    assert_is_the_table(qn.read_bh(save(LAYOUTS[layout])))


BROKEN = {
    "row 4, column 1.*'1.2O'": CLEAN.replace("1.2\n", "1.2O\n"),
    "row 4, column 1.*missing": CLEAN.replace("1.2\n", "\n"),
    "row 9, column 1.*#DIV/0!": CLEAN.replace("2.05", "#DIV/0!"),
    "row 2, column 0.*NaN": CLEAN.replace("\n50,", "\nNaN,"),
    "B falls.*row 3.*row 4": CLEAN.replace("1.2\n", "0.12\n"),
    "two values of B": CLEAN + "500,1.45\n",
    "row 2.*4 cells": "H,B\n" + rows("{},{}").replace(".", ","),
    "'1,000' may be 1 or 1000": "H (A/m);B (mT)\n100;900\n1,000;1500\n",
    "no material has B = 50000": "B (T),H (A/m)\n" + rows("{},{}"),
    "far under μ0": CLEAN.replace("A/m", "kA/m"),
    "no known unit of H. Give h_unit": CLEAN.replace("A/m", "furlongs"),
    "Choose two": "H (A/m),B 50Hz (T),B 400Hz (T)\n" + rows("{0},{1},{1}"),
    "cannot find H and B": "H (A/m),mu_r\n" + rows("{},{}", H, B / H / qn.MU0),
    "columns=.*h_unit=": rows("{} {}", H[:5] / 1e3, B[:5]),
    "magnet, with Br = 1.2 T and Hc = 900000": "H (kA/m),B (T)\n-900,0\n-450,0.6\n0,1.2\n",
    "holds no table": "H (A/m),B (T)\n",
    "is empty": "\n",
    "Save it as plain .xlsx": b"\xd0\xcf\x11\xe0 old workbook",
    "truncated workbook": b"PK\x03\x04 cut short",
    "100,000 rows": "1,2\n" * 100_001,
    "1,048,576 rows": "1,2\n" * 1_100_000,
    "8,000,000 cells": ("1," * 40_000 + "\n") * 201,
    "characters in a line": "1," * 60_000,
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_table_is_refused_with_its_file_and_cause(save, message):
    with pytest.raises(qn.InputError, match=f"table.txt.*{message}"):
        qn.read_bh(save(BROKEN[message]))


def test_huge_files_are_refused_unread(tmp_path):
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(2**26 + 1)
    with (
        zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, True, 1) as archive,
        archive.open("xl/workbook.xml", "w") as member,
    ):
        for _ in range(129):
            member.write(bytes(2**20))
    for name in "sparse.csv", "packed.xlsx":
        with pytest.raises(qn.InputError, match=r"too large.*bytes"):
            qn.read_bh(tmp_path / name)


@given(st.data())
def test_damage_gives_a_result_or_a_message_of_our_own(save, data):
    text = data.draw(st.sampled_from([t for t in LAYOUTS.values() if isinstance(t, str)]))
    start = data.draw(st.integers(0, len(text)))
    inserted = data.draw(st.text('0123456789.,;-eE"#[( \t\nHBT', max_size=6))
    path = save(text[:start] + inserted + text[start + data.draw(st.integers(0, 30)) :])
    for read in qn.read_bh, qn.read_loops, qn.read_waveform:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", qn.InputWarning)
            try:
                read(path)
            except qn.InputError as error:
                assert error.__cause__ is None
                assert "table.txt" in str(error)


def test_arguments_settle_what_the_file_leaves_open(save):
    path = save(rows("{} {} {}", range(8), J * 1e4, H / OERSTED))
    assert_is_the_table(qn.read_bh(path, columns={"H": 2, "J": 1}, h_unit="Oe", b_unit="G"))
    path = save(f"Grade A\n{CLEAN.replace('2.05', '2.1')}\nGrade B\n{CLEAN}")
    with pytest.raises(qn.InputError, match="material="):
        qn.read_bh(path)
    assert_is_the_table(qn.read_bh(path, material="grade b"))


def test_doubtful_tables_are_read_with_a_warning(save):
    with pytest.warns(qn.InputWarning, match="negative half"):
        assert_is_the_table(qn.read_bh(save(rows("{},{}", -H[::-1], -B[::-1]) + rows("{},{}"))))
    with pytest.warns(qn.InputWarning, match="Check H's unit"):
        qn.read_bh(save("H (A/m),B (T)\n" + rows("{},{}", H / 1e3, B)))
    with pytest.warns(qn.InputWarning, match=r"0\.95\d* μ0.*mended"):
        qn.read_bh(save(CLEAN + "100000,2.11\n"))


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "steel.xlsx"
    book.active.append(["Delivery note", 2024, 7])
    for title, fluxes in ("soft", B), ("softer", 1.01 * B):
        sheet = book.create_sheet(title)
        for row in [["Steel"], [], [None, "B", "H"], [None, "T", "kA/m"]]:
            sheet.append(row)
        for h, b in zip(H, fluxes, strict=True):
            sheet.append([None, b, str(h / 1e3).replace(".", ",")])
    book.save(path)
    assert_is_the_table(qn.read_bh(path, sheet="soft"))
    with pytest.raises(qn.InputError, match="sheet="):
        qn.read_bh(path)


def femm_block(name, points="", coercivity=0):
    return (
        f'<BeginBlock>\n<BlockName> = "{name}"\n<Mu_x> = 1.05\n<Mu_y> = 1.05\n'
        f"<H_c> = {coercivity}\n<BHPoints> = {points.count(chr(10))}\n{points}<EndBlock>\n"
    )


def test_femm_library(save):
    steel, other = femm_block("Steel", rows("{}\t{}", B, H)), rows("{} {}", B / 2, H)
    text = steel + femm_block("Plastic") + femm_block("Magnet", coercivity=9e5)
    for folder in "Old", "New":
        text += f'<BeginFolder>\n<FolderName> = "{folder}"\n{femm_block("Iron", other)}'
        text += "<EndFolder>\n"
    path = save(text)
    assert qn.femm_names(path) == ["Steel", "Old/Iron", "New/Iron"]
    assert_is_the_table(qn.read_bh(path, material="steel"))
    assert qn.read_bh(path, material="New/Iron").b(1000) == pytest.approx(0.75)
    refusals = {None: "'Old/Iron'", "Stel": "nearest.*Steel", "Plastic": "Linear", "Magnet": "Br ="}
    for name, message in refusals.items():
        with pytest.raises(qn.InputError, match=message):
            qn.read_bh(path, material=name)
    with pytest.raises(qn.InputError, match=r"row 6.*announces 1e\+12"):
        qn.read_bh(save(steel.replace("= 8", "= 1000000000000")))


PHASE = np.linspace(0, 2 * np.pi, 21)
LOOPS = [(size * 100 * np.cos(PHASE), size * np.cos(PHASE - 0.3)) for size in (0.5, 1.5)]
LOOP_FILES = {
    "column": "loop,H (A/m),B (T)\n"
    + "".join(rows(f"{i},{{}},{{}}", *loop) for i, loop in enumerate(LOOPS)),
    "empty row": "H (A/m),B (T)\n" + "\n".join(rows("{},{}", *loop) for loop in LOOPS),
    "headers": "".join(
        "J [mT];H [A/m]\n" + rows("{};{}", 1e3 * (b - qn.MU0 * h), h) for h, b in LOOPS
    ),
}


@pytest.mark.parametrize("layout", LOOP_FILES)
def test_loops(save, layout):
    path = save(LOOP_FILES[layout])
    np.testing.assert_allclose(qn.read_loops(path), LOOPS, rtol=1e-12)
    with pytest.raises(qn.InputError, match=r"read_loops|several"):
        qn.read_bh(path)


def test_what_is_no_loop(save):
    with pytest.raises(qn.InputError, match="use read_bh"):
        qn.read_loops(save(CLEAN))
    with pytest.raises(qn.InputError, match="B never changes"):
        qn.read_loops(save("Bmax (T),H (A/m)\n" + rows("1.5,{}", LOOPS[0][0])))


@pytest.mark.parametrize(
    "text",
    [
        "0 0\n0.001 2\n0.004 -1\n",
        "t [ms];i [mA]\n0;0\n1;2000,0\n4;-1000\n",
        "Current (A),Time (s)\n-1,0.004\n2,0.001\n0,0\n",
        "Time,Channel A\n(us),(kV)\n\n0,0\n1000,0.002\n4000,-0.001\n",
        "time\tI(R1)\n0\t0\n1e-3\t2\n4e-3\t-1\n",
        "0 ms 0 A\n1 ms 2 A\n4 ms -1 A\n",
        f"time_h,i_A\n0,0\n{1e-3 / 3600},2\n{4e-3 / 3600},-1\n",
    ],
)
def test_waveforms_with_uneven_steps(save, text):
    wave = qn.read_waveform(save(text))
    np.testing.assert_allclose(wave([0, 0.0005, 0.003, 0.004]), [0, 1, 0, -1], atol=1e-12)


def test_a_waveform_repeats_only_if_told(save):
    path = save("t,i1,i2\n0,5,0\n1,5,2\n2,5,0\n3,5,-2\n")
    assert qn.read_waveform(path, "i2", period=4)(7.5) == pytest.approx(-1)
    with pytest.raises(qn.InputError, match="period="):
        qn.read_waveform(path, "i2")(3.5)
    with pytest.raises(qn.InputError, match="less than period"):
        qn.read_waveform(path, "i2", period=10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,i1,i2\n0,1,2\n1,2,3\n", "column="),
        ("sample,current (A)\n0,0\n1,1\n", "time_column="),
        ("angle (deg),current (A)\n0,0\n1,1\n", "time_unit="),
        ("t,i (x1000)\n0,0\n1,1\n", "Give unit="),
        ("0 ms 1 A\n1 ms 2 A\n2 s 5 A\n", "row 3.*'2 s'"),
        ("t,i\n0,0\n2,1\n1,2\n3,0\n", "row 4: the time must rise"),
    ],
)
def test_doubtful_waveforms_are_refused(save, text, message):
    with pytest.raises(qn.InputError, match=message):
        qn.read_waveform(save(text))


@pytest.mark.parallel
def test_all_ranks_get_the_table_or_the_error(folder):
    if MPI.COMM_WORLD.rank == 0:
        (folder / "steel.csv").write_text(CLEAN)
    assert_is_the_table(qn.read_bh(folder / "steel.csv"))
    with warnings.catch_warnings(action="error"), pytest.raises(qn.InputError, match="read in s"):
        qn.read_waveform(folder / "steel.csv", 1, time_column=0, time_unit="s")
    for read in qn.read_bh, qn.read_loops, qn.read_waveform, qn.femm_names:
        with pytest.raises(qn.InputError, match="does not exist"):
            read(folder / "missing.csv")
