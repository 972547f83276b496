"""Circulations that count how often a path winds round a line or a ring."""

from mpi4py import MPI

import numpy as np

from dolfinx_qn.formulation.line_integrals import integrate
from dolfinx_qn.formulation.skeleton import Skeleton


def cylindrical(
    x: np.ndarray, centre: np.ndarray, axis: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The radius, the right-handed angle and the height of points about an axis."""
    first = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    first /= np.linalg.norm(first)
    u, v, height = np.array([first, np.cross(axis, first), axis]) @ (x - centre).T
    return np.hypot(u, v), np.arctan2(v, u), height


def turn_counts(skeleton: Skeleton, angles: np.ndarray) -> np.ndarray:
    """The share of a turn by which an angle, given at the vertices, grows along each edge."""
    start, end = angles[skeleton.edge_vertices].T
    turns = (end - start) / (2 * np.pi)
    return turns - np.round(turns)


def is_pierced(skeleton: Skeleton, turns: np.ndarray, faces: np.ndarray | slice) -> bool:
    """Whether the line that the `turns` go round passes through one of the faces. Collective."""
    pierced = np.abs(skeleton.curl(turns)[faces]) > 0.5
    return skeleton.comm.allreduce(bool(pierced.any()), op=MPI.LOR)


def winds_round(skeleton: Skeleton, turns: np.ndarray, edges: np.ndarray | slice) -> bool:
    """Whether some closed path along the edges makes a full turn. Collective."""
    misfits = integrate(skeleton.vertices, skeleton.edge_vertices[edges], turns[edges]).misfits
    return bool((misfits > 0.5).any())
