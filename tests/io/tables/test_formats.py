"""Tables in MATLAB files and in workbooks of all kinds."""

import io
import struct
import sys
import zipfile
import zlib

from mpi4py import MPI

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import dolfinx_qn as qn
from support import ROOT
from support.tables import B, H, J, assert_are_the_loops, assert_is_the_table, loop

pytestmark = pytest.mark.filterwarnings("error")
LOOPS = [loop(400), loop(80, 31)]
HDF5_HEADER = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"


def store(group, name, value):
    """Put a value into an HDF5 group as MATLAB does: transposed, and lists by reference."""

    def references(items):
        pool = group.file.require_group("#refs#")
        return np.array([[store(pool, str(len(pool)), item).ref] for item in items], h5py.ref_dtype)

    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for key, item in value.items():
            store(node, key, item)
    elif isinstance(value, list) and isinstance(value[0], dict):
        node, kind = group.create_group(name), "struct"
        for key in value[0]:
            node[key] = references([item[key] for item in value])
    elif isinstance(value, list):
        node, kind = group.create_dataset(name, data=references(value)), "cell"
    elif isinstance(value, str):
        letters = np.array([[ord(letter)] for letter in value], np.uint16)
        node, kind = group.create_dataset(name, data=letters), "char"
    else:
        node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def for_scipy(value):
    if not isinstance(value, list):
        return value
    if isinstance(value[0], dict):
        return np.array([tuple(item.values()) for item in value], [(key, "O") for key in value[0]])
    return np.fromiter(value, object)


def save_mat(path, variables, version):
    if version != "7.3":
        converted = {name: for_scipy(value) for name, value in variables.items()}
        savemat(path, converted, format=min(version, "5"), do_compression=version == "7")
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(HDF5_HEADER)
    return path


@pytest.mark.parametrize("version", ["4", "6", "7", "7.3"])
@pytest.mark.parametrize(
    "variables",
    [
        {"B": B, "H": H[:, None], "density": 7650.0},
        {"data": np.column_stack([H, B])},
        {"data": np.array([B, H])},
        {"H_kA_per_m": H / 1e3, "J_mT": 1e3 * J},
        {"H": H / 1e3, "B": B, "H_unit": "kA/m"},
    ],
)
def test_a_curve_in_a_mat_file(tmp_path, version, variables):
    assert_is_the_table(qn.read_bh(save_mat(tmp_path / "steel.mat", variables, version)))


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_structs_cells_and_matrices(tmp_path, version):
    def saved(**variables):
        return save_mat(tmp_path / "data.mat", variables, version)

    path = saved(m19={"H": H, "B": 0.9 * B}, m27={"curve": {"H": H, "B": B}})
    assert_is_the_table(qn.read_bh(path, sheet="m27"))
    assert_is_the_table(qn.read_bh(path, material="m27"))
    with pytest.raises(qn.InputError, match=r"several B-H curves.*m19.*m27"):
        qn.read_bh(path)
    path = saved(steel=[{"f": 50.0, "H": H, "B": 0.9 * B}, {"f": 400.0, "H": H, "B": B}])
    assert_is_the_table(qn.read_bh(path, material="f=400"))

    fields, fluxes = (list(part) for part in zip(*LOOPS, strict=True))
    padded = [
        np.column_stack([one, np.append(other, [np.nan] * 10)]) for one, other in (fields, fluxes)
    ]
    for variables in (
        {"loops": [{"H": h, "B": b} for h, b in LOOPS]},
        {"H": fields, "B": fluxes},
        {"H": padded[0], "B": padded[1].T},
    ):
        path = saved(**variables)
        assert_are_the_loops(qn.read_loops(path, h_unit="A/m", b_unit="T"), LOOPS)

    values, times = np.array([0, 2.0, -1]), np.array([0, 1e-3, 2e-3])
    for variables in (
        {"t": times, "i": values},
        {"A": values, "Tinterval": 1e-3, "Tstart": 0.0},
        {"fs": 1000.0, "scope": {"current_mA": 1e3 * values}},
        {"out": {"time": times, "signals": {"values": values, "dimensions": 1.0}}},
    ):
        wave = qn.read_waveform(saved(**variables))
        np.testing.assert_allclose([wave.times, wave.values], [times, values])


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_mat_files_that_are_refused(tmp_path, version):
    path = tmp_path / "bad.mat"
    for variables, message in [
        ({"H": H, "B": B[:-1]}, "row 8.*missing"),
        ({"H": H, "B": np.where(H == 200, np.nan, B)}, "row 3.*'nan' is not a finite number"),
        ({"z": H + 1j, "note": "text"}, "without vectors or matrices of real numbers.*'z'"),
        ({"H": np.zeros(2**20 + 1, np.int8)}, "too large.*rows"),
    ]:
        with pytest.raises(qn.InputError, match=message):
            qn.read_bh(save_mat(path, variables, version))
    with pytest.raises(qn.InputError, match=r"no variable 'x'. The choices are: \['H'\]"):
        qn.read_bh(save_mat(path, {"H": H}, version), sheet="x")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(qn.InputError, match="MATLAB file that is cut short or corrupt"):
        qn.read_bh(path)


