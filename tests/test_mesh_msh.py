"""Reading .msh files."""

import warnings

from mpi4py import MPI

import pytest
from hypothesis import given
from hypothesis import strategies as st

import support
from dolfinx_qn import InputError, InputWarning, read_mesh
from dolfinx_qn.io.meshes import text
from mesh_support import (
    SQUARE,
    area,
    assert_halves,
    count,
    draw_halves,
    gmsh_session,
    once,
    save_halves,
    volume,
    written,
)


@pytest.mark.parallel
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("dim", [2, 3])
def test_every_format_gives_the_regions_and_boundaries(folder, dim, version, binary):
    domain = read_mesh(save_halves(folder / "a.msh", dim, MshFileVersion=version, Binary=binary))
    assert (domain.dim, domain.regions, domain.boundaries) == (dim, ("iron", "air"), ("wall",))
    assert_halves(domain)


@pytest.mark.parametrize("option", ["SaveAll", "SaveParametric"])
def test_options_of_format_4_change_nothing(folder, option):
    assert_halves(read_mesh(save_halves(folder / "a.msh", 3, **{option: 1})))


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_partitioned_file_reads_as_the_whole(folder, version):
    with gmsh_session(MshFileVersion=version) as gmsh:
        draw_halves(gmsh, 3)
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.partition(3)
        gmsh.write(str(folder / "a.msh"))
    domain = read_mesh(folder / "a.msh")
    assert domain.boundaries == ("wall",)
    assert_halves(domain)


@pytest.mark.parallel
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_cells_in_two_groups_load_once(folder, version):
    def save():
        with gmsh_session(MshFileVersion=version) as gmsh:
            draw_halves(gmsh, 2)
            gmsh.model.addPhysicalGroup(2, [1, 2], 9, "all")
            gmsh.model.mesh.generate(2)
            gmsh.write(str(folder / "a.msh"))
            return len(gmsh.model.mesh.getElementsByType(2)[0])

    triangles = once(save)
    domain = read_mesh(folder / "a.msh")
    assert domain.num_cells == count(domain, "all") == count(domain, ["iron", "all"]) == triangles
    assert set(domain.cell_tags.values) <= {1, 2}
    assert_halves(domain)


@pytest.mark.parallel
def test_names_and_unit(folder):
    path = written(folder / "a.msh", SQUARE)
    domain = read_mesh(path, "mm", names={"both": [1, 2]}, boundary_names={"base": 1})
    assert volume(domain, "iron") == pytest.approx(0.125e-6)
    assert volume(domain, "both") == pytest.approx(1e-6)
    assert area(domain, "base") == area(domain, "floor") == pytest.approx(1e-3)
    assert "0.001 x 0.001 m" in repr(domain)


