"""Reading XDMF files."""

import sys

import dolfinx
import numpy as np
import pytest

import support
from dolfinx_qn import InputError, InputWarning, read_mesh
from dolfinx_qn.io import xdmf_topology
from mesh_support import (
    WORLD,
    area,
    assert_halves,
    once,
    save_halves,
    tagged_halves,
    volume,
    written,
)

h5py = pytest.importorskip("h5py")

# A point, a line, a unit square and a triangle beside it.
MIXED = """\
<Xdmf Version="3.0"><Domain><Grid Name="Grid">
<Geometry GeometryType="XY">
<DataItem DataType="Float" Dimensions="5 2" Format="XML">0 0 1 0 1 1 0 1 2 0</DataItem></Geometry>
<Topology TopologyType="Mixed" NumberOfElements="4">
<DataItem DataType="Int" Dimensions="16" Format="XML">1 1 0  2 2 1 4  5 0 1 2 3  4 1 4 2</DataItem>
</Topology>
<Attribute Name="group" AttributeType="Scalar" Center="Cell">
<DataItem DataType="Int" Dimensions="4" Format="XML">9 7 1 2</DataItem></Attribute>
</Grid></Domain></Xdmf>
"""


def save(path, mesh, *tags):
    with dolfinx.io.XDMFFile(mesh.comm, path, "w") as file:
        file.write_mesh(mesh)
        for each in tags:
            file.write_meshtags(each, mesh.geometry)
    mesh.comm.barrier()
    return path


@pytest.mark.parallel
@pytest.mark.parametrize("cell_type", ["triangle", "quadrilateral", "tetrahedron", "hexahedron"])
def test_a_file_from_dolfinx(folder, cell_type):
    path = save(folder / "a.xdmf", *tagged_halves(cell_type))
    domain = read_mesh(path, names={"iron": 1}, boundary_names={"wall": 7})
    assert (domain.regions, domain.boundaries) == (("iron", 2), ("wall",))
    assert_halves(domain)


@pytest.mark.parallel
@pytest.mark.parametrize("dim", [2, 3])
def test_curved_cells_from_dolfinx(folder, dim):
    domain = read_mesh(save_halves(folder / "a.msh", dim, ElementOrder=2))
    mesh = domain.mesh
    mesh.geometry.x[:, 0] += 0.1 * mesh.geometry.x[:, 0] * mesh.geometry.x[:, 1]
    domain.cell_tags.name = "regions"
    again = read_mesh(save(folder / "a.xdmf", mesh, domain.cell_tags))
    assert "curved" in repr(again)
    assert volume(again, 1) == pytest.approx(0.25 * 1.05, rel=1e-12)


@pytest.mark.parallel
def test_tags_in_other_files_and_cells_without_one(folder):
    mesh, cells, facets = tagged_halves("triangle")
    iron = dolfinx.mesh.meshtags(mesh, 2, cells.find(1), 1)
    files = [save(folder / "cells.xdmf", mesh, iron), save(folder / "facets.xdmf", mesh, facets)]
    domain = read_mesh(save(folder / "a.xdmf", mesh), tag_files=files)
    assert [volume(domain, 0), volume(domain, 1), area(domain, 7)] == pytest.approx([0.75, 0.25, 1])
    other = save(folder / "other.xdmf", *tagged_halves("triangle", n=8))
    with pytest.raises(InputError, match="other nodes than the mesh"):
        read_mesh(folder / "a.xdmf", tag_files=other)


def test_a_file_without_tags_is_one_region(folder):
    with pytest.warns(InputWarning, match="no cell tags"):
        domain = read_mesh(save(folder / "a.xdmf", tagged_halves("triangle")[0]))
    assert volume(domain, 0) == pytest.approx(1)


@pytest.mark.parallel
def test_several_sets_of_tags_need_a_choice(folder):
    mesh, cells, facets = tagged_halves("triangle")
    ranks = dolfinx.mesh.meshtags(mesh, 2, cells.indices, WORLD.rank)
    ranks.name = "ranks"
    path = save(folder / "a.xdmf", mesh, ranks, cells, facets)
    assert_halves(read_mesh(path, cell_tags="regions"))
    with pytest.raises(InputError, match=r"\['ranks', 'regions'\].*cell_tags="):
        read_mesh(path)
    with pytest.raises(InputError, match=r"Unknown facet_tags 'walls'.*'boundaries'"):
        read_mesh(path, cell_tags="regions", facet_tags="walls")


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("dim", "storage", "options"),
    [
        (2, "XML", {"RecombineAll": 1, "ElementOrder": 2}),
        (3, "HDF", {"ElementOrder": 2}),
        (3, "Binary", {"SubdivisionAlgorithm": 2}),
    ],
)
def test_a_gmsh_file_converted_by_meshio(folder, monkeypatch, dim, storage, options):
    meshio = pytest.importorskip("meshio")
    monkeypatch.setattr(xdmf_topology, "_WINDOW", 100)
    source = save_halves(folder / "a.msh", dim, **options)
    once(lambda: meshio.read(source, "gmsh").write(folder / "a.xdmf", data_format=storage))
    assert_halves(read_mesh(folder / "a.xdmf"))


