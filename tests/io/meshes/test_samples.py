"""Meshes from other projects, where they lie beside the checkout."""

import numpy as np
import pytest

import support
from dolfinx_qn import InputError, InputWarning, read_mesh
from dolfinx_qn.model.domain import require_connected
from support.meshes import count, volume

pytestmark = pytest.mark.filterwarnings("error::dolfinx_qn.InputWarning")


def sample(name, **arguments):
    domain = read_mesh(support.shared(f"samples/meshes/{name}.msh"), **arguments)
    require_connected(domain)
    return domain


@pytest.mark.parallel
def test_every_cell_in_two_groups():
    domain = sample("elmer_coil")
    assert domain.num_cells == count(domain, "Group_Of_All_Volumes") == 13281
    assert (count(domain, "SOL001"), count(domain, "SOL002")) == (1483, 11798)


@pytest.mark.parallel
def test_triangles_and_quadrilaterals():
    assert sample("choke").num_cells == 5800 + 2 * 7752


def test_six_node_triangles_keep_their_curves():
    domain = sample("magsat2d")
    assert domain.mesh.geometry.index_map().size_global == 6739
    assert volume(domain, domain.regions) == pytest.approx(np.pi * 0.1**2, rel=1e-4)


def test_a_point_element_is_no_region():
    domain = sample("halbacharray")
    assert domain.regions == (1, 2, 3, 4, 5, 6, 7)
    assert domain.mesh.geometry.index_map().size_global == 5981


@pytest.mark.parallel
def test_unmerged_hexahedra():
    with pytest.raises(InputError, match=r"152 pair.*Coherence"):
        sample("magmesh")


def test_millimetres_and_numbers_shared_by_lines_and_surfaces():
    with pytest.warns(InputWarning, match='unit="mm"'):
        sample("pmsm")
    domain = sample("pmsm", unit="mm")
    assert (domain.regions, domain.boundaries) == (tuple(range(1, 17)), (1, 2))
    assert np.allclose(domain.bounds, [[-0.096] * 2, [0.096] * 2])
