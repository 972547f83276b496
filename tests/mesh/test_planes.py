"""Flat meshes in any coordinate plane."""

import basix.ufl
import dolfinx
import numpy as np
import pytest

from dolfinx_qn import MU0, Domain, InputError, Problem, Solver, read_mesh
from support.meshes import (
    WORLD,
    assert_named_halves,
    draw_halves,
    gmsh_session,
    msh_text,
    once,
    volume,
    written,
)

# A rectangle away from the origin, so that no swap or mirror image has the same bounds.
CORNERS = np.array([(1.0, 3.0), (2.0, 3.0), (2.0, 5.0), (1.0, 5.0)])
BOUNDS = [[1, 3], [2, 5]]
CELLS = [(0, 1, 2), (0, 2, 3)]


@pytest.mark.parallel
@pytest.mark.parametrize(("normal", "label"), [(0, " from the yz"), (1, " from the xz"), (2, ",")])
@pytest.mark.parametrize("offset", [0, -7, [0.3, 0.300001, 0.3, 0.299999]])
def test_the_two_coordinates_that_vary_become_x_and_y(folder, normal, label, offset):
    points = np.insert(CORNERS, normal, offset, axis=1)
    domain = read_mesh(written(folder / "a.msh", msh_text(points, CELLS)))
    assert domain.bounds.tolist() == BOUNDS
    assert repr(domain.refine()).startswith(f"Domain(2-D{label}")


@pytest.mark.parallel
def test_a_body_of_revolution_about_z_has_its_volume(folder):
    path = written(folder / "a.msh", msh_text(np.insert(CORNERS, 1, 0, axis=1), CELLS))
    problem = Problem(read_mesh(path), {}, applied_field=(0, 1000), axisymmetric=True)
    ring = np.pi * (2**2 - 1**2) * 2
    assert Solver(problem).solve().coenergy == pytest.approx(MU0 * 1000**2 / 2 * ring)


@pytest.mark.parallel
@pytest.mark.parametrize("source", ["live", "a.msh", "a.med", "a.unv", "a.xdmf"])
def test_curved_cells_turned_into_the_xz_plane(folder, source):
    meshio = pytest.importorskip("meshio")

    def save():
        gmsh.write(str(folder / source.replace("xdmf", "msh")))
        if source == "a.xdmf":
            mesh = meshio.read(folder / "a.msh", "gmsh")
            mesh.points = mesh.points.astype(np.float32)
            mesh.write(folder / source)

    with gmsh_session(ElementOrder=2) as gmsh:
        draw_halves(gmsh, 2)
        gmsh.model.mesh.generate(2)
        cosine = np.cos(np.pi / 2)  # not quite 0
        gmsh.model.mesh.affineTransform([1, 0, 0, 0, 0, cosine, -1, 0.1, 0, 1, cosine, 0])
        if source == "live":
            domain = Domain(gmsh.model)
        else:
            once(save)
            names = {"iron": 1, "air": 2}, {"wall": 7}
            arguments = {"names": names[0], "boundary_names": names[1]} if "xdmf" in source else {}
            domain = read_mesh(folder / source, **arguments)
    assert "xz-plane" in repr(domain)
    assert_named_halves(domain)


@pytest.mark.parallel
def test_a_dolfinx_mesh_in_the_yz_plane_is_left_as_it_is():
    rows = slice(None if WORLD.rank == 0 else 0)
    element = basix.ufl.element("Lagrange", "triangle", 1, shape=(3,))
    points = np.insert(CORNERS, 0, 4, axis=1)
    mesh = dolfinx.mesh.create_mesh(WORLD, np.array(CELLS)[rows], element, points[rows])
    before = mesh.geometry.x.copy()
    domain = Domain(mesh)
    assert domain.bounds.tolist() == BOUNDS
    assert volume(domain, 0) == pytest.approx(2)
    assert np.array_equal(mesh.geometry.x, before)


@pytest.mark.parallel
def test_a_tilted_plane_is_refused(folder):
    points = np.insert(CORNERS, 1, 1e-3 * CORNERS[:, 0], axis=1)
    with pytest.raises(InputError, match="not in a plane of constant x, y or z"):
        read_mesh(written(folder / "a.msh", msh_text(points, CELLS)))


def test_a_file_that_dropped_the_wrong_coordinate_says_so(folder):
    meshio = pytest.importorskip("meshio")
    meshio.Mesh(CORNERS * [1, 0], {"triangle": CELLS}).write(folder / "a.xdmf")
    with pytest.raises(InputError, match=r"lost z.*\.med or \.unv"):
        read_mesh(folder / "a.xdmf")
