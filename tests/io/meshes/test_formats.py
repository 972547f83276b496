"""Salome's and FreeCAD's .med and .unv, Netgen's .vol, and what is said of other formats."""

import gzip

import numpy as np
import pytest

from dolfinx_qn import InputError, InputWarning, read_mesh
from dolfinx_qn.io.meshes import text
from support.meshes import (
    area,
    assert_damage_is_read_or_refused_in_plain_words,
    assert_named_halves,
    draw_halves,
    gmsh_session,
    once,
    save_halves,
    volume,
    written,
)

pytestmark = pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")

# Both are a unit square with a triangle to its right, whose slope is 1.25 long.
# As from Salome, all elements have the same property numbers, and only the groups tell them apart.
UNV = """\
    -1
   164
         1  SI: Meter (newton)         2
    -1
    -1
  2411
        11         1         1        11
   0.0E+00   0.0E+00   0.0E+00
        12         1         1        11
   1.0E+00   0.0E+00   0.0E+00
        13         1         1        11
   1.0E+00   1.0E+00   0.0E+00
        14         1         1        11
   0.0E+00   1.0E+00   0.0E+00
        15         1         1        11
   1.75D+00   0.0E+00   0.0E+00
    -1
    -1
  2412
         1        11         2         1         7         2
         0         1         1
        15        13
         2        44         2         1         7         4
        11        12        13        14
         3        41         2         1         7         3
        12        15        13
    -1
    -1
  2467
         1         0         0         0         0         0         0         1
slope
         8         1         0         0
         2         0         0         0         0         0         0         0
nothing

         3         0         0         0         0         0         0         2
some nodes
         7        11         0         0         7        12         0         0
         4         0         0         0         0         0         0         1
Weicheisen ä   \n\
         8         2         0         0
         5         0         0         0         0         0         0         2
2024
         8         2         0         0         8         3         0         0
    -1
"""
VOL = """\
mesh3d
dimension
2
geomtype
12

# surfnr bcnr domin domout np p1 p2 p3
surfaceelementsuv
2
 2 1 0 0 4 1 2 3 4 0 0 1 0 1 1 0 1
 3 2 0 0 3 2 5 3 1 0 1.75 0 1 1

volumeelements
0

edgesegmentsgi3
2
 1 2 -1 -1 0 1 0
 5 3 -1 -1 0 1 1

points
5
 0 0 0
 1 0 0
 1 1 0
 0 1 0
 1.75 0 0
materials
2
1 soft iron
2 air

bcnames
2
1\tdefault
2\tslope

endmesh

points of the geometry follow
"""


@pytest.mark.parallel
@pytest.mark.parametrize("suffix", ["med", "unv"])
@pytest.mark.parametrize(
    ("dim", "options"),
    [
        (2, {"ElementOrder": 2}),
        (2, {"RecombineAll": 1, "ElementOrder": 2, "SecondOrderIncomplete": 1}),
        (3, {}),
        (3, {"ElementOrder": 2}),
    ],
)
def test_gmsh_exports_keep_their_groups(folder, suffix, dim, options):
    assert_named_halves(read_mesh(save_halves(folder / f"a.{suffix}", dim, **options)))


@pytest.mark.parametrize("recombine", [0, 1])
def test_curved_prisms_and_hexahedra_are_those_of_the_msh_file(folder, recombine):
    with gmsh_session(ElementOrder=2, SecondOrderIncomplete=1, RecombineAll=recombine) as gmsh:
        occ = gmsh.model.occ
        occ.revolve([(2, occ.addDisk(3, 0, 0, 1, 1))], 0, 0, 0, 0, 1, 0, 1, [2], recombine=True)
        occ.synchronize()
        gmsh.model.addPhysicalGroup(3, [1], 1, "arc")
        gmsh.model.mesh.generate(3)
        for suffix in "msh", "med", "unv":
            gmsh.write(str(folder / f"a.{suffix}"))
    msh, med, unv = (volume(read_mesh(folder / f"a.{s}"), "arc") for s in ("msh", "med", "unv"))
    assert msh == pytest.approx(3 * np.pi, rel=1e-2)
    assert [med, unv] == pytest.approx([msh, msh], rel=1e-12)


def test_med_groups_overlap_and_take_no_number_that_could_mislead(folder):
    with gmsh_session() as gmsh:
        draw_halves(gmsh, 2)
        gmsh.model.addPhysicalGroup(2, [1, 2], 9)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(folder / "a.med"))
    domain = read_mesh(folder / "a.med")
    assert domain.regions == (9, "air", "iron")
    assert [volume(domain, region) for region in domain.regions] == pytest.approx([1, 0.75, 0.25])
    with pytest.raises(InputError, match="Unknown region 1"):
        domain.cells(1)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file, step: file.copy("ENS_MAA/a", "ENS_MAA/b"), r"2 meshes: \['a', 'b'\]"),
        (lambda file, step: file.create_group("JNT/a"), "one partition"),
        (lambda file, step: step.move("MAI/TR3", "MAI/POG"), "POG.*polygons"),
        (lambda file, step: step["MAI/TR3/NOD"].attrs.modify("NBR", 10**6), "NOD does not hold"),
        (lambda file, step: file.move("ENS_MAA", "other"), "not a MED file"),
    ],
    ids=range(5),
)
def test_a_med_file_that_cannot_be_read_whole_is_refused(folder, change, message):
    h5py = pytest.importorskip("h5py")
    path = folder / "a.med"

    def save():
        with gmsh_session() as gmsh:
            gmsh.model.add("a")
            draw_halves(gmsh, 2)
            gmsh.model.mesh.generate(2)
            gmsh.write(str(path))
        with h5py.File(path, "r+") as file:
            change(file, next(iter(file["ENS_MAA/a"].values())))

    once(save)
    with pytest.raises(InputError, match=message):
        read_mesh(path)