@pytest.mark.parallel
def test_cells_and_facets_that_meshio_wrote_apart(folder):
    meshio = pytest.importorskip("meshio")
    source = save_halves(folder / "a.msh", 2)

    def convert():
        whole = meshio.read(source, "gmsh")
        for shape in "triangle", "line":
            tags = {"name_to_read": [whole.get_cell_data("gmsh:physical", shape)]}
            part = meshio.Mesh(whole.points, {shape: whole.get_cells_type(shape)}, cell_data=tags)
            part.write(folder / f"{shape}.xdmf")

    once(convert)
    assert_halves(read_mesh(folder / "triangle.xdmf", tag_files=folder / "line.xdmf"))
    with pytest.raises(InputError, match="tag_files"):
        read_mesh(folder / "line.xdmf")


@pytest.mark.parallel
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_mixed_cells(folder, encoding):
    domain = read_mesh(written(folder / "a.xdmf", MIXED.encode(encoding)))
    assert [volume(domain, 1), volume(domain, 2), area(domain, 7)] == pytest.approx([1, 0.5, 1])


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"5 2"', '"999999999999 2"', "Dimensions say"),
        ('Elements="4"', 'Elements="999999999999"', "has 4 elements"),
        ("4 1 4 2<", "4 1 5 2<", "node 5"),
        ("4 1 4 2<", "5 1 4 2<", "damaged"),
        ("4 1 4 2<", "3 1 4 2<", "code 3"),
        ("9 7 1 2", "9 7 1 2.5", "not whole numbers"),
        ('"4" Format="XML">9 7', '"3" Format="XML">7', "3 values for 4"),
        ('"Mixed"', '"3DRectMesh"', "not supported"),
        ('"XML">9 7 1 2', '"HDF">gone.h5:/tags', r"gone\.h5, which does not exist"),
        ("</Xdmf>", "", "truncated"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_refused_by_name(folder, old, new, message):
    with pytest.raises(InputError, match=rf"a\.xdmf: .*{message}"):
        read_mesh(written(folder / "a.xdmf", MIXED.replace(old, new)))


@pytest.mark.parallel
@pytest.mark.parametrize("chunks", [None, (1000, 2)])
def test_a_huge_array_that_was_never_written_is_not_read(folder, chunks):
    def save_header():
        with h5py.File(folder / "a.h5", "w") as file:
            file.create_dataset("x", (10**11, 2), float, chunks=chunks)

    once(save_header)
    text = MIXED.replace('"5 2" Format="XML">0 0 1 0 1 1 0 1 2 0', f'"{10**11} 2" Format="HDF">@')
    with pytest.raises(InputError, match="not written to its end"):
        read_mesh(written(folder / "a.xdmf", text.replace("@", "a.h5:/x")))


@pytest.mark.parallel
def test_truncated_data_and_a_missing_library(folder, monkeypatch):
    path = save(folder / "a.xdmf", *tagged_halves("triangle"))
    written(folder / "a.h5", once((folder / "a.h5").read_bytes)[:3000])
    with pytest.raises(InputError, match=r"a\.h5 is truncated"):
        read_mesh(path)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="pip install h5py"):
        read_mesh(path)


def test_no_rank_needs_more_memory_for_a_larger_mesh_on_more_ranks(folder):
    for ranks in 2, 3:
        save(folder / f"{ranks}.xdmf", *tagged_halves("triangle", n=round(60 * ranks**0.5)))
    code = """
        import tracemalloc
        from mpi4py import MPI
        import dolfinx_qn as qn
        import h5py  # now, so that it does not count

        def peaks(comm):
            path = f"{comm.size}.xdmf"
            tracemalloc.start()
            domain = qn.read_mesh(path, comm=comm)
            reading = tracemalloc.get_traced_memory()[1]
            tracemalloc.reset_peak()
            domain.refine()
            refining = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            return comm.allreduce(reading, MPI.MAX), comm.allreduce(refining, MPI.MAX)

        world = MPI.COMM_WORLD
        pair = world.Split(0 if world.rank < 2 else MPI.UNDEFINED)
        results = peaks(world) + (peaks(pair) if pair else ())
        if world.rank == 0:
            print(*results)
    """
    on_three, on_two = np.array(support.run_code(3, code, cwd=folder).split(), int).reshape(2, 2)
    # Memory that grew with the whole mesh would give 1.5.
    assert (on_three < 1.1 * on_two).all()
