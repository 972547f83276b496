"""Small tables for the tests of the readers, and a way to save them."""

import numpy as np
import pytest
from hypothesis import strategies as st

import dolfinx_qn as qn

H = np.array([50, 100, 200, 500, 1000, 5000, 10000, 50000.0])
B = np.array([0.4, 0.9, 1.2, 1.4, 1.5, 1.7, 1.8, 2.05])
J = B - qn.MU0 * H
OERSTED = 1000 / (4 * np.pi)


def rows(pattern, *columns):
    """A line for each row of the columns, which are H and B unless others are given."""
    return "".join(pattern.format(*row) + "\n" for row in zip(*(columns or (H, B)), strict=True))


def side_by_side(*columns, separator=",", padding=""):
    """Lines of columns that may differ in length."""
    lines = (
        separator.join(str(column[k]) if k < len(column) else padding for column in columns)
        for k in range(max(map(len, columns)))
    )
    return "\n".join(lines) + "\n"


def loop(peak, count=41, start=0.0, lag=0.3, closed=True):
    """h and b of one cycle, from the phase `start`, where 0 is the positive tip."""
    phase = start + np.linspace(0, 2 * np.pi, count, endpoint=closed)
    return peak * np.cos(phase), 1.6 * np.tanh(peak * np.cos(phase - lag) / 300)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    """Writes text or bytes to a file, and returns its path."""
    folder = tmp_path_factory.mktemp("tables")

    def write(text, encoding="utf-8", name="table.txt"):
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return folder / name

    return write


def assert_is_the_table(curve, h=H, b=B):
    np.testing.assert_allclose(curve.h_table, [0, *h], rtol=1e-9)
    np.testing.assert_allclose(curve.b_table, [0, *b], rtol=1e-9)


def assert_are_the_loops(found, expected):
    assert [len(h) for h, _ in found] == [len(h) for h, _ in expected]
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-9, atol=1e-12)


@st.composite
def rising_tables(draw):
    """Any rising polarisation: uneven, S-shaped or with flat stretches."""
    steps = draw(st.lists(st.tuples(st.floats(0.02, 1), st.floats(0, 1)), min_size=2, max_size=8))
    decades, rises = np.array(steps).T
    h, j = 10 ** np.cumsum(decades * 0.7), 0.01 + np.cumsum(rises) / 4
    return h, j + qn.MU0 * h