def test_huge_mat_files_are_refused_unread(tmp_path):
    path = save_mat(tmp_path / "huge.mat", {"H": H}, "7")
    packed = zlib.compress(struct.pack("<II", 14, 2**30))
    path.write_bytes(path.read_bytes() + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(qn.InputError, match=r"too large.*bytes once unpacked"):
        qn.read_bh(path)
    with h5py.File(save_mat(path, {"H": H}, "7.3"), "r+") as file:
        file.create_dataset("B", (10**6, 10**6), float, chunks=(100, 100))
    with pytest.raises(qn.InputError, match=r"too large.*cells"):
        qn.read_bh(path)


def ods(sheets, more=""):
    """An OpenDocument spreadsheet; `more` is put after the rows of each sheet."""

    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + f"{more}</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return data.getvalue()


def repeated(rows, columns, content=""):
    return (
        f'<table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}" {content}/></table:table-row>'
    )


SHEETS = {
    name: [["H (kA/m)", "B (T)"], *zip(H / 1e3, factor * B, strict=True)]
    for name, factor in (("400 Hz", 0.9), ("50 Hz", 1))
}
# The same sheets, from cell B3 on, and a hidden third; written with xlwt.
XLS = ROOT / "tests" / "data" / "two_curves.xls"


@pytest.mark.parallel
@pytest.mark.parametrize("suffix", [".ods", ".xls"])
def test_ods_and_xls(folder, suffix):
    pytest.importorskip("python_calamine")
    path = folder / f"steel{suffix}"
    if MPI.COMM_WORLD.rank == 0:
        # Spreadsheets fill the rest of a sheet with empty cells.
        path.write_bytes(
            XLS.read_bytes() if suffix == ".xls" else ods(SHEETS, repeated(10**6, 1024))
        )
    assert_is_the_table(qn.read_bh(path, sheet="50 hz"))
    assert_is_the_table(qn.read_bh(path, material="400 Hz"), H, 0.9 * B)
    with pytest.raises(qn.InputError, match=r"2 in all.*rows (2 to 9|4 to 11).*sheet="):
        qn.read_bh(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            ods(SHEETS, repeated(10**6, 10**4, 'office:value-type="float" office:value="1"')),
            "too large",
        ),
        (
            ods(SHEETS, repeated(10**4, 900, 'office:value-type="float" office:value="1"')),
            "too large",
        ),
        (XLS.read_bytes()[:2000], "damaged"),
    ],
    ids=["vast", "large", "cut"],
)
def test_workbooks_that_calamine_cannot_take(tmp_path, data, message):
    pytest.importorskip("python_calamine")
    (tmp_path / "book").write_bytes(data)
    with pytest.raises(qn.InputError, match=message):
        qn.read_bh(tmp_path / "book")


def test_without_calamine_only_its_formats_are_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    book = openpyxl.Workbook()
    for row in [["Sample rate", 1, "kHz"], ["Current (mA)"], [0], [2000], [-1000]]:
        book.active.append(row)
    book.save(tmp_path / "scope.xlsx")
    assert qn.read_waveform(tmp_path / "scope.xlsx")([1e-3, 2e-3]).tolist() == [2, -1]
    with pytest.raises(qn.InputError, match="pip install python-calamine"):
        qn.read_bh(XLS)
