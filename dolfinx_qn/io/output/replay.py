"""Recognises the steps that a restarted script takes again before it loads a checkpoint."""

import math

import numpy as np

from dolfinx_qn.io.output.step_table import names_match

# The tolerances are loose: on another number of ranks a result moves by the solver's tolerance,
# and Excel may save only three digits of it.
_RELATIVE_TOLERANCE = 1e-2
_NOISE_FLOOR = 1e-3  # relative to the largest stored value of the same kind


class Replay:
    """Follows a script through the stored rows, for as long as a checkpoint may still lie ahead.

    Args:
        rows: The rows of the stored table.
        saved_steps: The steps of the most advanced checkpoint in the table's folder.
    """

    def __init__(self, rows: list[list[float]], saved_steps: int) -> None:
        self._rows = {row[0]: row for row in rows}
        self._saved_steps = saved_steps
        self._last_timed_step = max((row[0] for row in rows if not math.isnan(row[1])), default=0)
        self._largest = np.abs(np.nan_to_num(rows)).max(axis=0, initial=0)
        self._repeated: set[float] = set()

    @property
    def repeated(self) -> int:
        """How many of the stored steps have come again."""
        return len(self._repeated)

    def repeats(self, stored_columns: list[str], values: dict[str, float]) -> bool:
        """Whether this is a stored step once more, and the later rows may yet be resumed."""
        step = values["step"]
        columns = list(values)
        if step not in self._rows or not names_match(stored_columns, columns):
            return False
        # After a static step, the next run may have its checkpoint in another folder.
        is_before_a_run = math.isnan(values["time"]) and step < self._last_timed_step
        if step > self._saved_steps and not is_before_a_run:
            return False
        if not self._agrees(columns, np.array(list(values.values())), np.array(self._rows[step])):
            return False
        self._repeated.add(step)
        return True

    def _agrees(self, columns: list[str], new: np.ndarray, stored: np.ndarray) -> bool:
        """Compare the loads and the co-energy. A user's quantity, such as a clock, may differ."""
        currents = [index for index, name in enumerate(columns) if name.endswith("_current")]
        for group in [columns.index("time")], [columns.index("coenergy")], currents:
            noise = _NOISE_FLOOR * self._largest[group].max(initial=0)
            if not np.allclose(
                new[group], stored[group], rtol=_RELATIVE_TOLERANCE, atol=noise, equal_nan=True
            ):
                return False
        return True
