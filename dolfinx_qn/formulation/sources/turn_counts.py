"""Circulations that count how often a path winds round a line or a ring."""

import numpy as np

from dolfinx_qn.fem.line_integrals import integrate
from dolfinx_qn.fem.topology import OrientedTopology
from dolfinx_qn.parallel.reductions import anywhere


def cylindrical(
    x: np.ndarray, centre: np.ndarray, axis: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The radius, the right-handed angle and the height of points about an axis."""
    first = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    first /= np.linalg.norm(first)
    u, v, height = np.array([first, np.cross(axis, first), axis]) @ (x - centre).T
    return np.hypot(u, v), np.arctan2(v, u), height


def turn_counts(topology: OrientedTopology, angles: np.ndarray) -> np.ndarray:
    """The share of a turn by which an angle, given at the vertices, grows along each edge."""
    start, end = angles[topology.edge_vertices].T
    turns = (end - start) / (2 * np.pi)
    return turns - np.round(turns)


def is_pierced(topology: OrientedTopology, turns: np.ndarray, faces: np.ndarray | slice) -> bool:
    """Whether the line that the `turns` go round passes through one of the faces. Collective."""
    pierced = np.abs(topology.curl(turns)[faces]) > 0.5
    return anywhere(topology.comm, pierced)


def winds_round(topology: OrientedTopology, turns: np.ndarray, edges: np.ndarray | slice) -> bool:
    """Whether some closed path along the edges makes a full turn. Collective."""
    misfits = integrate(topology.vertices, topology.edge_vertices[edges], turns[edges]).misfits
    return bool((misfits > 0.5).any())
