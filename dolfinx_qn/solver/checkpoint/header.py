"""The entries of a checkpoint's header, checked before any of them is believed."""

import math
from collections.abc import Callable
from typing import Any

from dolfinx_qn.errors import InputError


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**63


def _is_number(value: Any) -> bool:
    return _is_count(value) or (type(value) is float and math.isfinite(value))


def _is_number_or_null(value: Any) -> bool:
    return value is None or _is_number(value)


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


# A dict lists required entries, with "*" for any name. A list holds the form of all its items.
type _Form = dict[str, _Form] | list[_Form] | Callable[[Any], bool]
_HEADER: _Form = {
    "mesh": {"cells": _is_count, "digest": _is_text},
    "setting": {},
    "parts": {
        "*": {
            "regions": _is_text,
            "material": _is_text,
            "b": [[_is_number]],
            "memory": [[_is_number]],
        }
    },
    "steps": _is_count,
    "energy_scale": _is_number,
    "past": [
        {
            "time": _is_number_or_null,
            "amplitudes": [_is_number],
            "linkages": [_is_number_or_null],
        }
    ],
    "tables": {
        "*": {"offset": _is_count, "rows": _is_count, "columns": _is_count, "checksum": _is_text}
    },
    "bytes": _is_count,
}


def _fits(value: Any, form: _Form) -> bool:
    if isinstance(form, list):
        return isinstance(value, list) and all(_fits(item, form[0]) for item in value)
    if not isinstance(form, dict):
        return form(value)
    if not isinstance(value, dict):
        return False
    if "*" in form:
        return all(_fits(item, form["*"]) for item in value.values())
    return all(name in value and _fits(value[name], entry) for name, entry in form.items())


def _is_consistent(header: dict[str, Any]) -> bool:
    end, tables, past = 0, header["tables"], header["past"]
    for table in sorted(tables.values(), key=lambda table: (table["offset"], table["rows"])):
        if table["offset"] != end or not table["columns"]:
            return False
        end += 8 * table["rows"] * table["columns"]
    lengths = {len(step[name]) for step in past for name in ("amplitudes", "linkages")}
    run = header.get("run", 1)
    return (
        end == header["bytes"]
        and _is_count(run)
        and run >= 1
        and "potential" in tables
        and len(past) > 0
        and tables["potential"]["columns"] == 1 + len(past)
        and [*lengths] == [header["setting"].get("number of sources")]
    )


def _has_rotor_and_network(header: dict[str, Any]) -> bool:
    """Whether their entries are sound. A problem without them may leave these out."""
    setting = header["setting"]
    network = setting.get("network") or []
    absent = None if setting.get("rotor") else 0
    numbers = [header.get("speed", absent), header.get("torque", absent)]
    for step in header["past"]:
        numbers.append(step.get("position", absent))
        currents, voltages = step.get("branch_currents", []), step.get("branch_voltages", [])
        if not (_fits(currents, [_is_number]) and _fits(voltages, [_is_number_or_null])):
            return False
        if not (isinstance(network, list) and len(currents) == len(voltages) == len(network)):
            return False
    return all(map(_is_number, numbers))


def check_header(name: object, header: Any) -> None:
    """Refuse a header with missing entries, or with counts that do not add up to its `bytes`."""
    if not (_fits(header, _HEADER) and _is_consistent(header) and _has_rotor_and_network(header)):
        raise InputError(f"The checkpoint {name} is damaged: its header does not add up.")
