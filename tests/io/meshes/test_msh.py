"""Reading .msh files."""

import struct

from mpi4py import MPI

import pytest

import support
from dolfinx_qn import InputError, InputWarning, read_mesh
from dolfinx_qn.io.meshes import text
from support.meshes import (
    SQUARE,
    area,
    assert_damage_is_read_or_refused_in_plain_words,
    assert_halves,
    assert_named_halves,
    count,
    draw_halves,
    gmsh_session,
    once,
    save_halves,
    volume,
    written,
)

pytestmark = pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")


@pytest.mark.parallel
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("dim", [2, 3])
def test_every_format_gives_the_regions_and_boundaries(folder, dim, version, binary):
    domain = read_mesh(save_halves(folder / "a.msh", dim, MshFileVersion=version, Binary=binary))
    assert (domain.dim, domain.regions, domain.boundaries) == (dim, ("iron", "air"), ("wall",))
    assert_halves(domain)


@pytest.mark.parametrize(
    ("version", "binary", "option"),
    [
        (2.2, 0, "SaveParametric"),
        (2.2, 1, "SaveParametric"),
        (4.0, 0, "SaveParametric"),
        (4.0, 0, "SaveAll"),
        (4.1, 0, "SaveParametric"),
        (4.1, 0, "SaveAll"),
    ],
)
def test_options_for_saving_change_nothing(folder, version, binary, option):
    path = save_halves(folder / "a.msh", 3, MshFileVersion=version, Binary=binary, **{option: 1})
    assert_named_halves(read_mesh(path))


def test_format_1_has_numbers_only(folder):
    path = save_halves(folder / "a.msh", 2, MshFileVersion=1)
    assert_halves(read_mesh(path))
    # Netgen's "Gmsh Format" is the same, but for its suffix and its last line.
    text = path.read_text().replace("$ENDELM", "$ENDELM$ ")
    assert_halves(read_mesh(written(folder / "a.gmsh", text)))


def test_binary_format_4_0_gives_the_nodes_and_cells_that_meshio_wrote(folder):
    meshio = pytest.importorskip("meshio")
    triangle = meshio.Mesh([[0.0, 0, 0], [2, 0, 0], [0, 3, 0]], {"triangle": [[0, 1, 2]]})
    meshio.gmsh.write(folder / "a.msh", triangle, "4.0", binary=True)
    # meshio lists no entities, so add surface 1 in group 5.
    entities = struct.pack("=4Q i 6d Q i Q", 0, 0, 1, 0, 1, *[0] * 6, 1, 5, 0)
    data = (folder / "a.msh").read_bytes() + b"$Entities\n" + entities + b"\n$EndEntities\n"
    assert volume(read_mesh(written(folder / "a.msh", data)), 5) == pytest.approx(3)


@pytest.mark.parametrize("version", ["2.000000", "2.20000005", "2"])
def test_the_version_is_a_number(folder, version):
    path = written(folder / "a.gmsh2", SQUARE.replace("2.2 0 8", f"{version} 0 8"))
    assert volume(read_mesh(path), "iron") == pytest.approx(0.125)


@pytest.mark.parametrize(
    "line", ['2 1 "soft iron    "', '2 1 ""soft iron""', "2 1 soft iron\r", '1 "soft iron"']
)
def test_names_lose_their_padding_and_quotes(folder, line):
    domain = read_mesh(written(folder / "a.msh", SQUARE.replace('2 1 "iron"', line)))
    assert domain.regions == ("soft iron", "äußere Luft")
    assert volume(domain, "soft iron") == volume(domain, "soft iron    ") == pytest.approx(0.125)


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (4.1, 1)])
def test_views_and_periodic_links_are_passed_over(folder, version, binary):
    path = folder / "a.msh"
    with gmsh_session(MshFileVersion=version, Binary=binary) as gmsh:
        draw_halves(gmsh, 2)
        ((_, left),) = gmsh.model.getEntitiesInBoundingBox(-1, -1, -1, 0.1, 2, 1, 1)
        gmsh.model.addPhysicalGroup(1, [left], 8)
        shift = [1, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]
        gmsh.model.mesh.setPeriodic(1, gmsh.model.getEntitiesForPhysicalGroup(1, 7), [left], shift)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(path))
        nodes = gmsh.model.mesh.getNodes()[0]
        for name in "psi", "b":
            view = gmsh.view.add(name)
            gmsh.view.addModelData(view, 0, "", "NodeData", nodes, [[1.0]] * len(nodes))
            gmsh.view.write(view, str(path), append=True)
    assert b"$Periodic" in path.read_bytes()
    assert_halves(read_mesh(path))


def test_a_second_mesh_is_never_dropped_silently(folder):
    both = SQUARE + SQUARE.replace("0.25", "0.75")
    with pytest.raises(InputError, match="two meshes"):
        read_mesh(written(folder / "a.msh", both))
    with pytest.warns(InputWarning, match="mesh of its own"):
        domain = read_mesh(written(folder / "a.msh", both + "$NodeData\n$EndNodeData\n"))
    assert volume(domain, "iron") == pytest.approx(0.125)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_group_that_was_not_meshed_is_reported(folder, version):
    with gmsh_session(MshFileVersion=version) as gmsh:
        draw_halves(gmsh, 2)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.clear([(2, 2)])
        gmsh.write(str(folder / "a.msh"))
    with pytest.warns(InputWarning, match="(Surface 2|'air').* no cells"):
        read_mesh(folder / "a.msh")


@pytest.mark.parametrize("file_format", ["gmsh22", "gmsh"])
def test_a_file_that_meshio_saved_again(folder, file_format):
    meshio = pytest.importorskip("meshio")
    meshio.read(save_halves(folder / "a.msh", 2), "gmsh").write(folder / "b.msh", file_format)
    assert_named_halves(read_mesh(folder / "b.msh"))


def test_groups_that_meshio_loses_are_reported(folder):
    meshio = pytest.importorskip("meshio")
    # In format 4.1 it lists only entities with a node inside, and the iron is too thin for one.
    meshio.read(save_halves(folder / "a.msh", 3), "gmsh").write(folder / "b.msh", "gmsh")
    with pytest.warns(InputWarning) as said:
        read_mesh(folder / "b.msh")
    assert said[0].message.args[0].startswith("Volume 1 has elements but is not among")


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
        ("2.2 0 8", "3 0 8", "format 3. Save it"),
        ("5 2 2 2", "5 77 2 2", "type 77"),
        (SQUARE, "(0 Fluent)", "not a Gmsh mesh"),
        (SQUARE, "", "not a Gmsh mesh"),
    ],
    ids=range(14),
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


@pytest.mark.parametrize(
    ("version", "binary", "parametric"),
    [
        (1, 0, 0),
        (2.2, 0, 0),
        (2.2, 1, 0),
        (2.2, 0, 1),
        (2.2, 1, 1),
        (4.0, 0, 0),
        (4.1, 0, 0),
        (4.1, 1, 0),
    ],
)
def test_damage_anywhere_is_read_or_refused_in_plain_words(folder, version, binary, parametric):
    options = {"MshFileVersion": version, "Binary": binary, "SaveParametric": parametric}
    assert_damage_is_read_or_refused_in_plain_words(save_halves(folder / "a.msh", 2, **options))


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
