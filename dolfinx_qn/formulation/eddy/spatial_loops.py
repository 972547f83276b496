"""The currents in 3-D that no T can carry: round holes, and from one wall to another.

A random current, freed of its divergence and of all that is a curl, is a mixture of these. Each
trial so adds one to the list, until nothing is left of it. That needs no cuts, and sees insulation,
planes of symmetry and periodic boundaries alike. The random numbers follow from the positions of
the faces, so the list is the same on any number of ranks. All is collective.
"""

import numpy as np
from petsc4py import PETSc
from scipy.linalg import null_space

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.edges.numbering import Numbering
from dolfinx_qn.fem.edges.space import EdgeSpace
from dolfinx_qn.formulation.eddy.contacts import Contacts
from dolfinx_qn.formulation.eddy.curl_solver import CurlSolver
from dolfinx_qn.formulation.sources.face_currents import MOST_LOOPS, NetCurrents
from dolfinx_qn.linalg.krylov import Krylov
from dolfinx_qn.linalg.matrices import DROPPED, sparse_matrix
from dolfinx_qn.linalg.petsc_options import Options
from dolfinx_qn.linalg.tolerance import Tolerance
from dolfinx_qn.parallel.keys import hash_rows, vertex_keys
from dolfinx_qn.parallel.reductions import global_sums
from dolfinx_qn.parallel.rows import row_starts

# A trial has about one watt in each loop, and in each of the many curls. In √W:
_SOLVED, _NOTHING_LEFT = 2e-7, 2e-5
_SHIFT = 1e-11  # of the diagonal: it fixes the constant in a part that touches no wall
_ROUND_OFF = 1e-7


class _FaceCurrents:
    """Currents through the passable faces, as the outflows of each cell through its four."""

    def __init__(self, edges: EdgeSpace, conductivity: np.ndarray) -> None:
        conducting = edges.conducting
        self._topology, self.faces = conducting.topology, conducting.entities(2)
        corners = self._topology.x[conducting.entities(0)]
        handedness = np.sign(np.linalg.det(corners[:, 1:] - corners[:, :1]))
        senses = handedness[:, None] * [-1, 1, -1, 1]
        self._numbering = numbering = Numbering([conducting.carriers(2)], senses)
        # The faces lie opposite the last vertex, the one before, and so on.
        self._areas = -3 * edges.sizes[..., None] * edges.slopes[:, 0, ::-1]
        self._to_density = np.linalg.inv(self._areas[:, 1:])

        of_cells = conductivity * np.cbrt(edges.sizes[:, 0])
        self._conductances = numbering.from_cells(numbering.signs * of_cells[:, None])
        self._krylov = Krylov(self._laplacian(), Options(None, dim=3, degree=1))

    def _laplacian(self) -> PETSc.Mat:
        """The matrix from a pressure in each cell to the net outflows that it causes."""
        numbering, count = self._numbering, len(self.faces)

        def over_both_sides(values: np.ndarray) -> np.ndarray:
            return numbering.signs * numbering.to_cells(
                numbering.from_cells(numbering.signs * values)
            )

        number = row_starts(numbering.comm, count)[numbering.comm.rank] + np.arange(count)
        own = np.repeat(number[:, None], 4, axis=1) + 1.0
        neighbour = np.maximum(over_both_sides(own) - own - 1, DROPPED)
        # Across an antiperiodic boundary the pressure changes its sign.
        signs = numbering.to_cells(numbering.from_cells(np.ones(own.shape))) - 1
        conductances = np.abs(numbering.to_cells(self._conductances))
        diagonal = (1 + _SHIFT) * conductances.sum(axis=1)
        columns = np.column_stack([neighbour, number]).ravel()
        matrix = sparse_matrix(numbering.comm, (count, count), np.repeat(number, 5), columns)
        values = np.column_stack([signs * conductances, np.where(diagonal > 0, diagonal, 1)])
        matrix.setValuesCOO(values.ravel())
        return matrix

    def random(self, trial: int) -> np.ndarray:
        """Outflows that lose about one watt in each face."""
        topology, numbering = self._topology, self._numbering
        vertices = topology.face_vertices[numbering.owners[0]]
        keys = vertex_keys(topology.x, topology.domain.bounds)[vertices].sum(axis=1)
        uniform = hash_rows(np.column_stack([keys, np.full_like(keys, trial)])) / 2.0**64
        return numbering.to_cells((2 * uniform - 1) * np.sqrt(self._conductances))

    def conserved(self, outflows: np.ndarray, tolerance: float) -> np.ndarray:
        """The nearest outflows that add up to zero in each cell, within a share of their excess."""
        numbering = self._numbering
        pressure, _ = self._krylov.solve(outflows.sum(axis=1), Tolerance(tolerance))
        drops = numbering.from_cells(np.repeat(pressure, 4))
        return outflows - numbering.to_cells(self._conductances * drops)

    def density(self, outflows: np.ndarray) -> np.ndarray:
        return np.einsum("cif,cf->ci", self._to_density, outflows[:, 1:])

    def outflows(self, density: np.ndarray) -> np.ndarray:
        numbering = self._numbering
        of_cells = np.einsum("cfi,ci->cf", self._areas, density)
        sides = numbering.from_cells(numbering.signs)
        return numbering.to_cells(numbering.from_cells(of_cells) / sides)

    def oriented(self, outflows: np.ndarray) -> np.ndarray:
        """The current through each oriented face of the mesh."""
        topology, faces = self._topology, self.faces.ravel()
        senses = np.sign((topology.face_normals(self.faces) * self._areas).sum(axis=2))
        sums, sides = (
            topology.faces.sum(np.bincount(faces, values.ravel(), topology.faces.size))
            for values in (senses * outflows, np.ones(senses.shape))
        )
        return sums / np.maximum(sides, 1)


