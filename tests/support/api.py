"""Describes the public API, so that it can be compared with a release's."""

import inspect
import re

import dolfinx_qn as qn


def _text(default):
    return re.sub(r" at 0x\w+", "", repr(default))


def _parameters(function):
    """The name, kind and default of each parameter; `None` for what is no plain function."""
    if not (inspect.isfunction(function) or inspect.ismethod(function)):
        return None
    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f" = {_text(p.default)}")
        for p in inspect.signature(function).parameters.values()
    ]


def _members(cls):
    """The members that the package itself gives a class."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("dolfinx_qn")]
    names = {name for base in own for name in vars(base) if not name.startswith("_")}
    return sorted(names | {"__init__"})


def public_api():
    """The parameters of each public function and member, by dotted name."""
    entries = {}
    for name in qn.__all__:
        value = getattr(qn, name)
        entries[name] = _parameters(value)
        if inspect.isclass(value):
            for member in _members(value):
                entries[f"{name}.{member}"] = _parameters(getattr(value, member))
    return entries
