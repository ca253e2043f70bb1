"""The modules that released pickles name, and that have since moved.

A pickle stores a class or a function by its address: the module that defined it, and its name. So
when such a module moves, its old name must still be found. Give it a row here. A class that has
left a module which still exists must stay importable from there. Every address that must work is
listed in tests/released.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "hml_tools.blocks": "hml_tools.samples.storage",
    "hml_tools.conform.mixtures": "hml_tools.conform.problems",
    "hml_tools.conform.sample_problems": "hml_tools.conform.problems",
    "hml_tools.contents": "hml_tools.reading.layout",
    "hml_tools.correlation": "hml_tools.samples.autocorrelation",
    "hml_tools.diagnostics.cells": "hml_tools.diagnostics.chi_square",
    "hml_tools.moment_errors": "hml_tools.intervals.delta_method",
    "hml_tools.unbinned": "hml_tools.binning.unbinned",
}


class OldAddresses:
    """An import hook for `sys.meta_path`. Python asks it about any module that has no file."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        """Offer to load a module that has moved."""
        loader: Any = self  # to inherit from importlib.abc.Loader would slow every start
        return ModuleSpec(name, loader) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make the usual empty module."""

    def exec_module(self, empty: ModuleType) -> None:
        """Put the module from the new address in its place."""
        sys.modules[empty.__name__] = import_module(MOVED[empty.__name__])
