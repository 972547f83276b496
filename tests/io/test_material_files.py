"""Material files: exact round trips, the format of version 1, and damaged files."""

import json

from mpi4py import MPI

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dolfinx_qn as qn
from support import ROOT

VERSION_1 = ROOT / "tests" / "data" / "material_v1.json"
ARCTAN = qn.Arctan(js=1.5 + 1 / 30, a=90)
TABLE = qn.TableCurve([100, 300, 1500, 9000], [0.6, 1.2, 1.5, 1.8], name='M "1" µ')
STEEL = qn.Hysteretic(qn.Langevin([1.1, 0.5], [9, 250]), [0, 50, 130], [0.1, 0.7, 0.2])
STACK = qn.Stacked(qn.Laminated(STEEL, 0.5e-3, 2e6, (0, 0, 1)), 0.95, (0, 0, 1))


def assert_same_law(one, other):
    h, times = 300 * np.random.default_rng(0).normal(size=(5, 3)), 1e-3 * np.arange(5)
    assert repr(one) == repr(other)
    np.testing.assert_array_equal(*(qn.drive(law, h=h, times=times).b for law in (one, other)))


@pytest.mark.parallel
@pytest.mark.parametrize(
    "material",
    [
        qn.Linear(1000),
        qn.Linear([1.05, 1.1, 1.1], remanence=(1.2, 0, 0)),
        qn.Anhysteretic(TABLE),
        qn.rough_hysteresis(ARCTAN, 40),
        qn.Laminated(STEEL, 0.35e-3, 2e6),
        qn.Anisotropic([ARCTAN, TABLE]),
        qn.Anisotropic([ARCTAN, TABLE, TABLE], direction=(0, 1, 1), normal=(1, 0, 0)),
        STACK,
    ],
    ids=lambda material: type(material).__name__,
)
def test_material_loads_as_it_was_saved(material, folder):
    qn.save_material(material, folder / "new" / "steel.json")
    assert_same_law(qn.load_material(folder / "new" / "steel.json"), material)


def test_mended_table_loads_without_being_mended_again(tmp_path, recwarn):
    with pytest.warns(qn.InputWarning):
        curve = qn.TableCurve([100, 1e3, 1e4, 1e5, 2e5], [0.8, 1.4, 1.8, 2.1, 2.22])
    qn.save_material(curve, tmp_path / "curve.json")
    np.testing.assert_array_equal(qn.load_material(tmp_path / "curve.json").b_table, curve.b_table)
    assert not recwarn


def test_version_1_is_read_and_written(tmp_path):
    assert_same_law(qn.load_material(VERSION_1), STACK)
    qn.save_material(STACK, tmp_path / "stack.json", note="Every release must read this file.")
    assert (tmp_path / "stack.json").read_text() == VERSION_1.read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_file_saved_by_a_windows_editor(tmp_path, encoding):
    (tmp_path / "stack.json").write_text(VERSION_1.read_text(), encoding, newline="\r\n")
    assert repr(qn.load_material(tmp_path / "stack.json")) == repr(STACK)


@given(note=st.text(min_size=1))
def test_note_stays_text(tmp_path_factory, note):
    path = tmp_path_factory.getbasetemp() / "noted.json"
    qn.save_material(ARCTAN, path, note=note)
    assert json.loads(path.read_bytes())["note"] == note
    assert qn.load_material(path).js == ARCTAN.js


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("material", "message"),
    [
        (qn.Laminated(qn.Law(np.sum, np.tanh), 1e-3, 1e6), r"material\.material cannot be saved"),
        (qn.Linear(1, remanence=qn.radial(1.2)), r"material\.remanence cannot be saved"),
        ("steel", "must be a material"),
    ],
)
def test_failed_save_keeps_the_older_file(material, message, folder):
    qn.save_material(STEEL, folder / "steel.json")
    with pytest.raises(qn.InputError, match=message):
        qn.save_material(material, folder / "steel.json")
    assert repr(qn.load_material(folder / "steel.json")) == repr(STEEL)
    assert [path.name for path in folder.glob("*.json*")] == ["steel.json"]


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2.*Update"),
        ("dolfinx_qn material", "other", "no material file"),
        ('"Langevin"', '"Spline"', "unknown type 'Spline'"),
        ('"thickness"', '"thicknes"', "unknown entry 'thicknes'"),
        ('"factor": 0.95,', "", "lacks the entry 'factor'"),
        ('"factor": 0.95,', '"factor": 0.95, "factor": 1,', "twice"),
        ("0.95", "0,95", "damaged.*line 23"),
        ("0.95", "true", "factor must be a number"),
        ("0.95", "NaN", "factor must be finite"),
        ("0.7", "0.9", "weights must add up to 1"),
        pytest.param("0.95", "[" * 50 + "]" * 50, "nested too deeply", id="deep"),
        pytest.param("0.95", "[" * 10**5, "damaged", id="deeper"),
        pytest.param("0.95", " " * 2**24, "at most 16 MiB", id="large"),
    ],
)
def test_damaged_file_is_refused(old, new, message, folder):
    if MPI.COMM_WORLD.rank == 0:
        (folder / "bad.json").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(qn.InputError, match=f"bad.json.*{message}"):
        qn.load_material(folder / "bad.json")


@given(
    key=st.sampled_from(["type", "js", "a", "curve", "chi", "material", "factor", "normal"]),
    value=st.recursive(
        st.none() | st.integers() | st.text(max_size=2) | st.just({"type": "Linear"}),
        lambda inner: st.lists(inner, max_size=3),
        max_leaves=4,
    ),
)
def test_any_edit_gives_a_material_or_a_message(tmp_path_factory, key, value):
    path = tmp_path_factory.getbasetemp() / "edited.json"
    edited = json.loads(
        VERSION_1.read_text(), object_hook=lambda d: d | {key: value} if key in d else d
    )
    path.write_text(json.dumps(edited))
    try:
        assert isinstance(qn.load_material(path), qn.Stacked)
    except qn.InputError as error:
        assert "edited.json" in str(error)


@pytest.mark.parallel
def test_missing_file_and_folder_are_named(folder):
    with pytest.raises(qn.InputError, match=r"absent\.json does not exist"):
        qn.load_material(folder / "absent.json")
    with pytest.raises(qn.InputError, match="is not a file"):
        qn.save_material(STEEL, folder)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_saved_by_an_editor_in_another_encoding(tmp_path, encoding):
    path = tmp_path / "table.json"
    qn.save_material(TABLE, path, note="geglüht")
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert repr(qn.load_material(path)) == repr(TABLE)
