"""Reads meshes, tables and material files; writes fields, records and plots."""

from typing import TYPE_CHECKING

from dolfinx_qn import _lazy

if not TYPE_CHECKING:
    __getattr__, __dir__ = _lazy.exports(globals(), {})
