"""The parts of a state that may be mixed linearly, as one array."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dolfinx_qn.formulation.formulation import Formulation
from dolfinx_qn.solver.state import BranchValues, State

KINDS = 4
"""The flux linkages, the vector potential, and the network's currents and voltages."""


class StateVector:
    """These kinds and the unknowns, of each past step. The materials' memory is not among them.

    Args:
        formulation: The discrete problem.
        like: A state after some steps in time.
    """

    def __init__(self, formulation: Formulation, like: State) -> None:
        self._space, eddy = formulation.space, formulation.eddy
        self._ends = np.cumsum([part.size for part in _parts(like)])
        # The newest step's parts come last. All ranks hold those that are no field.
        shared = float(formulation.comm.rank == 0)
        volumes = 0.0 if eddy is None else eddy.conduction.weights.repeat(self._space.dim)
        bounds, self._norms = self._ends[-KINDS - 1 :], np.zeros((KINDS, self._ends[-1]))
        for kind, weights in enumerate([shared, volumes, shared, shared]):
            self._norms[kind, bounds[kind] : bounds[kind + 1]] = weights

    def of(self, state: State) -> np.ndarray:
        return np.nan_to_num(np.concatenate([part.ravel() for part in _parts(state)]))

    def put(self, state: State, vector: np.ndarray, earlier_by: float) -> State:
        """The state with these values, and with its times set back."""
        pairs = zip(_parts(state), np.split(vector, self._ends[:-1]), strict=True)
        new = (values.reshape(old.shape) + 0 * old for old, values in pairs)  # a NaN stays one
        past, branches = [], []
        for step in state.past:
            assert step.time is not None
            unknowns, linkages, potential = next(new), next(new), next(new)
            step = step._replace(time=step.time - earlier_by, unknowns=unknowns, linkages=linkages)
            has_conductors = step.vector_potential is not None
            past.append(step._replace(vector_potential=potential) if has_conductors else step)
            branches.append(BranchValues(next(new), next(new)))
        return replace(state, past=tuple(past), branches=tuple(branches))

    def sizes(self, vector: np.ndarray) -> np.ndarray:
        """The norm of each kind in the newest step. Collective."""
        return np.sqrt(self._space.total(self._norms @ vector**2)[0])

    def weights(self, scales: np.ndarray) -> np.ndarray:
        """Those of the entries in a norm that measures each kind against its scale."""
        return scales**-2 @ self._norms


def _parts(state: State) -> Iterator[np.ndarray]:
    for step, branches in zip(state.past, state.branches, strict=True):
        potential = np.empty(0) if step.vector_potential is None else step.vector_potential
        yield from (step.unknowns, step.linkages, potential, *branches)
