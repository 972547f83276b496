"""On many ranks, each gets its share of the iron."""

import pytest

import dolfinx_qn as qn
from support import run_code
from support.devices import three_limb

JOB = """
    from mpi4py import MPI
    import dolfinx_qn as qn
    from support.devices import three_limb

    problem, world = three_limb(), MPI.COMM_WORLD
    iron = world.allgather(len(problem.domain.cells("iron")))
    coenergy = qn.Solver(problem, tol=1e-6).solve({"left": 1}).coenergy
    if world.rank == 0:
        print(max(iron) * world.size / sum(iron), coenergy)
"""


def test_five_ranks_share_the_iron_evenly_and_find_the_same_field():
    imbalance, coenergy = map(float, run_code(5, JOB).split()[-2:])
    assert imbalance < 1.05
    alone = qn.Solver(three_limb(), tol=1e-6).solve({"left": 1})
    assert coenergy == pytest.approx(alone.coenergy, rel=1e-9)
