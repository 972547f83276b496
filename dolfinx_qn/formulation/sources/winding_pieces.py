"""A 3-D winding that periodic boundaries cut into pieces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dolfinx_qn.errors import InputError
from dolfinx_qn.fem.topology import OrientedTopology
from dolfinx_qn.formulation.sources.windings import NOT_LENGTHWISE, OuterFaces, WindingMesh
from dolfinx_qn.model.coils import StrandedCoil3D, Winding
from dolfinx_qn.model.motion.periodic import Repeat
from dolfinx_qn.parallel.reductions import global_sums

_NOT_CONNECTED = "is not one connected piece. Make a coil of each, in one Circuit"


class _Cut(NamedTuple):
    """The end of a piece on a periodic boundary, with the current that leaves the mesh there."""

    piece: int
    centre: np.ndarray
    outflow: float


def winding_currents(
    name: str,
    coil: StrandedCoil3D,
    topology: OrientedTopology,
    outer: OuterFaces,
    repeats: Sequence[Repeat],
) -> tuple[list[WindingMesh], np.ndarray]:
    """The pieces of a winding, and the current through each face for one ampere. Collective."""
    cells = topology.domain.cells(coil.region)
    of_vertices, count = topology.vertices.components(topology.cell_vertices[cells])
    if count == 1:
        whole = WindingMesh(name, coil, topology, cells, outer)
        return [whole], whole.face_currents()
    if not (count and repeats):
        raise InputError(f"The region of the coil {name!r} {_NOT_CONNECTED}.")
    if not isinstance(coil, Winding) or coil.terminals is not None:
        raise InputError(
            f"The region of the coil {name!r} {_NOT_CONNECTED}. If periodic boundaries cut it "
            "apart, describe it as a Winding with an axis or a direction."
        )

    of_cells = of_vertices[topology.cell_vertices[cells, 0]]
    pieces = [WindingMesh(name, coil, topology, cells[of_cells == k], outer) for k in range(count)]
    currents = [piece.unsigned_face_currents() for piece in pieces]
    # The user's axis or direction describes the largest piece at the boundary named first.
    sizes = [
        p.volume if _cuts([p], [c], outer.named_first) else 0
        for p, c in zip(pieces, currents, strict=True)
    ]
    anchor = int(np.argmax(sizes))
    links = [link for repeat in repeats for link in _links(pieces, currents, topology, repeat)]
    senses = {anchor: 1.0}
    for _ in pieces:
        for first, second, sign in links:
            for known, other in (first, second), (second, first):
                if known in senses:
                    senses.setdefault(other, sign * senses[known])
    if len(senses) < count:
        raise InputError(f"The region of the coil {name!r} {_NOT_CONNECTED}. {NOT_LENGTHWISE}.")
    total = np.array([senses[k] for k in range(count)]) @ currents
    return pieces, pieces[anchor].sense(coil, currents[anchor]) * total


def _cuts(pieces: list[WindingMesh], currents: list[np.ndarray], faces: np.ndarray) -> list[_Cut]:
    """The terminals that lie on the faces in a mask."""
    cuts = []
    for number, (piece, flow) in enumerate(zip(pieces, currents, strict=True)):
        for terminal in piece.terminals:
            centres, outflows = piece.outflows(flow, terminal & faces)
            *moment, outflow = global_sums(piece.comm, *(outflows @ centres), outflows.sum())
            if outflow:
                cuts.append(_Cut(number, np.array(moment) / outflow, outflow))
    return cuts


def _links(
    pieces: list[WindingMesh],
    currents: list[np.ndarray],
    topology: OrientedTopology,
    repeat: Repeat,
) -> list[tuple[int, int, float]]:
    """Pairs of pieces that go on from each other, and the sign that makes their currents agree."""
    first, second = (
        _cuts(pieces, currents, topology.faces.mark(topology.domain.facets(names)))
        for names in (repeat.first, repeat.second)
    )
    links = []
    for cut in first if second else []:
        copy = repeat.motion.moved(cut.centre, repeat.pitch)
        other = second[int(np.argmin([np.linalg.norm(end.centre - copy) for end in second]))]
        links.append((cut.piece, other.piece, -repeat.sign * np.sign(cut.outflow * other.outflow)))
    return links
