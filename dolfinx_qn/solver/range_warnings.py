"""Says once for each material that the field has left the range of its data."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np

from dolfinx_qn.formulation.blocks import MaterialBlock
from dolfinx_qn.parallel.failures import together, warn
from dolfinx_qn.parallel.reductions import anywhere


class RangeWarnings:
    """Remembers which materials have been warned of."""

    def __init__(self) -> None:
        self._warned: set[str] = set()

    def check(self, comm: MPI.Comm, blocks: Sequence[MaterialBlock], h: np.ndarray) -> None:
        """Warn with the message of the rank that has the strongest field. Collective."""
        findings: dict[str, tuple[float, str]] = {}
        with together(comm, "A material"):
            for block in blocks:
                if block.count == 0 or block.name in self._warned:
                    continue
                message = block.placed.range_warning(h[block.points])
                if message:
                    strongest = float(np.linalg.norm(h[block.points], axis=1).max())
                    findings[block.name] = strongest, message
        if not anywhere(comm, bool(findings)):
            return
        by_rank = comm.allgather(findings)
        for name in sorted(set().union(*by_rank)):
            self._warned.add(name)
            _, message = max(found[name] for found in by_rank if name in found)
            warn(comm, f"In {name}: {message}")
