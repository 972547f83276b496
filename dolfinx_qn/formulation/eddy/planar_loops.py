"""The net currents that the pieces of the conductors may carry in 2-D. All is collective."""

from mpi4py import MPI

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.edges.space import ConductingCells, EdgeSpace
from dolfinx_qn.fem.space import heights
from dolfinx_qn.formulation.eddy.contacts import Contacts
from dolfinx_qn.formulation.sources.face_currents import NetCurrents
from dolfinx_qn.mesh.surfaces.facets import signed_pieces
from dolfinx_qn.model.conductors.conductors import solid_conductors
from dolfinx_qn.model.conductors.solid import SolidConductor
from dolfinx_qn.model.domain import Group
from dolfinx_qn.model.problem import Problem
from dolfinx_qn.parallel.failures import warn
from dolfinx_qn.parallel.reductions import gathered, global_sums
from dolfinx_qn.parallel.rows import row_starts


class _Pieces:
    """The connected pieces, in an order that does not depend on the partition."""

    def __init__(self, conducting: ConductingCells) -> None:
        topology, edges = conducting.topology, conducting.entities(1)
        self._comm, self._cells = topology.comm, conducting.cells
        is_joint = conducting.is_passable[edges]
        is_alone = ~is_joint.any(axis=1)
        some_joint = edges[np.arange(len(edges)), is_joint.argmax(axis=1)]
        joints = np.where(is_joint, edges, some_joint[:, None])[~is_alone]
        of_edges, joined = topology.edges.components(joints)
        piece, starts = of_edges[some_joint], row_starts(self._comm, int(is_alone.sum()))
        piece[is_alone] = joined + np.arange(*starts[self._comm.rank :][:2])
        self.count = joined + int(starts[-1])

        lowest = np.full(self.count, np.inf)
        np.minimum.at(lowest, piece, heights(topology.x[conducting.entities(0)].mean(axis=1)))
        self._comm.Allreduce(MPI.IN_PLACE, lowest, op=MPI.MIN)
        self.of_cells = lowest.argsort().argsort()[piece]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """The sum over each piece, of one value per conducting cell."""
        return global_sums(self._comm, np.bincount(self.of_cells, values, self.count))[0]

    def having(self, cells: np.ndarray) -> np.ndarray:
        """A mask of the pieces with any of these cells of the mesh."""
        return self.sums(np.isin(self._cells, cells)) > 0


def planar_net_currents(
    problem: Problem, edges: EdgeSpace, contacts: Contacts, conductivity: np.ndarray
) -> NetCurrents:
    """One source for each solid conductor, and one for each way in which currents can return."""
    domain, conducting = problem.domain, edges.conducting
    topology, cells, pieces = conducting.topology, conducting.cells, _Pieces(conducting)
    senses = np.sign(topology.face_normals(cells)[:, 2])
    conductances = conductivity * edges.sizes.mean(axis=1)
    if problem.axisymmetric:
        conductances /= -topology.x[conducting.entities(0), 0].mean(axis=1)  # along −z
    totals = np.abs(pieces.sums(conductances))

    def face_currents(of_pieces: np.ndarray) -> np.ndarray:
        currents = np.zeros(topology.faces.owned)
        currents[cells] = senses * conductances * (of_pieces / totals)[pieces.of_cells]
        return topology.faces.from_owners(currents)

    part, sense, is_crossing = _parts(pieces, conducting, contacts)
    fed, closed, is_fed = {}, [], np.zeros(pieces.count, bool)
    for name, solid in solid_conductors(problem.coils).items():
        feed = np.zeros(pieces.count)
        for sign, side in zip((1, -1), solid.regions, strict=False):
            on_side = pieces.having(domain.cells(side))
            touched = pieces.having(np.setdiff1d(cells, domain.cells(side)))
            _refuse_contacts(name, (on_side & touched).any(), (on_side & is_crossing).any())
            feed += sign * on_side * (1 if solid.in_series else totals / (totals @ on_side))
            closed += [] if solid.in_series else _exchanges(on_side * 1.0)
            is_fed |= on_side
            if solid.in_series and on_side.sum() < _expected_turns(solid, side):
                warn(
                    domain.comm,
                    f"{side!r} makes only {on_side.sum()} turn(s) of the SolidConductor {name!r}: "
                    "regions that touch are one turn, unless each is listed in insulated.",
                )
        fed[name] = face_currents(feed)

    # Where T is free on a wall or on the axis, it carries a net current by itself.
    is_open = pieces.sums(contacts.is_electrode[conducting.entities(1)].any(axis=1)) > 0
    for number in np.unique(part[~is_fed]):
        in_part = part == number
        if problem.axisymmetric or is_open[in_part].any() or not sense[in_part].any():
            closed += list(np.eye(pieces.count)[in_part & ~is_open])
        else:
            closed += _exchanges(in_part * sense)
    return NetCurrents(fed, [face_currents(of_pieces) for of_pieces in closed])


def _parts(
    pieces: _Pieces, conducting: ConductingCells, contacts: Contacts
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each piece: its part across periodic boundaries, its sign, and whether it crosses one."""
    comm, of_cells = conducting.topology.comm, np.full(conducting.topology.faces.owned, -1)
    of_cells[conducting.cells] = pieces.of_cells
    links = [np.empty((0, 3), int)]
    for crossing in contacts.crossings:
        here = of_cells[crossing.cells]
        there = gathered(comm, of_cells[crossing.others])[crossing.meets]
        signs = np.full(len(here), crossing.repeat.sign)
        links.append(np.column_stack([here, there, signs])[crossing.conducts])
    table = np.unique(gathered(comm, np.vstack(links)), axis=0)
    part, sense = signed_pieces(table[:, :2], table[:, 2], pieces.count)
    return part, sense, np.isin(np.arange(pieces.count), table[:, :2])


def _exchanges(signs: np.ndarray) -> list[np.ndarray]:
    """Currents between the pieces with a sign, from each to the next, that add up to zero."""
    members = np.flatnonzero(signs)
    return list(np.diff(np.eye(len(signs))[members] * signs, axis=0))


def _expected_turns(solid: SolidConductor, side: Group) -> int:
    """The least number of pieces that a side in series seems meant to have."""
    if isinstance(side, list | tuple):
        return len(side)
    return 2 if side is solid.positive else 1


def _refuse_contacts(name: str, touches: bool, crosses: bool) -> None:
    if touches:
        raise InputError(
            f"The SolidConductor {name!r} touches another conducting region, so its current would "
            "spread into that. List both in its regions, or one of them in insulated."
        )
    if crosses:
        raise InputError(
            f"The SolidConductor {name!r} crosses a periodic boundary. Cut the sector elsewhere."
        )
