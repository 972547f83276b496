"""Which accelerations are on."""

from collections.abc import Collection
from typing import NamedTuple

from dolfinx_qn.errors import one_of


class Accelerations(NamedTuple):
    """One switch for each module of the same name."""

    predictor: bool
    reversal_update: bool
    secant_correction: bool
    inexact_solves: bool
    soft_start: bool


NAMES = [field.replace("_", "-") for field in Accelerations._fields]


def chosen_accelerations(accelerate: bool | Collection[str]) -> Accelerations:
    """The switches for all or none, or for one name or several."""
    if isinstance(accelerate, str):
        chosen = [accelerate]
    elif isinstance(accelerate, Collection):
        chosen = list(accelerate)
    else:
        chosen = NAMES if accelerate else []
    for name in chosen:
        one_of("acceleration", name, NAMES)
    return Accelerations(*(name in chosen for name in NAMES))