@pytest.mark.parametrize(
    "content",
    [
        SQUARE.encode("utf-8-sig"),
        SQUARE.encode("utf-16"),
        SQUARE.encode("cp1252"),
        SQUARE.replace("\n", "\r\n"),
        SQUARE.replace("\n", "\r"),
        SQUARE.replace("\n", " \n\n"),
        SQUARE.rstrip(),
        "$Comments\nby hand\n$EndComments\n" + SQUARE,
    ],
    ids=range(8),
)
def test_a_file_saved_by_an_editor_reads_as_the_clean_one(folder, content):
    domain = read_mesh(written(folder / "A.MSH", content))
    assert volume(domain, "äußere Luft") == pytest.approx(0.875)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("$Nodes\n5", "$Nodes\n999999999999", r"\$Nodes does not hold"),
        ("$Nodes\n5", "$Nodes\n4", r"\$Nodes does not hold"),
        ("$Elements\n5", "$Elements\n999999999999", r"\$Elements does not hold"),
        ("$EndElements", "", "truncated"),
        ("0.25", "0,25", "not a number"),
        ("0.25", "nan", "not finite"),
        ("0.25 0", "0.25 0.1", "not in a plane"),
        ("4 1 5\n", "4 1 6\n", "node 6"),
        ("4 0 1 0", "3 0 1 0", "same number"),
        ("2.2 0 8", "4 0 8", "format 4.1 or 2.2"),
        ("5 2 2 2", "5 77 2 2", "type 77"),
        (SQUARE, "(0 Fluent)", "not a Gmsh mesh"),
        (SQUARE, "", "not a Gmsh mesh"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_refused_by_name(folder, old, new, message):
    with pytest.raises(InputError, match=rf"bad\.msh: .*{message}"):
        read_mesh(written(folder / "bad.msh", SQUARE.replace(old, new)))


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("absent.msh", {}, "does not exist"),
        (".", {}, "not a file"),
        ("a.stl", {}, "takes .msh, .geo and .xdmf"),
        ("a.msh", {"unit": "furlong"}, "Unknown unit"),
        ("a.msh", {"comm": MPI.COMM_NULL}, "comm must be"),
        ("a.msh", {"order": 2}, "order applies to .geo"),
        ("a.msh", {"cell_tags": "f"}, "cell_tags applies to .xdmf"),
        ("a.msh", {"names": {"coil": 3}}, r"no such region.*\[1, 2\]"),
        ("a.msh", {"names": {1: "iron"}}, "must map a name"),
    ],
)
def test_bad_arguments(folder, name, arguments, message):
    written(folder / "a.msh", SQUARE)
    written(folder / "a.stl", "solid")
    with pytest.raises(InputError, match=message):
        read_mesh(folder / name, **arguments)


def test_a_file_past_the_limit_is_not_read(folder):
    with (folder / "a.msh").open("wb") as file:
        file.truncate(text.MOST_BYTES + 1)
    with pytest.raises(InputError, match="too large"):
        read_mesh(folder / "a.msh")


def test_missing_groups_are_reported(folder):
    with gmsh_session() as gmsh:
        draw_halves(gmsh, 2)
        gmsh.model.mesh.generate(2)
        for name, group in ("iron", (2, 2)), ("wall", (2, 1)), ("none", (1, 7)):
            gmsh.model.removePhysicalGroups([group])
            gmsh.write(str(folder / f"{name}.msh"))
    with pytest.warns(InputWarning, match="Surface 2 of the geometry is in no physical group"):
        assert read_mesh(folder / "iron.msh").regions == ("iron",)
    with pytest.raises(InputError, match="no 2-D or 3-D cells"):
        read_mesh(folder / "wall.msh")
    with pytest.raises(InputError, match="No cell of the mesh is in a physical group"):
        read_mesh(folder / "none.msh")


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_damage_anywhere_is_read_or_refused_in_plain_words(folder, version, binary):
    data = save_halves(folder / "a.msh", 2, MshFileVersion=version, Binary=binary).read_bytes()
    damage = st.sampled_from([b"", b"-1 ", b"99999999999", b"\xff" * 8, b"\0\0\0\x7f" * 2, b"\n"])

    @given(st.integers(0, len(data)), st.sampled_from([0, 1, 8, len(data)]), damage)
    def check(start, length, insert):
        path = written(folder / "b.msh", data[:start] + insert + data[start + length :])
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            try:
                assert read_mesh(path).num_cells > 0
            except InputError as error:
                assert error.__cause__ is None

    check()


def test_only_scripts_need_gmsh(folder):
    written(folder / "a.msh", SQUARE)
    written(folder / "a.geo", "Point(1) = {0, 0, 0};")
    code = """
        import sys
        sys.modules["gmsh"] = sys.modules["h5py"] = None
        import dolfinx_qn as qn
        print(qn.read_mesh("a.msh").refine().num_cells, "cells")
        try:
            qn.read_mesh("a.geo")
        except qn.InputError as error:
            print(error)
    """
    output = support.run_code(1, code, cwd=folder)
    assert "16 cells" in output
    assert "pip install gmsh" in output
