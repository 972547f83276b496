"""Meshing .geo scripts."""

import numpy as np
import pytest

from dolfinx_qn import InputError, read_mesh
from mesh_support import gmsh_session, volume, written

pytest.importorskip("gmsh")

DISC = """\
SetFactory("OpenCASCADE");  // thickness plays no part
DefineConstant[radius = {1, Name "Parameters/Radius"}];
size = radius / 2;
Disk(1) = {0, 0, 0, radius};
Physical Surface("disc") = {1};
Physical Curve("rim") = {1};
MeshSize{:} = size;"""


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
