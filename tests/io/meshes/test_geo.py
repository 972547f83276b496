"""Meshing .geo scripts."""

import numpy as np
import pytest

from dolfinx_qn import InputError, InputWarning, read_mesh
from support.meshes import gmsh_session, volume, written

pytest.importorskip("gmsh")

DISC = """\
SetFactory("OpenCASCADE");  // thickness plays no part
DefineConstant[radius = {1, Name "Parameters/Radius"}];
size = radius / 2;
Disk(1) = {0, 0, 0, radius};
Physical Surface("disc") = {1};
Physical Curve("rim") = {1};
MeshSize{:} = size;"""


IRON = """\
Point(1) = {0, 0, 0, 1}; Point(2) = {1, 0, 0, 1}; Point(3) = {0, 1, 0, 1};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1:3}; Plane Surface(1) = {1}; Physical Surface("iron") = {1};
"""
AIR = """\
Point(94) = {2, 2, 0, 1}; Line(94) = {2, 94}; Line(95) = {94, 3};
Curve Loop(92) = {94, 95, -2}; Plane Surface(92) = {92}; Physical Surface("air") = {92};
"""


@pytest.mark.parallel
@pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")
@pytest.mark.parametrize("commands", ["Mesh 2;", "Mesh 2; PartitionMesh 2;"])
def test_what_a_script_adds_after_meshing_is_meshed_too(folder, commands):
    domain = read_mesh(written(folder / "a.geo", IRON + commands + AIR))
    assert [volume(domain, "iron"), volume(domain, "air")] == pytest.approx([0.5, 1.5])


def test_a_refinement_is_kept_at_the_end_and_reported_if_lost(folder):
    coarse = read_mesh(written(folder / "a.geo", IRON + AIR))
    ending = """Mesh 2; RefineMesh; Mesh.PartitionSplitMeshFiles = 1; PartitionMesh 2;
        Printf("Rotate nothing");  // MeshSize
    """
    fine = read_mesh(written(folder / "a.geo", IRON + AIR + ending))
    assert fine.num_cells == 4 * coarse.num_cells
    with pytest.warns(InputWarning, match="RefineMesh has no effect"):
        again = read_mesh(written(folder / "a.geo", IRON + "Mesh 2; RefineMesh;" + AIR))
    assert again.num_cells == coarse.num_cells


def test_a_part_that_moves_after_meshing_is_meshed_where_it_ends(folder):
    script = IRON + "Mesh 2; Translate{2, 0, 0}{Point{2};}\n"
    assert volume(read_mesh(written(folder / "a.geo", script)), "iron") == pytest.approx(1.5)


@pytest.mark.parallel
def test_parameters_and_curved_cells(folder):
    path = written(folder / "a disc.geo", DISC)
    domain = read_mesh(path, "mm", parameters={"radius": 20}, order=2)
    assert (domain.regions, domain.boundaries) == (("disc",), ("rim",))
    # Straight cells would miss the area by 4 %.
    assert volume(domain, "disc") == pytest.approx(np.pi * 0.02**2, rel=2e-4)
    assert volume(domain.refine(), "disc") == pytest.approx(volume(domain, "disc"), rel=1e-12)


def test_a_script_that_meshes_itself_in_three_dimensions(folder):
    script = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 2, 3}; Physical Volume(5) = {1};'
    path = written(folder / "box.geo", script + "MeshSize{:} = 2; Mesh.ElementOrder = 2; Mesh 3;")
    domain = read_mesh(path, order=1)
    assert "curved" not in repr(domain)
    assert volume(domain, 5) == pytest.approx(6)
    assert list(folder.iterdir()) == [path]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_script_saved_on_windows_with_an_included_parameter(folder, encoding):
    written(folder / "disc.geo", DISC + "\n")
    path = written(folder / "main.geo", 'Include "disc.geo";\r\n'.encode(encoding))
    assert read_mesh(path, parameters={"radius": 3}).bounds[1, 0] == pytest.approx(3)


def test_a_last_line_without_a_line_end_counts_in_full(folder):
    script = IRON + AIR.replace("};\n", "}; ").strip()  # Gmsh would run only its first command
    assert volume(read_mesh(written(folder / "a.geo", script)), "air") == pytest.approx(1.5)


def test_a_running_gmsh_session_is_neither_used_nor_changed(folder):
    with gmsh_session(ElementOrder=2) as gmsh:
        gmsh.model.add("mine")
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.parser.setNumber("radius", [7])
        before = gmsh.model.list(), gmsh.model.getEntities()
        domain = read_mesh(written(folder / "a.geo", DISC))
        assert (gmsh.model.list(), gmsh.model.getEntities()) == before
        assert gmsh.option.getNumber("Mesh.ElementOrder") == 2
    assert "curved" not in repr(domain)
    assert domain.bounds[1, 0] == pytest.approx(1)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("script", "arguments", "message"),
    [
        (DISC, {"parameters": {"thickness": 1}}, "Unknown parameter 'thickness'.*radius"),
        (DISC, {"parameters": {"size": 1}}, "overwrites the parameter 'size'"),
        (DISC, {"parameters": {"radius": "wide"}}, "real numbers"),
        (DISC, {"order": 3}, "Unknown order"),
        (DISC.replace("Disk(1)", "Disk(1"), {}, "line 4"),
        (DISC + "\nExit;\n", {}, "Exit"),
        ("Point(1) = {0, 0, 0};\n", {}, "no surface or volume"),
    ],
    ids=range(7),
)
def test_a_bad_script_or_argument_is_refused_by_name(folder, script, arguments, message):
    with pytest.raises(InputError, match=rf"a\.geo: .*{message}"):
        read_mesh(written(folder / "a.geo", script), **arguments)