def spatial_net_currents(
    edges: EdgeSpace, contacts: Contacts, conductivity: np.ndarray
) -> NetCurrents:
    """One source for each solid conductor and one for each loop, from T of degree 1."""
    faces, comm = _FaceCurrents(edges, conductivity), edges.numbering.comm
    loops = _steady_currents(edges, faces, edges.sizes[:, 0] / conductivity)
    terminals = [mask[faces.faces] for pair in contacts.terminals.values() for mask in pair]
    local = [[outflows[terminal].sum() for outflows in loops] for terminal in terminals]
    through = global_sums(comm, np.reshape(local, (len(terminals), len(loops))))[0]

    def combined(weights: np.ndarray) -> np.ndarray:
        return faces.oriented(faces.conserved(np.tensordot(weights, loops, 1), 1e-6))

    fed = {}
    for number, name in enumerate(contacts.terminals):
        wanted = np.zeros(len(terminals))
        wanted[2 * number : 2 * number + 2] = -1, 1
        weights = np.linalg.lstsq(through, wanted, _ROUND_OFF)[0]
        if np.abs(through @ weights - wanted).max() > 1e-6:
            raise InputError(f"No conducting path joins the two terminals of {name!r}.")
        fed[name] = combined(weights)

    # A null space has no basis of its own, so take the first trials' shares in it.
    closed = null_space(through, _ROUND_OFF) if through.size else np.eye(len(loops))
    basis, triangle = np.linalg.qr(closed @ closed[: closed.shape[1]].T)
    mixtures = (basis * np.sign(triangle.diagonal())).T
    return NetCurrents(fed, [combined(_for_one_ampere(edges, faces, loops, w)) for w in mixtures])


def _for_one_ampere(
    edges: EdgeSpace, faces: _FaceCurrents, loops: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The weights, scaled as if the current ran once across the mesh."""
    density = np.linalg.norm(faces.density(np.tensordot(weights, loops, 1)), axis=1)
    moment = global_sums(edges.numbering.comm, density @ edges.sizes[:, 0])[0]
    return weights * np.ptp(edges.conducting.topology.domain.bounds, axis=0).max() / moment


def _steady_currents(edges: EdgeSpace, faces: _FaceCurrents, resistances: np.ndarray) -> np.ndarray:
    """The outflows of all, each with one watt and with no power in common with another."""
    solver, densities = CurlSolver(edges, resistances), np.empty((0, len(resistances), 3))

    def beyond_the_known(j: np.ndarray) -> np.ndarray:
        return j - np.tensordot(solver.powers(j[None], densities)[0], densities, 1)

    while len(densities) <= MOST_LOOPS:
        outflows = faces.conserved(faces.random(len(densities)), 1e-11)
        j = beyond_the_known(faces.density(outflows))
        j = beyond_the_known(j - edges.curl(solver.curl_part(j, Tolerance(1e-13, _SOLVED))))
        size = np.sqrt(solver.powers(j[None], j[None]).item())
        if size < _NOTHING_LEFT:
            break
        densities = np.concatenate([densities, [j / size]])
    return np.reshape([faces.outflows(j) for j in densities], (len(densities), len(resistances), 4))