@pytest.mark.parallel
@pytest.mark.parametrize(
    "content",
    [UNV, UNV.replace("\n", "\r\n").encode("cp1252"), UNV.encode("utf-16"), UNV.rstrip()],
    ids=range(4),
)
def test_unv_groups_as_salome_lists_them(folder, content):
    domain = read_mesh(written(folder / "a.UNV", content))
    assert (domain.regions, domain.boundaries) == (("Weicheisen ä", "2024"), ("slope",))
    sizes = [volume(domain, 4), volume(domain, "2024"), area(domain, "slope")]
    assert sizes == pytest.approx([1, 1.375, 1.25])


def test_unv_groups_with_one_number_stay_apart(folder):
    domain = read_mesh(written(folder / "a.unv", UNV.replace("   5         0", "   4         0")))
    assert [volume(domain, name) for name in domain.regions] == pytest.approx([1, 1.375])


def test_cells_in_no_group_are_kept_and_reported(folder):
    path = written(folder / "a.unv", UNV.replace("8         3", "7        13"))
    with pytest.warns(InputWarning, match="1 cells are in no group"):
        assert volume(read_mesh(path), 0) == pytest.approx(0.375)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.vol", VOL),
        ("a.vol", VOL.replace("\n", "\r\n")),
        ("a.vol.gz", gzip.compress(VOL.encode())),
        (
            "older.vol",
            VOL.replace("gi3", "gi2")
            .replace(" 1 2 -1 -1 0 1 0", " 1 0 1 2 -1 -1 1 0 8 0 8 1")
            .replace(" 5 3 -1 -1 0 1 1", " 2 0 5 3 -1 -1 2 0 9 0 9 1"),
        ),
        (
            "face_in_space.vol",
            VOL.replace("dimension\n2", "dimension\n3")
            .replace("bcnames", "cd2names")
            .replace("materials", "bcnames"),
        ),
    ],
    ids=range(5),
)
def test_netgens_materials_and_boundary_conditions_are_groups(folder, name, content):
    domain = read_mesh(written(folder / name, content))
    assert (domain.regions, domain.boundaries) == (("soft iron", "air"), (1, "slope"))
    sizes = [volume(domain, "soft iron"), volume(domain, "air"), area(domain, "slope")]
    assert sizes == pytest.approx([1, 0.375, 1.25])


@pytest.mark.parametrize(
    ("dim", "options"),
    [(2, {}), (2, {"RecombineAll": 1, "SecondOrderIncomplete": 1}), (3, {})],
)
def test_curved_cells_that_meshio_wrote_for_netgen(folder, dim, options):
    meshio = pytest.importorskip("meshio")
    mesh = meshio.read(save_halves(folder / "a.msh", dim, ElementOrder=2, **options), "gmsh")
    # A .vol file has no curved lines.
    kept = [k for k, block in enumerate(mesh.cells) if block.dim > 1]
    mesh.cells = [mesh.cells[k] for k in kept]
    mesh.cell_data = {"gmsh:physical": [mesh.cell_data["gmsh:physical"][k] for k in kept]}
    mesh.points[:, 0] *= 1 + 0.1 * mesh.points[:, 1]
    mesh.write(folder / "a.vol")
    assert volume(read_mesh(folder / "a.vol"), "iron") == pytest.approx(0.25 * 1.05, rel=1e-12)


def test_curves_that_are_not_read_are_reported(folder):
    path = written(folder / "a.vol", VOL.replace("endmesh", "curvedelements\n3\nendmesh"))
    with pytest.warns(InputWarning, match="SecondOrder"):
        read_mesh(path)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.unv", UNV[:-60], "truncated"),
        ("a.unv", UNV.replace("8         3", "8         4"), "'2024' has element 4.*pyramids"),
        ("a.unv", UNV.replace("3        41", "3       136"), "type 136"),
        ("a.unv", UNV.replace("2\n2024", "3\n2024"), "2467 does not hold"),
        ("a.unv", VOL, "not a universal file"),
        ("a.vol", VOL[: VOL.index("bcnames")], "truncated"),
        ("a.vol", VOL.replace("uv\n2", "uv\n3"), "surfaceelementsuv does not hold"),
        ("a.vol", VOL.replace("3 2 5 3 1", "3 2 6 3 1"), "node 6"),
        ("a.vol", UNV, "not a Netgen mesh"),
        ("a.vol.gz", gzip.compress(VOL.encode())[:-20], "truncated"),
        ("a.med", UNV, "truncated, damaged"),
        ("a.step", "", 'script with Merge "a.step"'),
        ("a.inp", "", "meshio convert -s a.inp a.xdmf"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_refused_with_the_cause(folder, name, content, message):
    with pytest.raises(InputError, match=message):
        read_mesh(written(folder / name, content))


def test_the_limit_holds_for_the_unpacked_size(folder, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match="too large"):
        read_mesh(written(folder / "a.vol.gz", gzip.compress(bytes(10_001))))


@pytest.mark.parametrize(("name", "content"), [("a.unv", UNV), ("a.vol", VOL)], ids=["unv", "vol"])
def test_damage_anywhere_is_read_or_refused_in_plain_words(folder, name, content):
    assert_damage_is_read_or_refused_in_plain_words(written(folder / name, content))
