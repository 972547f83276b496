"""Imports a package's modules at their first use, through its `__getattr__`."""

from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def exports(
    namespace: dict[str, Any], module_of: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of the package whose globals are `namespace`.

    Args:
        namespace: The package's globals.
        module_of: For each name that is left out of them, its module within the package.
    """
    package = namespace["__name__"]

    def attribute(name: str) -> Any:
        if name in module_of:
            namespace[name] = getattr(import_module(f"{package}.{module_of[name]}"), name)
            return namespace[name]
        # A path such as `dolfinx_qn.io.recorder.Recorder` must work without an import of its own.
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return attribute, lambda: sorted({*namespace, *module_of})
