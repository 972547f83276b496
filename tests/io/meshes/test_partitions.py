"""Meshes that Gmsh has partitioned: in one file, in a file for each partition, and live."""

import warnings

import pytest

from dolfinx_qn import Domain, InputError, InputWarning, read_mesh
from support.meshes import (
    SQUARE,
    assert_named_halves,
    draw_halves,
    gmsh_session,
    once,
    save_halves,
    volume,
    written,
)

pytestmark = pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")

GHOSTS = {"PartitionCreateGhostCells": 1}
VARIANTS = [
    {"MshFileVersion": 2.2},
    {"MshFileVersion": 2.2, "Binary": 1, **GHOSTS},
    {"MshFileVersion": 2.2, "PartitionOldStyleMsh2": 0},
    {"MshFileVersion": 4.0, **GHOSTS},
    {"MshFileVersion": 4.1, "PartitionCreateTopology": 0},
    {"MshFileVersion": 4.1, "Binary": 1, "SaveAll": 1, **GHOSTS},
]


def save_split(folder, dim=2, partitions=3, **options):
    save_halves(folder / "a.msh", dim, partitions, PartitionSplitMeshFiles=1, **options)
    return [folder / f"a_{number}.msh" for number in range(1, partitions + 1)]


@pytest.mark.parametrize("options", VARIANTS)
def test_a_partitioned_file_reads_as_the_whole(folder, options):
    assert_named_halves(read_mesh(save_halves(folder / "a.msh", 3, 3, **options)))


@pytest.mark.parallel
@pytest.mark.parametrize("options", VARIANTS)
def test_one_file_of_a_split_brings_the_others(folder, options):
    paths = save_split(folder, 3, **options)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "3 partition.*format 2.2 does not say how many")
        assert_named_halves(read_mesh(paths[1]))


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("lost", [1, 2])
def test_a_lost_file_is_noticed(folder, version, lost):
    paths = save_split(folder, MshFileVersion=version)
    paths[lost].unlink()
    with pytest.raises(InputError, match=r"partition.*missing.*PartitionSplitMeshFiles = 0"):
        read_mesh(paths[0])


@pytest.mark.parallel
@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("which", [0, 2])
def test_a_renamed_file_is_not_taken_for_the_whole(folder, version, which):
    path = save_split(folder, MshFileVersion=version)[which]
    with pytest.raises(InputError, match=r"partition.*PartitionSplitMeshFiles = 0"):
        read_mesh(once(lambda: path.rename(folder / "device.msh")))


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_file_left_from_another_mesh_is_noticed(folder, version):
    old = save_split(folder, MshFileVersion=version, MeshSizeMax=0.2)[2].read_bytes()
    paths = save_split(folder, MshFileVersion=version)
    written(paths[2], old)
    with pytest.raises(InputError, match="different meshes"):
        read_mesh(paths[0])


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_partitions_without_a_group_leave_the_rest_readable(folder, version):
    with gmsh_session(MshFileVersion=version, PartitionSplitMeshFiles=1, MeshSizeMax=0.1) as gmsh:
        draw_halves(gmsh, 2)
        gmsh.model.removePhysicalGroups([(2, 2), (1, 7)])
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.partition(5)
        gmsh.write(str(folder / "a.msh"))
    largest = max(folder.iterdir(), key=lambda path: path.stat().st_size)
    with pytest.warns(
        InputWarning, match=r"5 partition|Surface 2 .* no physical group|.air.. have no"
    ):
        assert volume(read_mesh(largest), "iron") == pytest.approx(0.25)


def test_the_name_given_to_gmsh_points_to_the_parts(folder):
    save_split(folder)
    with pytest.raises(InputError, match=r"does not exist.*read a_1\.msh"):
        read_mesh(folder / "a.msh")


def test_whole_meshes_with_numbered_names_stay_apart(folder):
    written(folder / "a_2.msh", SQUARE.replace("0.25", "0.75"))
    assert volume(read_mesh(written(folder / "a_1.msh", SQUARE)), "iron") == pytest.approx(0.125)


def test_format_2_cannot_vouch_for_a_mesh_in_one_partition(folder):
    path = save_halves(folder / "a.msh", 2, 1, MshFileVersion=2.2)
    with pytest.warns(InputWarning, match="does not say how many"):
        assert_named_halves(read_mesh(path))


@pytest.mark.parallel
@pytest.mark.parametrize("dim", [2, 3])
def test_a_live_model_with_ghost_cells(dim):
    with gmsh_session(**GHOSTS) as gmsh:
        draw_halves(gmsh, dim)
        gmsh.model.mesh.generate(dim)
        gmsh.model.mesh.partition(3)
        assert_named_halves(Domain(gmsh.model))


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_live_model_needs_the_files_of_all_partitions(folder, version):
    first, *others = save_split(folder, MshFileVersion=version)
    with gmsh_session() as gmsh:
        gmsh.open(str(first))
        with pytest.raises(InputError, match="partition"):  # in format 2.2, from a warning
            Domain(gmsh.model)
        for path in others:
            gmsh.merge(str(path))
        assert_named_halves(Domain(gmsh.model))
