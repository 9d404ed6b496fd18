"""frametie: the tie between a star catalogue's frame and a planetary ephemeris's.

The names in `__all__` are the public Python API. Everything else may change.
"""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from archive.base.errors import FrametieError
    from frametie import charts
    from frametie.api.admin.launch import serve_dashboard
    from frametie.api.analysis.spec import Spec, presets
    from frametie.api.archive import Archive
    from solver.runs.store.records import Run

__all__ = ["Archive", "FrametieError", "Run", "Spec", "charts", "presets", "serve_dashboard"]

# Imported on first use, so that `frametie --help` does not wait for NumPy and SQLAlchemy.
_HOMES = {
    "Archive": "frametie.api.archive",
    "FrametieError": "archive.base.errors",
    "Run": "solver.runs.store.records",
    "Spec": "frametie.api.analysis.spec",
    "presets": "frametie.api.analysis.spec",
    "serve_dashboard": "frametie.api.admin.launch",
}


def __getattr__(name: str) -> Any:
    if name == "charts":
        return import_module("frametie.charts")
    if name not in _HOMES:
        raise AttributeError(f"module 'frametie' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def _import_sibling(name: str) -> None:
    """Import our package of this name, which a `solver.py` beside the user's script would hide."""
    ours = PathFinder.find_spec(name, [str(Path(__file__).parent.parent)])
    assert ours
    assert ours.loader
    if name not in sys.modules:
        sys.modules[name] = module_from_spec(ours)
        ours.loader.exec_module(sys.modules[name])
    elif (found := getattr(sys.modules[name], "__file__", None)) != ours.origin:
        raise ImportError(
            f"frametie has a package named {name!r}, and {found or 'another module'} has been "
            "imported under that name. Rename yours."
        )


_import_sibling("archive")
_import_sibling("solver")
